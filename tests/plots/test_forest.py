import numpy as np
import pytest

import cutwise as cw
from cutwise.plots import effects
from tests.analysis.small_study import cohort, subjects


def test_the_forest_plot_draws_differences_and_ratios():
    found = cw.compare(
        cohort(), k=2, subjects=subjects(), outcomes=["age", "died"], follow_up="months", cv_repeats=0
    )
    linear, cox = effects(found).axes
    for axes, outcome, shown in ((linear, "age", np.asarray), (cox, "died", np.exp)):
        low, high, estimate = shown(
            found.effects.filter(outcome=outcome).select("low", "high", "estimate").row(0)
        )
        interval, point = axes.lines[:2]
        assert [*interval.get_xdata(), *point.get_xdata()] == pytest.approx([low, high, estimate])
    assert (cox.get_xscale(), cox.get_xlabel()) == ("log", "Hazard ratio\n(logarithmic scale)")
    with pytest.raises(cw.CutwiseError, match="Choose one of: age, died"):
        effects(found, "death")
