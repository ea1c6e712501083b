from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import squareform

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.cohort import tally_of
from cutwise.resampling import draws, spread
from cutwise.resampling.draws import Draws
from tests.cohorts import distinct, glucose_like


def resamples_of(samples, count, seed=0):
    """The subjects that each resample holds, and those that it leaves out."""
    plan = Draws.of(tally_of(cw.Cohort.from_arrays(samples)), seed)
    for resample in range(count):
        drawn = plan.subjects(resample)
        yield [samples[at] for at in drawn], [s for at, s in enumerate(samples) if at not in drawn]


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
    monkeypatch.setattr(draws, "MOST_SUBJECTS_DRAWN_SINGLY", 100)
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

    baseline, plan = Baseline(samples, "L2", grid=30), Draws.of(tally_of(cohort), 0)
    sets = np.array([sorted((*pair, *fixed)) for pair in combinations(candidates, 2)])
    misfits = [
        squareform(baseline._distances(baseline.summarised(t)) - baseline.full_distances) ** 2 for t in sets
    ]
    counts = np.array([np.bincount(plan.subjects(resample), minlength=120) for resample in range(30)])
    first_order = (2 * counts - 1) @ np.sum(misfits, axis=2).T
    true = np.einsum("ri,sij,rj->rs", counts, misfits, counts, optimize=True)
    np.testing.assert_array_equal(found, sets[first_order.argmin(axis=1)])
    assert (found == sets[true.argmin(axis=1)]).all(axis=1).mean() > 0.8


@pytest.mark.parametrize(("fixed", "level"), [([], 0.95), ([], 0.5), ([100], 0.9)])
def test_l2_intervals_hold_every_set_that_absent_subjects_could_make_the_best(fixed, level):
    samples, candidates = glucose_like(120), list(range(81, 240, 3))
    options = {"loss": "L2", "fixed": fixed, "grid": 30, "candidates": candidates, "level": level}
    cohort = cw.Cohort.from_arrays(samples)
    found = cw.bootstrap(cohort, 2 + len(fixed), resamples=200, **options)

    baseline = Baseline(samples, "L2", grid=30)
    gaps = baseline._distances(baseline.summarised(found.thresholds)) - baseline.full_distances
    worst = squareform(gaps**2).sum(axis=1).max() / 119
    limit = found.result.loss - 4 * np.log(1 - level) / 120 * worst
    pairs = combinations(candidates, 2)
    within = [pair for pair in pairs if cw.evaluate(cohort, [*pair, *fixed], loss="L2", grid=30) <= limit]
    free = [at for at, value in enumerate(found.thresholds) if value not in fixed]
    percentiles = [spread.interval(found.samples[:, at], level, 120) for at in free]
    spans = [(*own, *others) for own, others in zip(percentiles, np.transpose(within), strict=True)]
    assert [found.intervals[at] for at in free] == [(min(span), max(span)) for span in spans] != percentiles


def test_l2_by_blocks_spreads_as_on_all_pairs(monkeypatch):
    cohort = cw.Cohort.from_arrays(glucose_like(600, readings=60))
    whole = cw.bootstrap(cohort, k=2, loss="L2", resamples=300, grid=30)
    monkeypatch.setattr(draws, "MOST_SUBJECTS_DRAWN_SINGLY", 100)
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
        low, high = spread.interval(found.samples[:, at], 0.95, 50)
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


def test_intervals_are_percentiles_widened_for_few_subjects():
    values = np.arange(1.0, 1000)
    assert spread.interval(values, 0.95, 10**9) in ((24, 976), (25, 975))
    # With 20 subjects, the tail is Phi(-sqrt(20 / 19) * 2.093) = 0.0159.
    assert spread.interval(values, 0.95, 20) == (15, 985)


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
