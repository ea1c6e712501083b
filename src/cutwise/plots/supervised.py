"""How well each choice of thresholds explains an outcome."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from cutwise.errors import CutwiseError
from cutwise.plots import style
from cutwise.signals.ranges import format_number, format_thresholds
from cutwise.tally import Floats

if TYPE_CHECKING:
    from cutwise.analysis.supervise import Supervision
    from cutwise.analysis.supervise.finding import Finding

# Candidates that span more than this factor are unreadable on a linear axis.
_WIDE_SPAN = 50
_NOTES = {
    1: "The dashed line is the 5% critical value, which allows for the search. The dot is the best "
    "threshold, and the shade its 95% span.",
    2: "The dot is the best pair, and the box its 95% spans. Pale pairs can be told from the best. The white "
    "line, also on the scale, is the 5% critical value, which allows for the search.",
    3: "Each curve is the highest statistic with one threshold held in place. The dashed line is the 5% "
    "critical value, which allows for the search. The dot is the best threshold, and the shade its 95% span.",
}


def supervise(found: "Supervision", *, width: float = 9) -> Figure:
    """The score statistic against the threshold, or a map for two, with the critical value and the span.

    found: what `cutwise.supervise` returned. Each outcome has its own panels.
    width: in inches. Panels that do not fit go below each other.
    """
    if not hasattr(found, "findings"):
        raise CutwiseError(f"Expected what cutwise.supervise returns, not {type(found).__name__}.")
    free, count = len(found.findings[0].free), len(found.findings)
    if free == 2:
        figure, panels = style.panels(count, width, 4.4 if width > 5 else 3.6, narrowest=4)
        for axes, finding in zip(panels, found.findings, strict=True):
            _draw_map(axes, finding)
    else:
        narrowest = max(2.6, width / 3 - 0.01)
        figure, panels = style.panels(count * free, width, 3, narrowest=narrowest)
        for place, axes in enumerate(panels):
            _draw_profile(axes, found.findings[place // free], place % free)
    style.footnote(figure, _NOTES[free])
    return figure


def _draw_profile(axes: Axes, finding: "Finding", number: int) -> None:
    at, landscape = finding.free[number], finding.landscape
    value, (low, high) = finding.thresholds[at], finding.intervals[at]
    axes.axvspan(low, high, color=style.PALE, alpha=0.6, linewidth=0)
    axes.plot(*_with_gaps(finding, landscape.profiles[number]), color=style.BLUE, linewidth=1.2)
    axes.axhline(finding.critical, color=style.GREY, linewidth=0.9, linestyle="--")
    axes.plot(value, finding.statistic, "o", color=style.VERMILION, markersize=5)
    axes.set_ylim(0, 1.08 * max(finding.statistic, finding.critical) or 1)
    if _is_wide(landscape.values):
        axes.set_xscale("log")
    style.plain_ticks(axes.xaxis)
    axes.set_xlabel(f"Threshold {style.unit_suffix(finding.fitted.unit, finding.fitted.epoch_seconds)}")
    if style.is_leftmost(axes):
        axes.set_ylabel("Score statistic")
    span = f"{format_number(value)} ({format_number(low)} to {format_number(high)})"
    style.set_title(axes, finding.outcome, span)


def _draw_map(axes: Axes, finding: "Finding") -> None:
    landscape, (first, second) = finding.landscape, finding.free
    assert landscape.surface is not None
    assert landscape.kept is not None
    is_wide = _is_wide(landscape.values)
    values, surface = _with_gaps(finding, landscape.surface.T)
    kept = _with_gaps(finding, landscape.kept.T.astype(np.float64))[1]
    top = 1.03 * max(finding.statistic, finding.critical) or 1
    mesh = axes.pcolormesh(values, values, surface, vmin=0, vmax=top, shading="nearest", rasterized=True)
    ruled_out = np.where(np.isfinite(surface) & (kept == 0), 0.0, np.nan)
    axes.pcolormesh(values, values, ruled_out, cmap="Greys", alpha=0.6, shading="nearest", rasterized=True)
    if np.nanmin(surface) < finding.critical < finding.statistic:
        axes.contour(values, values, surface, [finding.critical], colors="white", linewidths=0.9)
    (left, right), (bottom, upper) = finding.intervals[first], finding.intervals[second]
    box = Rectangle(
        (left, bottom), right - left, upper - bottom, fill=False, color=style.VERMILION, linewidth=1
    )
    axes.add_patch(box)
    best = finding.thresholds[first], finding.thresholds[second]
    axes.plot(*best, "o", color=style.VERMILION, markeredgecolor="white", markersize=6, clip_on=False)
    unit = style.unit_suffix(finding.fitted.unit, finding.fitted.epoch_seconds)
    if is_wide:
        axes.set(xscale="log", yscale="log")
    scale = axes.xaxis.get_transform()
    ends = scale.transform(values[[0, -1]])
    limits = scale.inverted().transform(ends + np.ptp(ends) * np.array([-0.03, 0.03]))
    axes.set(xlim=limits, ylim=limits, xlabel=f"Lower threshold {unit}", ylabel=f"Upper threshold {unit}")
    axes.set_box_aspect(1)
    for axis in (axes.xaxis, axes.yaxis):
        style.plain_ticks(axis)
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.04, 0, 0.04, 1)))
    bar.ax.axhline(finding.critical, color="white", linewidth=1.5)
    bar.ax.tick_params(labelsize=style.SMALL)
    bar.set_label("Score statistic", fontsize=style.NORMAL)
    style.set_title(axes, finding.outcome, format_thresholds(best))


def _is_wide(values: Floats) -> bool:
    return bool(0 < _WIDE_SPAN * values[0] < values[-1])


def _with_gaps(finding: "Finding", statistics: Floats) -> tuple[Floats, Floats]:
    """The candidates and their statistics, with blanks where a fixed threshold allows none."""
    values = finding.landscape.values
    after = np.unique(np.searchsorted(values, finding.fitted.fixed))
    after = after[(after > 0) & (after < len(values))]
    step = np.diff(values).min(initial=np.inf) / 2.5
    places, edges = np.repeat(after, 2), np.column_stack((values[after - 1] + step, values[after] - step))
    for axis in range(statistics.ndim):
        statistics = np.insert(statistics, places, np.nan, axis=axis)
    return np.insert(values, places, edges.ravel()), statistics
