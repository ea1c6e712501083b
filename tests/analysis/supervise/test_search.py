import json
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cutwise as cw
from cutwise.analysis.models import Response
from cutwise.analysis.study_plan import plan_study
from cutwise.analysis.supervise import candidates as candidates_module
from cutwise.analysis.supervise.candidates import Candidates, shares_below
from cutwise.analysis.supervise.inference import infer
from cutwise.analysis.supervise.kernels import raise_maxima
from cutwise.analysis.supervise.question import Question
from cutwise.analysis.supervise.scores import Information
from cutwise.analysis.supervise.search import search
from cutwise.cohort import tally_of
from tests.analysis.supervise import studies
from tests.cohorts import glucose_like, tied_samples
from tests.support import ROOT, shared

EXPECTED = json.loads((ROOT / "tests" / "data" / "outcome-guided.json").read_text())


def question_of(cohort, table, free, fixed=(), min_share=0.05, **options):
    study = plan_study(cohort, subjects=table, **options)
    return Question.of(cohort, study.outcomes[0], study.covariates, tuple(fixed), free, min_share)


def sets_of(tally, candidates):
    places = candidates.places(np.arange(candidates.count))
    return list(map(tuple, tally.support[candidates.cuts][places].tolist()))


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: f"{case['outcome']}-{case['k']}")
def test_the_reference_results_on_public_cohorts(case):
    folder = shared(f"cohorts/{case['cohort']}")
    question = question_of(
        cw.read(folder / "readings.csv.gz", value=case["value"]),
        folder / "subjects.csv",
        case["k"] - len(case["fixed"]),
        case["fixed"],
        outcomes=case["outcome"],
        covariates=case["covariates"],
    )
    found, shares = question.searched()
    inference = infer(found, shares, question.adjusting, question.response, resamples=9999, seed=0)
    free = tally_of(question.cohort).support[found.candidates.cuts[found.places]]
    assert (len(question.cohort), sorted([*free, *case["fixed"]])) == (case["n"], case["thresholds"])
    assert (found.statistic, inference.naive_p) == pytest.approx(
        (case["statistic"], case["naive_p"]), rel=1e-5
    )
    # Both are estimates from 9,999 resamples.
    middle = (inference.calibration.p + case["p"]) / 2
    assert abs(inference.calibration.p - case["p"]) < 3 * np.sqrt(2 * middle * (1 - middle) / 9999)


@pytest.mark.parametrize("kind", studies.OPTIONS)
@pytest.mark.parametrize(
    ("free", "fixed", "covariates", "min_share"),
    [
        (1, (), (), 0),
        (2, (), ("age",), 0.1),
        (3, (), ("age",), 0.13),
        (2, (5,), ("age",), 0.1),
        (1, (3, 8.5), (), 0.05),
    ],
)
def test_every_statistic_agrees_with_a_model_of_that_set(kind, free, fixed, covariates, min_share):
    samples, cohort, table = studies.study(seed=free + len(fixed))
    expected = studies.statistics(kind, samples, table, free, fixed, covariates, min_share)
    question = question_of(
        cohort, table, free, fixed, min_share, covariates=covariates, **studies.OPTIONS[kind]
    )
    found, _ = question.searched()
    sets = sets_of(tally_of(question.cohort), found.candidates)
    assert sets == list(expected)
    assert found.statistics == pytest.approx(list(expected.values()), rel=1e-6)
    assert sets[found.best] == max(expected, key=expected.get)


@given(
    tied_samples(),
    st.integers(1, 3),
    st.sets(st.integers(0, 10), max_size=2),
    st.sampled_from([0, 0.1, 0.25]),
)
def test_the_allowed_sets_are_those_of_the_definition(samples, free, fixed, min_share):
    samples, tally = list(map(np.array, samples)), tally_of(cw.Cohort.from_arrays(samples))
    cuts = tally.cuts(sorted(fixed))
    candidates = Candidates.of(tally, cuts, free, min_share)
    # A value that splits the readings as a fixed threshold does is no new threshold.
    twins = {tally.support[cut] for cut in cuts if cut < len(tally.support)}
    expected = [
        each
        for each in studies.allowed_sets(samples, free, sorted(fixed), min_share)
        if twins.isdisjoint(each)
    ]
    assert sets_of(tally, candidates) == expected


