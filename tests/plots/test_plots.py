from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.patches import StepPatch

import cutwise as cw
from cutwise import plots
from tests.analysis import by_hand
from tests.analysis.small_study import cohort, samples, subjects


def texts(figure, folder):
    """The text as it is drawn."""
    with rc_context({"svg.fonttype": "none"}):
        plots.save(figure, folder / "figure.svg")
    return [
        "".join(each.itertext()) for each in ElementTree.parse(folder / "figure.svg").iterfind(".//{*}text")
    ]


def steps(axes):
    return [each.get_data() for each in axes.patches if isinstance(each, StepPatch)]


def test_quantile_curves_are_the_quantiles_and_their_straight_pieces():
    full, kept = plots.quantile_curves(cohort(), [100, 150]).axes
    levels = np.linspace(0, 1, 202)
    by_mean = sorted(samples().values(), key=np.mean)
    lines = zip(full.collections[0].get_segments(), kept.collections[0].get_segments(), by_mean, strict=True)
    for curve, pieces, x in lines:
        knots = [0, np.mean(x < 100), np.mean(x < 150), 1]
        assert curve[:, 1] == pytest.approx(np.quantile(x, levels))
        assert pieces[:, 1] == pytest.approx(np.interp(levels, knots, np.quantile(x, knots)))
    assert full.get_ylabel() == "Glucose (mg/dL)"


@pytest.mark.parametrize("subject", [None, "sim-002"])
def test_the_area_of_a_merged_bin_is_the_time_in_its_range(subject):
    full, merged = plots.histogram(cohort(), [100, 150], subject=subject).axes
    shown = [samples()[subject]] if subject else samples().values()
    areas = [bar.get_width() * bar.get_height() for bar in merged.containers[0]]
    assert areas == pytest.approx(by_hand.shares(shown, [100, 150]).mean(axis=0))
    heights, edges, _ = steps(full)[0]
    assert heights * np.diff(edges) == pytest.approx(by_hand.shares(shown, edges[1:-1]).mean(axis=0))


def test_bars_are_each_groups_mean_and_then_its_subjects():
    groups = dict(subjects().select("id", "group").rows())
    (axes,) = plots.time_in_ranges(cohort(), "consensus2", groups=groups).axes
    drawn = steps(axes)
    for place, group in enumerate(("no diabetes", "diabetes")):
        members = sorted((samples()[name] for name in groups if groups[name] == group), key=np.mean)
        ends = by_hand.shares(members, [70, 181]).cumsum(axis=1).T[::-1]
        mean, each = (
            np.array([step.values for step in drawn[3 * at : 3 * at + 3]]) for at in (place, place + 2)
        )
        assert each == pytest.approx(ends)
        assert mean[:, 0] == pytest.approx(ends.mean(axis=1))
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["<70", "70-180", "≥181"]


def test_scree_draws_each_loss_and_the_elbow():
    found = cw.scree(cohort(), max_k=5)
    left, right = plots.scree(found).axes
    assert left.lines[0].get_xydata().tolist() == [[k, each.loss] for k, each in enumerate(found.results)]
    assert left.lines[1].get_xdata()[0] == found.elbow
    assert tuple(right.collections[3].get_offsets()[:, 1]) == found.results[3].thresholds


def test_bootstrap_draws_every_resample_of_each_free_threshold():
    found = cw.bootstrap(cohort(), k=3, fixed=[70], resamples=50)
    free = [place for place, value in enumerate(found.result.thresholds) if value != 70]
    for axes, place in zip(plots.bootstrap(found).axes, free, strict=True):
        heights, edges, _ = steps(axes)[0]
        values = np.asarray(found.samples)[:, place]
        assert heights == pytest.approx(by_hand.shares([values], edges)[0, 1:-1])
        assert heights.sum() == pytest.approx(1)
        shade = axes.patches[0]
        assert (shade.get_x(), shade.get_x() + shade.get_width()) == tuple(found.intervals[place])


def test_users_text_is_never_a_formula(tmp_path):
    odd = cw.Cohort.from_arrays({"$\\bad{$": [1, 2, 3], "$x^2$": [2, 3, 9], "a\x00<b>": [4]}, unit="$/$")
    groups = {"$x^2$": "$a_$", "$\\bad{$": "b"}
    bars = texts(plots.time_in_ranges(odd, {"$s$": [3]}, groups=groups), tmp_path)
    assert {"$a_$: $x^2$", "b: $\\bad{$", "$s$ ($/$)", "(no group): a\ufffd<b>"} <= set(bars)
    histogram = texts(plots.histogram(odd, {"$s$": [3]}, subject="$x^2$"), tmp_path)
    assert {"Readings of $x^2$", "Merged: $s$", "Time per $/$"} <= set(histogram)


def test_a_large_cohort_is_thinned_and_says_so(tmp_path):
    counts = np.random.default_rng(0).lognormal(4, 1.5, (5000, 20)).round() * (np.arange(20) % 2)
    large = cw.Cohort.from_arrays(counts, unit="counts", epoch_seconds=60)
    curves = plots.quantile_curves(large, "troiano")
    assert len(curves.axes[0].collections[0].get_segments()) == 200
    assert (curves.axes[0].get_yscale(), curves.axes[0].get_ylabel()) == ("linear", "Activity (counts/min)")
    assert "200 of the 5,000 subjects" in " ".join(texts(curves, tmp_path))
    assert "400 of the 5,000" in " ".join(texts(plots.time_in_ranges(large, "troiano"), tmp_path))


@pytest.mark.filterwarnings("error", "ignore::cutwise.CutwiseWarning")
@pytest.mark.parametrize("readings", [[[5]], [[0, 0], [0]], [[-1.5, 0.25, 1 / 3]]])
@pytest.mark.parametrize("plot", [plots.quantile_curves, plots.histogram, plots.time_in_ranges])
def test_degenerate_cohorts_are_drawn(plot, readings, tmp_path):
    assert "900" in " ".join(texts(plot(cw.Cohort.from_arrays(readings), [0, 900]), tmp_path))


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_saving_goes_by_the_suffix(suffix, start, tmp_path):
    plots.save(plots.histogram(cohort(), "tight", width=5), tmp_path / f"figure.{suffix}")
    assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)


def test_bad_requests_are_refused(tmp_path):
    result = cw.fit(cohort(), k=1)
    for call, message in [
        (lambda: plots.save(plots.histogram(cohort(), result), tmp_path / "figure.doc"), r"\.png"),
        (lambda: plots.time_in_ranges(cohort(), result, groups={"nobody": "a"}), "none of the cohort's ids"),
        (lambda: plots.histogram(cohort(), result, width=900), "inches"),
        (lambda: plots.scree(result), "cutwise.scree"),
        (lambda: plots.bootstrap(result), "cutwise.bootstrap"),
    ]:
        with pytest.raises(cw.CutwiseError, match=message):
            call()
    assert not list(tmp_path.iterdir())
