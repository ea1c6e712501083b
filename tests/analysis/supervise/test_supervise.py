import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import stats

import cutwise as cw
from cutwise.analysis.models import Response
from cutwise.analysis.out_of_sample import folds
from cutwise.analysis.supervise import sentences, supervise, validation
from cutwise.cohort import designed, tally_of
from cutwise.cohort.design import Design
from cutwise.fitting.weighting import weighted
from tests.analysis.supervise import studies

SAMPLES, COHORT, TABLE = studies.study(120, effect=9)


@pytest.fixture(autouse=True)
def one_repeat(monkeypatch):
    monkeypatch.setattr(validation, "_REPEATS", 1)


def run(cohort=COHORT, table=TABLE, **options):
    return supervise(cohort, subjects=table, **({"outcomes": "y", "resamples": 199} | options))


@cache
def usual():
    return run(covariates="age")


@pytest.mark.parametrize("kind", studies.OPTIONS)
def test_effects_are_those_of_the_model_at_the_best_set(kind):
    found = run(k=3, fixed=[4], covariates="age", **studies.OPTIONS[kind])
    expected = studies.statistics(kind, SAMPLES, TABLE, 2, (4,), ("age",))
    free = max(expected, key=expected.get)
    assert found.thresholds == tuple(sorted((*free, 4)))
    assert found.intervals[found.thresholds.index(4)] == (4, 4)
    assert all(
        low <= value <= high for value, (low, high) in zip(found.thresholds, found.intervals, strict=True)
    )
    model = studies.fitted(kind, np.column_stack((studies.below(SAMPLES, (*free, 4)), TABLE["age"])), TABLE)
    effects = found.effects
    assert effects["estimate"].to_numpy() == pytest.approx(model.params[:2] / 10, rel=1e-5)
    assert effects["se"].to_numpy() == pytest.approx(model.bse[:2] / 10, rel=1e-5)
    # Wider than for thresholds fixed beforehand, and narrower than Bonferroni's would be.
    multiples = ((effects["high"] - effects["estimate"]) / effects["se"]).to_numpy()
    assert ((multiples > 2.4) & (multiples < 1.2 * stats.norm.isf(0.025 / 2 / len(expected)))).all()
    assert found.naive_p < found.p < 0.05


def test_a_real_threshold_is_found_located_and_predicts_best():
    found = usual()
    assert found.thresholds == (8,)
    assert found.effects.select("range", "reference").row(0) == ("<8", ">=8")
    assert found.effects["low"][0] < 0.9 < found.effects["high"][0]
    for words in (
        "There is evidence",
        "given age",
        "The best threshold is 8",
        "supervised thresholds did best",
    ):
        assert words in found.summary


def test_noise_is_called_noise():
    _, cohort, table = studies.study(60, seed=3, effect=0)
    found = run(cohort, table, k=2)
    assert found.naive_p < found.p
    for words in ("no clear evidence", "not located", "None did better than chance"):
        assert words in found.summary


def test_cross_validation_repeats_the_search_and_the_fit_in_each_training_part():
    samples, cohort, table = studies.study(30, seed=5, effect=2)
    order = tally_of(cohort).canonical_order()
    samples, table = [samples[at] for at in order], table[order]
    y, errors, total, choices = (
        table["y"].to_numpy(),
        {"supervised": 0, "unsupervised": 0, "mean": 0},
        0,
        set(),
    )
    for out in folds([Response("linear", y)], 1, 0):
        known, rows = [samples[at] for at in np.flatnonzero(~out)], table.filter(~out)
        statistics = studies.statistics("linear", known, rows, 2)
        choices.add(best := max(statistics, key=statistics.get))
        features = {
            "supervised": studies.below(samples, best),
            "unsupervised": studies.below(samples, cw.fit(cw.Cohort.from_arrays(known), 2).thresholds),
            "mean": np.array([[sample.mean()] for sample in samples]),
        }
        total += ((y[out] - y[~out].mean()) ** 2).sum()
        for name, columns in features.items():
            *slopes, intercept = studies.fitted("linear", columns[~out], rows).params
            errors[name] += ((y[out] - intercept - columns[out] @ slopes) ** 2).sum()
    assert len(choices) > 1
    scores = dict(run(cohort, table, k=2).cross_validation.select("set", "score").iter_rows())
    assert scores == pytest.approx({name: 1 - error / total for name, error in errors.items()})


def test_glucose_is_also_scored_by_the_consensus():
    cohort = cw.Cohort.from_arrays([50 + 15 * sample for sample in SAMPLES], unit="mg/dL")
    found = run(cohort, covariates="age")
    assert found.cross_validation["set"].to_list() == [
        "supervised",
        "unsupervised",
        "consensus2",
        "mean",
        "covariates only",
    ]
    # A shift and a scale move the thresholds, and nothing else.
    assert (found.thresholds, found.p, found.statistic) == (
        (170,),
        usual().p,
        pytest.approx(usual().statistic),
    )


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        (
            (0.7, 0.6, 0.8),
            "the plain mean did best (R² 0.800). The supervised thresholds (0.700) did not beat it.",
        ),
        (
            (0.7, 0.9, 0.7),
            "thresholds did best (R² 0.900). The supervised thresholds (0.700) did not beat the plain mean",
        ),
        ((0.7, 0.9, 0.6), "were ahead of the plain mean (0.600)"),
        ((0.7, None, 0.69), "ahead of the plain mean (0.690), but only slightly"),
        ((None, None, None), "too few"),
    ],
)
def test_the_sentence_says_which_did_best(scores, words):
    names = ("supervised", "unsupervised", "mean")
    rows = [{"set": name, "measure": "R²", "score": score} for name, score in zip(names, scores, strict=True)]
    assert words in sentences.about_prediction(replace(usual().findings[0], cross_validation=rows))