@pytest.mark.parametrize("free", [1, 2, 3])
def test_the_maxima_of_resamples_are_over_all_regular_sets(free):
    random = np.random.default_rng(free)
    columns = random.normal(size=(20, 7)).cumsum(axis=1)
    columns[:, 4], columns[:, 1] = columns[:, 2] + columns[:, 3], 0
    information = Information.of(columns.T @ columns, 0)
    scores, work = np.zeros((9, 32)), np.zeros((5, 32))
    scores[:7] = (columns * information.scale).T @ random.normal(size=(20, 32))
    runs = Candidates(np.arange(7), np.arange(7) / 7, free, 0, 7, np.arange(0)).runs
    raise_maxima(information.correlation, runs, scores, work)
    statistics, zs = [], []
    for chosen in map(list, combinations(range(7), free)):
        if np.linalg.matrix_rank(columns[:, chosen]) == free:
            inverse = np.linalg.inv(information.correlation[np.ix_(chosen, chosen)])
            slopes = inverse @ scores[chosen]
            statistics.append((slopes * scores[chosen]).sum(axis=0))
            zs.extend(slopes**2 / np.diag(inverse)[:, None])
    assert work[:2] == pytest.approx(np.array([np.max(statistics, axis=0), np.max(zs, axis=0)]))


def test_the_confidence_set_is_that_of_the_definition():
    samples, cohort, table = studies.study(80, effect=12)
    found, _ = question_of(cohort, table, 2, outcomes="y").searched()
    y = table["y"].to_numpy()
    fits = [
        studies.fitted("linear", studies.below(samples, each), table).fittedvalues
        for each in studies.allowed_sets(samples, 2)
    ]
    distances = np.array([((fit - fits[found.best]) ** 2).sum() for fit in fits]) / y.var()
    noise = 11 * (1 - found.statistic / 80)
    expected = found.statistic - found.statistics <= np.sqrt(noise * np.maximum(noise, distances))
    assert 1 < expected.sum() < len(expected) / 2
    assert found.kept(11).tolist() == expected.tolist()


def test_ties_go_to_the_lowest_and_equal_columns_are_no_set():
    # Everyone spends the same time at 1 and at 2, so 1, 2 and 3 say the same.
    tally = tally_of(cw.Cohort.from_arrays([[0] * low + [1, 2] + [3] * (8 - low) for low in range(1, 8)]))
    response = Response("linear", np.array([1.0, 3, 2, 5, 4, 7, 9]))
    found = []
    for free in (1, 2):
        candidates = Candidates.of(tally, tally.cuts([]), free, 0.05)
        found.append(search(candidates, shares_below(tally, candidates.cuts), np.empty((7, 0)), response))
    assert found[0].statistics == pytest.approx([found[0].statistic] * 3)
    assert (found[0].best, found[1]) == (0, None)


def test_too_many_values_are_thinned_by_mean_time(monkeypatch):
    samples = glucose_like(10, whole=False)
    tally = tally_of(cw.Cohort.from_arrays(samples))
    assert len(Candidates.of(tally, tally.cuts([]), 1, 0.05).cuts) > 1000
    monkeypatch.setattr(candidates_module, "_MOST_CANDIDATES", 1000)
    thinned = Candidates.of(tally, tally.cuts([]), 1, 0.05)
    mean = np.mean([np.searchsorted(np.sort(each), tally.support) / len(each) for each in samples], axis=0)
    lowest = [np.argmax(mean >= part / 200 - 1e-12) for part in range(1, 200)]
    assert thinned.cuts.tolist() == [cut for cut in lowest if 0.05 - 1e-12 <= mean[cut] <= 0.95 + 1e-12]


def test_a_threshold_is_at_the_edge_only_where_the_least_share_stops_it():
    tally = tally_of(cw.Cohort.from_arrays([np.arange(20)]))
    candidates = Candidates.of(tally, tally.cuts([14]), 2, 0.1)

    def at_edge(*thresholds):
        return candidates.at_edge(np.searchsorted(candidates.cuts, thresholds))

    assert at_edge(4, 9) == at_edge(3, 17) == [False, False]
    assert at_edge(2, 9) == at_edge(12, 17) == [True, False]
    assert at_edge(4, 16) == at_edge(4, 18) == [False, True]
    assert at_edge(4, 6) == [True, True]
