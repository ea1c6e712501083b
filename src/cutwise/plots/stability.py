"""How the thresholds depend on their number, and on who is in the cohort."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, PercentFormatter

from cutwise.errors import CutwiseError
from cutwise.plots import style
from cutwise.signals.ranges import format_number
from cutwise.tally import Floats

if TYPE_CHECKING:
    from cutwise.analysis.bootstrap import Bootstrap
    from cutwise.analysis.scree import Scree

_BINS = 30
# Thresholds that span more than this factor are unreadable on a linear axis.
_WIDE_SPAN = 50


def scree(found: "Scree", *, width: float = 9) -> Figure:
    """The loss for each number of thresholds, with the suggested elbow, and beside it those thresholds.

    found: what `cutwise.scree` returned.
    width: in inches. Panels that do not fit go below each other.
    """
    if not hasattr(found, "elbow"):
        raise CutwiseError(f"Expected what cutwise.scree returns, not {type(found).__name__}.")
    results, first = found.results, found.results[0]
    figure, (left, right) = style.panels(2, width, 3, sharex=True)
    ks, losses = [each.k for each in results], [each.loss for each in results]
    left.plot(ks, losses, marker="o", markersize=4, color=style.BLUE)
    # A loss of zero, give or take rounding, has no place on a logarithmic scale.
    is_logarithmic = 10 * min(losses) < max(losses) < 1e9 * min(losses)
    if is_logarithmic:
        _logarithmic(left, losses)
    style.plain_ticks(left.yaxis)
    left.set_ylabel(f"{found.loss_name} loss{' (logarithmic scale)' * is_logarithmic}")
    style.set_title(left, "Loss")
    for each in results:
        colours = [style.GREY if value in each.fixed else style.BLUE for value in each.thresholds]
        right.scatter([each.k] * each.k, each.thresholds, s=16, c=colours)
    values = [value for each in results for value in each.thresholds]
    if values and 0 < _WIDE_SPAN * min(values) < max(values):
        _logarithmic(right, values)
    style.plain_ticks(right.yaxis)
    right.set_ylabel(style.reading_label(first.unit, first.epoch_seconds))
    style.set_title(right, "Thresholds")
    for axes in (left, right):
        axes.axvline(found.elbow, color=style.VERMILION, linewidth=0.8, linestyle="--", zorder=0)
        axes.set_xlabel("Number of thresholds, k")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    note = f"The dashed line is the suggested elbow, k = {found.elbow}."
    style.footnote(figure, note + " Fixed thresholds are grey." * bool(first.fixed))
    return figure


def bootstrap(found: "Bootstrap", *, width: float = 9) -> Figure:
    """For each free threshold: where the resamples put it, its interval, and its value in the whole cohort.

    found: what `cutwise.bootstrap` returned.
    width: in inches. Panels that do not fit go below each other.
    """
    if not hasattr(found, "intervals"):
        raise CutwiseError(f"Expected what cutwise.bootstrap returns, not {type(found).__name__}.")
    result, samples = found.result, np.asarray(found.samples)
    free = [place for place, value in enumerate(result.thresholds) if value not in result.fixed]
    if not free:
        raise CutwiseError("No threshold is free, so there is no spread to draw. Use a larger k.")
    figure, panels = style.panels(len(free), width, 2.1, narrowest=1.9)
    for axes, place in zip(panels, free, strict=True):
        value, (low, high) = result.thresholds[place], found.intervals[place]
        axes.axvspan(low, high, color=style.PALE, alpha=0.6, linewidth=0)
        _draw_spread(axes, samples[:, place], result.decimals)
        axes.axvline(value, color=style.VERMILION, linewidth=1, linestyle="--")
        span = f"({format_number(low)} to {format_number(high)})"
        marks = "*" * any(found.cautions[place : place + 1]) + ", jumps" * bool(found.jumps[place])
        style.set_title(axes, format_number(value) + marks, span)
        axes.set_xlabel(style.reading_label(result.unit, result.epoch_seconds))
        if style.is_leftmost(axes):
            axes.set_ylabel("Resamples")
    note = (
        f"{len(samples):,} resamples. The dashed line is the whole cohort's threshold, "
        f"and the shade its {100 * found.level:g}% interval. Each panel has its own scale."
    )
    note += f" * A few {'clusters' if result.clusters else 'subjects'} decide it." * any(found.cautions)
    style.footnote(figure, note + " Fixed thresholds are not drawn." * bool(result.fixed))
    return figure


def _logarithmic(axes: Axes, values: list[float]) -> None:
    axes.set_yscale("log")
    if max(values) < 300 * min(values):
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def _draw_spread(axes: Axes, values: Floats, decimals: int | None) -> None:
    """Each bin holds equally many of the values that a threshold can take."""
    low, high = values.min(), values.max()
    step = ((high - low) / _BINS or 1e-3 * abs(low) or 1) if decimals is None else 10.0**-decimals
    steps = round((high - low) / step) + 1
    per_bin = -(-steps // _BINS)
    edges = low + step * (per_bin * np.arange(-(-steps // per_bin) + 1) - 0.5)
    axes.stairs(np.histogram(values, edges)[0] / len(values), edges, fill=True, color=style.BLUE)
    margin = step * max(2, steps / 20)
    axes.set_xlim(min(axes.get_xlim()[0], low - margin), max(axes.get_xlim()[1], high + margin))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=decimals == 0, steps=[1, 2, 5, 10]))
    style.plain_ticks(axes.xaxis)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
