"""Plots of weighted cohorts, of groups and periods, and of counts."""

import numpy as np
import polars as pl
import pytest
from matplotlib.patches import StepPatch
from scipy import stats

import cutwise as cw
from cutwise import plots
from cutwise.fitting.weighting import weighted
from tests.analysis import by_hand
from tests.analysis.small_study import cohort, frames, samples, subjects

CUTS = [100, 150]
WEIGHTS = 1.0 + np.arange(60) % 7


def with_weights(plain):
    return weighted(plain, subjects=pl.DataFrame({"id": plain.ids, "w": WEIGHTS}), survey_weights="w")


def test_every_mean_that_is_drawn_is_weighted():
    groups, heavy = dict(subjects().select("id", "group").rows()), with_weights(cohort())
    shares = by_hand.shares(samples().values(), CUTS)
    bins = plots.histogram(heavy, CUTS).axes[1].containers[0]
    areas = [each.get_width() * each.get_height() for each in bins]
    assert areas == pytest.approx(np.average(shares, axis=0, weights=WEIGHTS))
    is_first = (subjects()["group"] == subjects()["group"][0]).to_numpy()
    mean = np.average(shares[is_first], axis=0, weights=WEIGHTS[is_first])
    patches = plots.time_in_ranges(heavy, CUTS, groups=groups).axes[0].patches
    ends = [each.get_data().values[0] for each in patches if isinstance(each, StepPatch)][:3]
    assert ends[::-1] == pytest.approx(np.cumsum(mean))
    panels = plots.groups(heavy, CUTS, groups).axes
    assert [axes.lines[1].get_xdata()[0] for axes in panels] == pytest.approx(mean)


def test_a_group_has_a_dot_for_each_subject_and_the_t_interval_of_its_mean():
    groups = dict(subjects().select("id", "site").rows()[3:])
    north = [x for name, x in samples().items() if groups.get(name) == "north"]
    for axes, times in zip(
        plots.groups(cohort(), CUTS, groups).axes, by_hand.shares(north, CUTS).T, strict=True
    ):
        assert len(axes.collections) == 3
        assert axes.collections[0].get_offsets()[:, 0].tolist() == pytest.approx(sorted(times))
        assert axes.lines[0].get_xdata() == pytest.approx(stats.ttest_1samp(times, 0).confidence_interval())


def test_periods_show_the_paired_change_from_the_first():
    is_late = pl.int_range(pl.len()).over("id") > 250
    readings = frames()[0].with_columns(visit=pl.when(is_late).then(pl.lit("$b")).otherwise(pl.lit("$a")))
    found = cw.compare(cw.Cohort.from_frame(readings, by="visit"), k=2, fixed=CUTS)
    changes = by_hand.shares([x[251:] for x in samples().values()], CUTS)
    changes -= by_hand.shares([x[:251] for x in samples().values()], CUTS)
    for axes, each in zip(plots.periods(found).axes, changes.T, strict=True):
        assert axes.lines[-1].get_ydata() == pytest.approx([each.mean()])
        assert axes.lines[-2].get_ydata() == pytest.approx(stats.ttest_1samp(each, 0).confidence_interval())
    with pytest.raises(cw.CutwiseError, match="by="):
        plots.periods(cw.compare(cohort(), k=1))


def test_for_counts_each_sets_line_ends_at_its_loss():
    counts = np.random.default_rng(0).lognormal(4, 1.5, (60, 200)).round()
    heavy = with_weights(cw.Cohort.from_arrays(counts, unit="counts", epoch_seconds=60))
    sets = {"ours": [300, 2000], "theirs": "troiano"}
    *curves, losses = plots.quantile_curves(heavy, sets, p=1.5, grid=50).axes
    assert {axes.get_yscale() for axes in curves} == {"linear"}
    expected = [cw.evaluate(heavy, each, p=1.5, grid=50) for each in sets.values()]
    assert [line.get_ydata()[-1] for line in losses.lines] == pytest.approx(expected)
