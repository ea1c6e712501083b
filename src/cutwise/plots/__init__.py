"""Plots. Each function returns a Matplotlib figure, and none touches pyplot's state."""

from cutwise.plots.bars import time_in_ranges
from cutwise.plots.distributions import histogram, quantile_curves
from cutwise.plots.forest import effects
from cutwise.plots.stability import bootstrap, scree
from cutwise.plots.style import save

__all__ = ["bootstrap", "effects", "histogram", "quantile_curves", "save", "scree", "time_in_ranges"]
