import numpy as np
import pytest

import cutwise as cw
from cutwise.cohort import tally_of
from cutwise.resampling import influence, spread
from cutwise.resampling.draws import Draws
from tests.cohorts import glucose_like


@pytest.mark.parametrize(
    ("level", "freedom", "t"), [(0.95, 10**9, 1.960), (0.95, 4, 2.776), (0.8, 10, 1.372)]
)
def test_normal_deviations_give_students_interval(level, freedom, t):
    deviations = np.random.default_rng(0).normal(size=100_000)
    assert spread.half_width(deviations, level, freedom) == pytest.approx(t, rel=0.01)


@pytest.mark.parametrize(("shape", "kurtosis"), [("normal", 3), ("laplace", 6), ("uniform", 3)])
def test_degrees_of_freedom_are_those_of_a_sample_variance(shape, kurtosis):
    # A variance of n values has 2n / (kurtosis - 1) of them. Light tails get no more than normal ones.
    plan = Draws(np.arange(50_000), np.zeros(50_000, dtype=np.int64), False, np.ones(50_000), 0)
    found = influence._influence(getattr(np.random.default_rng(0), shape)(size=50_000), plan)
    assert found.degrees_of_freedom == pytest.approx(100_000 / (kurtosis - 1), rel=0.1)


@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_one_extreme_subject_is_noticed(loss):
    levels, options = np.linspace(0, 1, 200), {"loss": loss, "resamples": 200, "grid": 30}
    bends = np.random.default_rng(0).uniform((90, 130), (110, 150), (80, 2))
    samples = [np.interp(levels, [0, 0.1, 0.9, 1], [50, *own, 200]).round() for own in bends]
    assert cw.bootstrap(cw.Cohort.from_arrays(samples), 2, **options).cautions == (None, None)
    extreme = np.interp(levels, [0, 0.1, 0.7, 1], [50, 100, 170, 600]).round()
    with pytest.warns(cw.CutwiseWarning, match="A few subjects decide the threshold"):
        found = cw.bootstrap(cw.Cohort.from_arrays([*samples, extreme]), 2, **options)
    assert found.cautions[1].startswith("A few subjects decide it: one accounts for")
    assert "rests on a few subjects" in found._repr_html_()


@pytest.mark.parametrize("loss", ["L1", "L2"])
@pytest.mark.parametrize("subjects", [7, 12, 21, 30])
def test_intervals_follow_a_shift_and_a_change_of_unit(loss, subjects):
    samples = glucose_like(subjects)
    plain, moved = (
        cw.bootstrap(cw.Cohort.from_arrays(each), 3, loss=loss, resamples=200, grid=30)
        for each in (samples, [(sample - 500) / 10 for sample in samples])
    )
    assert moved.intervals == tuple(((low - 500) / 10, (high - 500) / 10) for low, high in plain.intervals)
    assert moved.cautions == plain.cautions


def test_intervals_are_symmetric_within_the_readings_and_end_on_given_candidates():
    cohort = cw.Cohort.from_arrays(glucose_like(40))
    found = cw.bootstrap(cohort, 3, resamples=200, grid=30)
    assert tuple(np.mean(found.intervals, axis=1)) == found.thresholds
    assert (
        np.mean(np.abs(found.samples - found.thresholds) <= np.ptp(found.intervals, 1) / 2, 0) >= 0.95
    ).all()
    given = [60.5 + 7 * step for step in range(30)]
    assert set(np.ravel(cw.bootstrap(cohort, 3, resamples=50, candidates=given).intervals)) <= set(given)
    few = cw.Cohort.from_arrays(glucose_like(3))
    assert np.min(cw.bootstrap(few, 3, resamples=50).intervals) == tally_of(few).support[0]


@pytest.mark.parametrize("loss", ["L1", "L2"])
@pytest.mark.parametrize("samples", [[[1, 2, 4, 9]] * 5, [[3], [5], [8]]])
def test_subjects_that_cannot_disagree_give_points_and_no_doubts(loss, samples):
    found = cw.bootstrap(cw.Cohort.from_arrays(samples), 1, loss=loss, resamples=20)
    assert (found.intervals, found.cautions) == ((found.thresholds * 2,), (None,))
