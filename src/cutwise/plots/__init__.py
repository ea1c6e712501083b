"""Plots. Each function returns a Matplotlib figure, and none touches pyplot's state."""

from cutwise.plots.bars import time_in_ranges
from cutwise.plots.comparisons import groups, periods
from cutwise.plots.distributions import histogram, quantile_curves
from cutwise.plots.forest import effects
from cutwise.plots.stability import bootstrap, scree
from cutwise.plots.style import save
from cutwise.plots.supervised import supervise
from cutwise.plots.two_signals import joint

__all__ = [
    "bootstrap",
    "effects",
    "groups",
    "histogram",
    "joint",
    "periods",
    "quantile_curves",
    "save",
    "scree",
    "supervise",
    "time_in_ranges",
]
