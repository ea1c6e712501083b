from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.cohort import tally_of
from tests.cohorts import EXPECTED, case_name, glucose_like
from tests.support import real_samples

CANDIDATES = list(range(70, 230, 10))


@pytest.fixture(scope="module")
def samples():
    return [sample[: 30 + 6 * at] for at, sample in enumerate(glucose_like(19))]


@pytest.fixture(scope="module")
def cohort(samples):
    return cw.Cohort.from_arrays(samples)


def greedy(start, moves, criterion, k):
    """The sets that a stepwise method passes through."""
    sets = [tuple(start)]
    while len(sets[-1]) != k:
        sets.append(min(moves(sets[-1]), key=lambda after: criterion(sets[-1], after)))
    return sets


def removals(fixed):
    return lambda now: [
        rest for rest in list(combinations(now, len(now) - 1))[::-1] if set(fixed) <= set(rest)
    ]


def assert_path(result, sets):
    changed = [(set(a) ^ set(b)).pop() for a, b in pairwise(sets)]
    assert [step["threshold"] for step in result.path] == changed
    assert [step["k"] for step in result.path] == [len(each) for each in sets[1:]]
    assert (result.thresholds, result.optimal) == (sets[-1], False)


@pytest.mark.parametrize("case", EXPECTED["stepwise"], ids=case_name)
def test_the_authors_stepwise_results(case):
    hall = cw.Cohort.from_arrays(real_samples(case["cohort"]))
    result = cw.fit(hall, case["k"], loss=case["loss"], method=case["method"], candidates=range(50, 251, 5))
    assert list(result.thresholds) == case["thresholds"]
    assert result.loss == pytest.approx(case["value"], rel=1e-9)


@pytest.mark.parametrize("fixed", [[], [105]])
@pytest.mark.parametrize("p", [1, 2, 2.5])
@pytest.mark.parametrize("loss", ["L1", "L2"])
@pytest.mark.parametrize("method", ["sa", "ss"])
def test_stepwise_paths_equal_those_of_the_definition(samples, cohort, method, loss, p, fixed):
    baseline = Baseline(samples, loss, p, 40)

    def additions(now):
        return [tuple(sorted((*now, value))) for value in CANDIDATES if value not in now]

    start, moves = (sorted(CANDIDATES + fixed), removals(fixed)) if method == "sa" else (fixed, additions)
    sets = greedy(start, moves, lambda _, after: baseline.loss(after), 3)
    result = cw.fit(cohort, 3, method=method, loss=loss, p=p, grid=40, fixed=fixed, candidates=CANDIDATES)
    assert_path(result, sets)
    expected = [baseline.loss(each) for each in sets[1:]]
    assert [step["criterion"] for step in result.path] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("fixed", [[], [105]])
def test_amalgamation_follows_bray_curtis_with_unequal_numbers_of_readings(samples, cohort, fixed):
    def dissimilarities(thresholds):
        bins = [-np.inf, *thresholds, np.inf]
        return pdist([np.histogram(sample, bins)[0] / len(sample) for sample in samples], "braycurtis")

    def change(before, after):
        return round(np.square(dissimilarities(before) - dissimilarities(after)).sum(), 13)

    result = cw.fit(cohort, 3, method="paa", fixed=fixed, candidates=CANDIDATES)
    assert_path(result, greedy(sorted(CANDIDATES + fixed), removals(fixed), change, 3))


@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_evolution_equals_scipys_on_the_slow_loss(samples, cohort, loss):
    thresholds, value = Baseline(samples, loss).fit(2, seed=3)
    result = cw.fit(cohort, 2, loss=loss, method="de", seed=3)
    assert result.loss == pytest.approx(value, rel=1e-8)
    assert np.array_equal(*(tally_of(cohort).cuts(each) for each in (result.thresholds, thresholds)))
    assert (result.converged, result.optimal) == (True, False)


def test_evolution_keeps_fixed_thresholds_and_says_when_it_did_not_converge(cohort):
    with pytest.warns(cw.CutwiseWarning, match="did not converge"):
        result = cw.fit(cohort, 4, method="de", fixed=[70.5], p=1, generations=1, population=5, mutation=0.6)
    assert result.converged is False
    assert 70.5 in result.thresholds
    assert result.evolution["mutation"] == (0.6, 0.6)


@pytest.mark.parametrize("whole", [True, False])
def test_naive_thresholds_split_as_pooled_quantiles_do(whole):
    samples = glucose_like(7, whole=whole)
    pooled = np.sort(np.concatenate(samples))
    result = cw.fit(cw.Cohort.from_arrays(samples), 4, method="naive")
    expected = np.quantile(pooled, [0.2, 0.4, 0.6, 0.8])
    np.testing.assert_array_equal(pooled.searchsorted(result.thresholds), pooled.searchsorted(expected))


def test_tied_quantiles_are_refused_with_their_cause():
    with pytest.raises(cw.CutwiseError, match="70% of the readings are 0"):
        cw.fit(cw.Cohort.from_arrays([[0] * 7 + [5, 80, 900]]), 3, method="naive")


@pytest.mark.parametrize("method", ["sa", "ss", "paa"])
def test_stepwise_methods_say_when_they_thin_the_candidates(method):
    with pytest.warns(cw.CutwiseWarning, match="too many for a stepwise method"):
        result = cw.fit(cw.Cohort.from_arrays(glucose_like(8, whole=False)), 2, method=method)
    assert result.k == 2
