import json
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from scipy.spatial.distance import squareform

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.analysis.bootstrap import draws_of
from cutwise.fitting.weighting import weighted
from cutwise.resampling import draws, l2, l2_scores, spread
from tests.analysis.small_study import in_periods
from tests.cohorts import WeightedBaseline, brute_force, distinct, glucose_like, write_long_table
from tests.support import run

DESIGN = {"survey_weights": "weight", "strata": "stratum", "clusters": "cluster"}
COARSE = {"grid": 20, "candidates": list(range(80, 220, 10))}


def factors_of(cohort, count):
    """[resample, distribution]"""
    plan = draws_of(cohort, 0)
    return plan.factors(range(count))[:, plan.units]


def resamples_of(samples, count):
    """The subjects that each resample holds, and those that it leaves out."""
    for counts in factors_of(cw.Cohort.from_arrays(samples), count).astype(int):
        drawn = np.repeat(np.arange(len(samples)), counts)
        yield [samples[at] for at in drawn], [samples[at] for at in np.flatnonzero(counts == 0)]


def survey(count=21):
    """Strata of two, two and three clusters."""
    cluster = np.arange(count) % 7
    columns = {"weight": 1 + np.arange(count) ** 2 % 11, "stratum": np.minimum(cluster // 2, 2)}
    return pl.DataFrame({"id": [str(at + 1) for at in range(count)], **columns, "cluster": cluster % 3})


def misfits_of(samples, sets, grid):
    baseline = Baseline(samples, "L2", grid=grid)
    gaps = (baseline._distances(baseline.summarised(t)) - baseline.full_distances for t in sets)
    return np.array([squareform(own**2) for own in gaps])


def refits(samples, count, k, **options):
    cohorts = (cw.Cohort.from_arrays(drawn) for drawn, _ in resamples_of(samples, count))
    return np.array([cw.fit(each, k, candidates=distinct(samples), **options).thresholds for each in cohorts])


@pytest.mark.parametrize(("p", "fixed"), [(2, []), (2, [70, 181]), (1, [130.5]), (3, [])])
def test_reweighting_l1_equals_refitting(p, fixed):
    samples = glucose_like(15)
    found = cw.bootstrap(cw.Cohort.from_arrays(samples), k=4, resamples=20, p=p, fixed=fixed, grid=40)
    np.testing.assert_array_equal(np.sort(found.samples), refits(samples, 20, 4, p=p, fixed=fixed, grid=40))
    assert [found.intervals[found.thresholds.index(value)] for value in fixed] == [(v, v) for v in fixed]


def test_groups_of_a_large_cohort_equal_refitting_too(monkeypatch):
    monkeypatch.setattr(draws, "MOST_DRAWN_SINGLY", 100)
    monkeypatch.setattr(draws, "_GROUPS", 40)
    samples = glucose_like(300, readings=40)
    with pytest.warns(cw.CutwiseWarning, match="in 40 random groups|very few resamples"):
        found = cw.bootstrap(cw.Cohort.from_arrays(samples), k=3, resamples=10)
    np.testing.assert_array_equal(found.samples, refits(samples, 10, 3))


def test_l2_resamples_of_a_small_cohort_reach_the_proved_optimum_of_each():
    samples = [sample // 3 * 3 for sample in glucose_like(20)]
    found = cw.bootstrap(cw.Cohort.from_arrays(samples), k=2, resamples=12, loss="L2", grid=30)
    np.testing.assert_array_equal(found.samples, refits(samples, 12, 2, loss="L2", grid=30, method="exact"))


@pytest.mark.parametrize("fixed", [[], [100]])
def test_reweighted_l2_minimises_its_first_order_loss_and_mostly_the_true_one(fixed):
    samples = glucose_like(120)
    cohort, candidates = cw.Cohort.from_arrays(samples), list(range(81, 240, 6))
    options = {"k": 2 + len(fixed), "loss": "L2", "fixed": fixed, "grid": 30, "candidates": candidates}
    found = np.sort(cw.bootstrap(cohort, resamples=30, **options).samples)

    sets = np.array([sorted((*pair, *fixed)) for pair in combinations(candidates, 2)])
    misfits, counts = misfits_of(samples, sets, 30), factors_of(cohort, 30)
    first_order = (2 * counts - 1) @ np.sum(misfits, axis=2).T
    true = np.einsum("ri,sij,rj->rs", counts, misfits, counts, optimize=True)
    np.testing.assert_array_equal(found, sets[first_order.argmin(axis=1)])
    assert (found == sets[true.argmin(axis=1)]).all(axis=1).mean() > 0.8


@pytest.mark.parametrize(("subjects", "fixed"), [(15, []), (80, [110])])
def test_the_shared_search_for_l2_finds_what_trying_every_set_finds(monkeypatch, subjects, fixed):
    cohort = cw.Cohort.from_arrays(glucose_like(subjects))
    options = {"loss": "L2", "fixed": fixed, "grid": 20, "candidates": range(60, 260, 4), "resamples": 200}
    searched = cw.bootstrap(cohort, 3 + len(fixed), **options)
    monkeypatch.setattr(l2, "_MOST_ROUNDS_ENUMERATED", 100)
    tried = cw.bootstrap(cohort, 3 + len(fixed), **options)
    assert (searched.samples == tried.samples).all(axis=1).mean() > 0.9
    np.testing.assert_allclose(searched.intervals, tried.intervals, atol=4)


@pytest.mark.parametrize(("loss", "p"), [("L1", 2), ("L1", 1), ("L2", 2), ("L2", 1)])
def test_a_survey_resample_equals_brute_force_on_its_weights(loss, p):
    samples, table = glucose_like(21), survey()
    cohort = cw.Cohort.from_arrays(samples)
    found = cw.bootstrap(cohort, 2, resamples=4, loss=loss, p=p, subjects=table, **DESIGN, **COARSE)
    assert found.result.survey_weights == "weight"
    assert found.resampled == "the clusters within strata"
    left_out = []
    factors = factors_of(weighted(cohort, subjects=table, **DESIGN), 4)
    # One of two clusters is left out half the time. Of three, two are drawn, so each misses 4 in 9.
    weights, chances = table["weight"].to_numpy(), np.where(table["stratum"] < 2, 1 / 2, 4 / 9)
    for own, thresholds in zip(factors, found.samples, strict=True):
        assert (
            tuple(thresholds) == brute_force(samples, 2, loss=loss, p=p, weights=own * weights, **COARSE)[1]
        )
        left_out.append(
            WeightedBaseline(samples, (own == 0) * weights / chances, loss, p, 20).loss(thresholds)
        )
    assert found.left_out_loss == pytest.approx(np.mean(left_out))


def test_weighted_l2_with_many_units_is_the_first_order_of_the_weighted_loss():
    samples, table = glucose_like(90), survey(90)
    cohort = weighted(cw.Cohort.from_arrays(samples), subjects=table, survey_weights="weight")
    found = cw.bootstrap(cohort, 2, resamples=30, loss="L2", **COARSE)
    sets, weights = np.array(list(combinations(COARSE["candidates"], 2))), table["weight"].to_numpy()
    drawn = factors_of(cohort, 30) * weights
    drawn *= weights.sum() / drawn.sum(axis=1, keepdims=True)
    losses = (2 * drawn - weights) @ (misfits_of(samples, sets, 20) @ weights).T
    np.testing.assert_array_equal(found.samples, sets[losses.argmin(axis=1)])


@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_subjects_are_drawn_with_all_their_periods(loss):
    samples, owners = glucose_like(18), np.repeat(np.arange(8), [1, 2, 3, 4, 2, 2, 1, 3])
    periods = {(f"s{owner}", f"v{at % 4}"): samples[at] for at, owner in enumerate(owners)}
    cohort = in_periods(periods, "visit", ["v0", "v1", "v2", "v3"])
    with pytest.warns(cw.CutwiseWarning, match="With only 8 subjects"):
        found = cw.bootstrap(cohort, 2, resamples=5, loss=loss, **COARSE)
    for own, thresholds in zip(factors_of(cohort, 5), found.samples, strict=True):
        counts = np.bincount(owners, own) / np.bincount(owners)
        assert (counts[owners] == own).all()
        assert counts.sum() == 8
        weights = own / np.bincount(owners)[owners]
        assert tuple(thresholds) == brute_force(samples, 2, loss=loss, weights=weights, **COARSE)[1]


def test_repeating_each_subject_as_periods_does_not_narrow_the_intervals():
    samples = glucose_like(25)
    periods = {(f"s{at}", visit): sample for at, sample in enumerate(samples) for visit in "abc"}
    once, thrice = (
        cw.bootstrap(cohort, 3, resamples=200, grid=20)
        for cohort in (cw.Cohort.from_arrays(samples), in_periods(periods, "visit", "abc"))
    )
    assert (once.intervals, once.cautions) == (thrice.intervals, thrice.cautions)


def test_a_stratum_with_one_cluster_is_named_and_a_design_with_no_two_is_refused():
    cohort, table = cw.Cohort.from_arrays(glucose_like(21)), survey()
    lone = table.with_columns(cluster=pl.col("cluster") * (pl.col("stratum") > 0))
    with pytest.warns(cw.CutwiseWarning, match="1 of the strata has a single cluster"):
        cw.bootstrap(cohort, 1, resamples=5, subjects=lone, **DESIGN)
    with pytest.raises(cw.CutwiseError, match="two clusters of 'cluster' in some stratum of 'stratum'"):
        cw.bootstrap(cohort, 1, subjects=table.with_columns(cluster=1), **DESIGN)


def test_the_command_takes_the_design(tmp_path):
    samples = glucose_like(21)
    table = survey().with_columns(id=pl.format("s{}", pl.int_range(21)))
    table.write_csv(tmp_path / "people.csv")
    readings = write_long_table(tmp_path / "readings.csv", samples)
    flags = [part for name, column in DESIGN.items() for part in (f"--{name.replace('_', '-')}", column)]
    command = (
        "bootstrap",
        readings,
        "-k",
        2,
        "--resamples",
        30,
        "--subjects",
        tmp_path / "people.csv",
        *flags,
    )
    expected = cw.bootstrap(cw.read(readings), 2, resamples=30, subjects=table, **DESIGN)
    found = json.loads(run(*command, "--json").stdout)
    assert found["intervals"] == [list(pair) for pair in expected.intervals]
    assert (found["cautions"], found["settings"]["clusters"]) == (list(expected.cautions), "cluster")
    assert "30 resamples of the clusters within strata" in run(*command).stdout


def test_l2_by_blocks_spreads_as_on_all_pairs(monkeypatch):
    cohort = cw.Cohort.from_arrays(glucose_like(600, readings=60))
    whole = cw.bootstrap(cohort, k=2, loss="L2", resamples=300, grid=30)
    monkeypatch.setattr(l2_scores, "MOST_DRAWN_SINGLY", 100)
    by_blocks = cw.bootstrap(cohort, k=2, loss="L2", resamples=300, grid=30)
    np.testing.assert_allclose(by_blocks.samples.std(axis=0), whole.samples.std(axis=0), rtol=0.3)
    np.testing.assert_allclose(by_blocks.samples.mean(axis=0), whole.samples.mean(axis=0), atol=2)


@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_the_left_out_loss_is_scored_on_the_subjects_not_drawn(loss):
    samples = glucose_like(16)
    found = cw.bootstrap(cw.Cohort.from_arrays(samples, unit="mg/dL"), k=2, resamples=8, loss=loss)
    baselines = [Baseline(absent, loss) for _, absent in resamples_of(samples, 8)]
    own = [each.loss(thresholds) for each, thresholds in zip(baselines, found.samples, strict=True)]
    assert found.left_out_loss == pytest.approx(np.mean(own))
    assert found.left_out_reference_loss == pytest.approx(np.mean([b.loss([70, 181]) for b in baselines]))


def test_the_seed_decides_and_the_order_of_subjects_does_not():
    samples = glucose_like(25)
    first, backwards, other = (
        cw.bootstrap(cw.Cohort.from_arrays(each), k=2, resamples=30, seed=seed).samples
        for each, seed in ((samples, 0), (samples[::-1], 0), (samples, 1))
    )
    np.testing.assert_array_equal(first, backwards)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_continuous_data_say_that_they_use_fewer_candidates(loss):
    cohort = cw.simulate(setting=1, noise=5, subjects=50)
    with pytest.warns(cw.CutwiseWarning, match="chose among"):
        found = cw.bootstrap(cohort, k=3, resamples=200, loss=loss, fixed=[180])
    assert found.intervals[1] == (180, 180)
    for at in (0, 2):
        low, high = np.quantile(found.samples[:, at], [0.06, 0.94])
        assert low < found.thresholds[at] < high < low + 20
        assert found.intervals[at][0] <= low < high <= found.intervals[at][1]


def test_a_threshold_that_jumps_is_named():
    # Half the subjects bend at 100 and half at 200, and one threshold can serve only one half.
    levels = np.linspace(0, 1, 200)
    low, high = (
        np.interp(levels, [0, 0.9, 1], [start, start + 20, start + 60]).round() for start in (80, 180)
    )
    with pytest.warns(cw.CutwiseWarning, match=r"jumps between two places: near 10\d in \d\d%.*near 20\d"):
        found = cw.bootstrap(cw.Cohort.from_arrays([low, high] * 12), k=1, resamples=200)
    assert found.table["jump"].to_list() == list(found.jumps) != [None]


@pytest.mark.parametrize("shape", ["normal", "uniform", "exponential"])
def test_one_hump_is_no_jump(shape):
    assert spread.jump(getattr(np.random.default_rng(0), shape)(size=1000), 0) is None


@pytest.mark.parametrize(
    ("subjects", "options", "message"),
    [
        (1, {}, "at least two subjects"),
        (5, {"level": 95}, "between 0 and 1"),
        (5, {"resamples": 0}, "resamples"),
    ],
)
def test_bad_options(subjects, options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        cw.bootstrap(cw.Cohort.from_arrays(glucose_like(subjects)), **options)