def test_several_outcomes_get_holms_adjustment_and_their_own_subjects():
    table = TABLE.with_columns(
        noise=pl.Series([None] * 20 + np.random.default_rng(0).lognormal(size=100).tolist())
    )
    found = run(table=table, outcomes=["y", "noise"], log="noise", covariates="age")
    assert found.table["n_subjects"].to_list() == [120, 100]
    assert found.table["p_holm"].to_list() == [2 * usual().p, found["noise"].p]
    assert (found["y"].thresholds, found["y"].intervals) == (usual().thresholds, usual().intervals)
    alone = run(COHORT.subset(COHORT.ids[20:]), table, outcomes="noise", log="noise", covariates="age")
    assert (alone.thresholds, alone.p) == (found["noise"].thresholds, found["noise"].p)
    assert found["noise"].result.supervision["column"] == "noise"
    assert "Holm's adjustment for 2 outcomes" in found["y"].summary
    assert found.left_out.rows() == [("outcome log(noise)", "noise is missing", 20)]
    with pytest.raises(cw.CutwiseError, match="Pick one first"):
        cw.time_in_ranges(COHORT, found)


def test_it_saves_and_stands_for_its_thresholds(tmp_path):
    found = usual()
    found.save(tmp_path / "result.json")
    loaded = cw.load(tmp_path / "result.json")
    assert loaded == found.result
    assert (loaded.supervision["outcome"], loaded.supervision["p"], loaded.optimal) == ("y", found.p, False)
    assert cw.time_in_ranges(COHORT, found).equals(cw.time_in_ranges(COHORT, [8]))
    assert cw.evaluate(COHORT, found) == cw.evaluate(COHORT, [8]) == pytest.approx(loaded.loss)
    with pytest.warns(cw.CutwiseWarning, match="fixed thresholds were chosen for y"):
        run(fixed=found)


def test_the_answer_follows_the_seed_and_not_the_order_or_the_workers():
    options = {"outcomes": "event", "k": 2, "resamples": 499}
    first = run(**options, jobs=1)
    with ThreadPoolExecutor(2) as executor:
        second = run(COHORT.subset(COHORT.ids[::-1]), TABLE.reverse(), **options, executor=executor)
    assert json.dumps(first.to_dict()) == json.dumps(second.to_dict())
    assert run(**options, seed=1).findings[0].critical != first.findings[0].critical


def test_a_covariate_that_adds_no_rank_changes_nothing():
    found = run(table=TABLE.with_columns(twice=2 * pl.col("age"), one=1), covariates=["age", "twice", "one"])
    assert found.effects["high"][0] == pytest.approx(usual().effects["high"][0])
    assert found.naive_p == pytest.approx(usual().naive_p, rel=1e-6, abs=0)


def test_an_effect_with_no_finite_maximum_has_no_interval():
    shares = studies.below(SAMPLES, [8])[:, 0]
    found = run(table=TABLE.with_columns(y=pl.Series(shares > np.median(shares)).cast(int)))
    assert (found.thresholds, found.p) == ((8,), 1 / 200)
    assert found.effects.select("estimate", "low", "high").row(0) == (None, None, None)
    json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("cohort", "table", "words"),
    [
        (cw.Cohort.from_arrays([SAMPLES[0][:2], *SAMPLES[1:]]), TABLE, "1 subject.* less than a tenth"),
        (COHORT, TABLE.with_columns(pl.col("y").exp()), "skewed.*Try --log y"),
        (COHORT, TABLE.with_columns(y=(pl.col("y") > 3).cast(int)), "in the smaller class"),
        (
            cw.Cohort.from_arrays(
                [each + np.random.default_rng(at).random(len(each)) for at, each in enumerate(SAMPLES)]
            ),
            TABLE,
            "too many values",
        ),
    ],
)
def test_notices(cohort, table, words):
    with pytest.warns(cw.CutwiseWarning, match=words):
        run(cohort, table)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"survey_weights": "age"}, "no survey weights.*independent"),
        ({"clusters": "age"}, "no survey weights"),
        ({"cohort": weighted(COHORT, subjects=TABLE, survey_weights="months")}, "no survey weights"),
        ({"cohort": designed(COHORT, Design(by="day", periods=("1",) * 120))}, "no periods.*not independent"),
        ({"k": 4}, "from 1 to 3"),
        ({"k": 1, "fixed": [5]}, "from 2 to 4"),
        ({"k": "auto"}, "whole number"),
        ({"k": 3, "min_share": 0.3}, "No set of 3"),
        ({"min_share": 5}, "min_share must be"),
        ({"resamples": 10}, "resamples must be"),
        ({"outcomes": ()}, "--outcome"),
        ({"table": None}, "--subjects"),
        ({"table": TABLE.head(3)}, "at least 4 subjects"),
        ({"table": TABLE.with_columns(y=None)}, "0 have it"),
        ({"table": TABLE.with_columns(y=1)}, "same value"),
        ({"table": TABLE.with_columns(y=2 * pl.col("age")), "covariates": "age"}, "exactly"),
        ({"cohort": cw.Cohort.from_arrays([SAMPLES[0]] * 120)}, "do not differ"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(cw.CutwiseError, match=words):
        run(**options)


def test_a_notebook_shows_the_verdict_and_a_name_as_text():
    html = run(table=TABLE.rename({"y": "<b>y"}), outcomes="<b>y")._repr_html_()
    assert "related to &lt;b&gt;y" in html
    assert "did best" in html
    assert "<b>" not in html
