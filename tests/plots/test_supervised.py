import numpy as np
import pytest

import cutwise as cw
from cutwise.analysis.supervise import supervise, validation
from cutwise.plots import save, supervised
from tests.analysis.supervise import studies

SAMPLES, COHORT, TABLE = studies.study(80, effect=12)


@pytest.fixture(autouse=True)
def one_repeat(monkeypatch):
    monkeypatch.setattr(validation, "_REPEATS", 1)


def run(table=TABLE, outcomes="y", **options):
    return supervise(COHORT, subjects=table, outcomes=outcomes, resamples=99, **options)


@pytest.mark.parametrize("free", [1, 3])
def test_each_curve_is_the_highest_statistic_with_its_threshold_there(free):
    found = run(k=free)
    expected = studies.statistics("linear", SAMPLES, TABLE, free)
    panels = supervised.supervise(found).axes
    assert len(panels) == free
    for at, axes in enumerate(panels):
        curve, critical, best = axes.lines
        drawn = {x: y for x, y in curve.get_xydata() if not np.isnan(y)}
        highest = {chosen[at]: expected[chosen] for chosen in sorted(expected, key=expected.get)}
        assert drawn == pytest.approx(highest)
        assert critical.get_ydata()[0] == found.findings[0].critical
        assert tuple(best.get_xydata()[0]) == (found.thresholds[at], found.statistic)
        assert tuple(axes.patches[0].get_bbox().intervalx) == found.intervals[at]


def test_the_map_has_the_lower_threshold_across_and_no_colour_around_a_fixed_one():
    found = run(k=3, fixed=[5], min_share=0.1)
    (axes,) = supervised.supervise(found).axes
    corners, cells = axes.collections[0].get_coordinates(), axes.collections[0].get_array()
    centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2)[~cells.mask]
    drawn = dict(zip(map(tuple, centres.round().tolist()), cells.compressed(), strict=True))
    assert drawn == pytest.approx(studies.statistics("linear", SAMPLES, TABLE, 2, (5,), min_share=0.1))
    assert cells.mask[:, np.searchsorted(corners[0, :, 0], 5) - 1].all()


def test_several_outcomes_on_a_phone_with_a_name_that_is_no_formula(tmp_path):
    found = run(TABLE.rename({"y": r"$\y$"}), [r"$\y$", "event"], k=2)
    figure = supervised.supervise(found, width=3.7)
    save(figure, tmp_path / "plot.svg")
    assert [axes.get_title("left").split("\n")[0] for axes in figure.axes] == [r"\$\y\$", "event"]
    with pytest.raises(cw.CutwiseError, match="Expected what"):
        supervised.supervise(COHORT)
