"""The readings' distributions beside what the ranges keep of them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cutwise.cohort import Cohort, tally_of
from cutwise.fitting.checks import measure_for
from cutwise.losses import Measure, curves
from cutwise.losses.text import format_loss
from cutwise.plots import style
from cutwise.plots.scale import Scale, mean_readings, time_below, time_between
from cutwise.signals.ranges import format_number, format_thresholds
from cutwise.tally import Floats, Tally

_MOST_CURVES = 200
_GRID = 200
_CELLS_AT_ONCE = 2**20


def quantile_curves(
    cohort: Cohort, thresholds: Any, *, p: float = 2, grid: int = 200, width: float = 9
) -> Figure:
    """Each subject's quantile curve, and beside it the straight pieces that time in ranges keeps of it.

    thresholds: a list, a preset's name or a result; or several, in a sequence or a mapping by name.
    p, grid: as in `fit`. Where the readings have a long tail, such as activity counts, the loss lies in a
        sliver of the curves. A last panel then shows how the L1 loss by these settings builds up.
    width: in inches. Panels that do not fit go below each other.

    Of more than 200 subjects, 200 are drawn, evenly spaced by their mean reading.
    """
    sets, tally = style.titled_sets(cohort, thresholds), tally_of(cohort)
    measure = measure_for(cohort, "L1", p, grid)
    shown = tally.take(style.evenly(np.argsort(mean_readings(tally)), _MOST_CURVES))
    has_tail = Scale.of(tally).linear_to is not None
    figure, panels = style.panels(1 + len(sets) + has_tail, width, 2.9 if has_tail else 3.2)
    first, *others = panels[: 1 + len(sets)]
    full = curves.quantile_curves(shown, _GRID)
    _draw_curves(first, full, style.GREY)
    style.set_title(first, "All readings")
    for axes, (name, values) in zip(others, sets.items(), strict=True):
        axes.sharey(first)
        _draw_curves(axes, curves.summarised_curves(shown, shown.cuts(values), _GRID), style.BLUE)
        style.set_title(axes, f"Linearised: {name}")
    for axes in (first, *others):
        if style.is_leftmost(axes):
            axes.set_ylabel(style.reading_label(cohort.unit, cohort.epoch_seconds))
    first.autoscale(axis="y")
    rows = style.row_noun(cohort)
    note = f"One line per {rows}."
    if len(shown) < len(cohort):
        note = f"{len(shown)} of the {len(cohort):,} {rows}s are drawn, evenly spaced by mean reading."
    if has_tail:
        # The loss is on the readings' own scale. A logarithmic axis would show gaps that cost nothing.
        style.plain_ticks(first.yaxis)
        note += _leave_out_peaks(first, full, sets.values())
        _draw_losses(panels[-1], tally, sets, measure)
        note += f" The loss is of all subjects. {style.weighting(cohort)}"
    beyond = _mark_all(others, sets.values(), first.set_ylim(first.get_ylim()), "y")
    style.footnote(figure, note + beyond)
    return figure


def _leave_out_peaks(axes: Axes, heights: Floats, sets: Iterable[Sequence[float]]) -> str:
    """A few subjects' highest readings would flatten all the curves."""
    top = 1.15 * max(np.median(heights[:, -1]), *(max(values, default=0) for values in sets))
    if not 0 < top < heights.max():
        return ""
    axes.set_ylim(-0.02 * top, top)
    return f" Curves go on above the panels, up to {heights.max():,.6g}."


def _draw_losses(axes: Axes, tally: Tally, sets: Mapping[str, Sequence[float]], measure: Measure) -> None:
    """Each set's L1, summed from the lowest level of the curves up, so that its line ends at its loss."""
    sums, levels = np.zeros((len(sets), measure.grid + 2)), np.linspace(0, 1, measure.grid + 2)
    for part in tally.normalised().chunks(max(1, _CELLS_AT_ONCE // len(levels))):
        full = curves.quantile_curves(part, measure.grid)
        for row, values in zip(sums, sets.values(), strict=True):
            gaps = np.abs(curves.summarised_curves(part, part.cuts(values), measure.grid) - full)
            row += part.each_weight @ gaps**measure.p
    totals = np.cumsum(sums, axis=1) / (len(tally) * (measure.grid + 1))
    lines = [
        axes.plot(levels, row, color=colour, linestyle=dashes, linewidth=1.6, clip_on=False)[0]
        for row, colour, dashes in zip(totals, cycle(style.DISTINCT), cycle(("-", "--", "-.")))
    ]
    names = [
        f"{style.literal(name, 22)}: {format_loss(row[-1])}" for name, row in zip(sets, totals, strict=True)
    ]
    axes.legend(lines, names, loc="upper left", fontsize=style.SMALL, frameon=False)
    axes.set(xlim=(0, 1), ylim=(0, None), xlabel="Time spent below", ylabel="L1 loss so far")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.plain_ticks(axes.yaxis)
    style.set_title(axes, "Where the loss arises")


def histogram(cohort: Cohort, thresholds: Any, *, subject: str | None = None, width: float = 9) -> Figure:
    """The histogram of the readings, and beside it the few bins into which thresholds merge it.

    thresholds: a list, a preset's name or a result; or several, in a sequence or a mapping by name.
    subject: the id of one subject. Without it, all are averaged, by any survey weights.
    width: in inches. Panels that do not fit go below each other.
    """
    sets = style.titled_sets(cohort, thresholds)
    tally = tally_of(cohort if subject is None else cohort.subset([subject]))
    below, scale = time_below(tally), Scale.of(tally)
    edges = scale.bin_edges(tally)

    def densities(edges: Floats) -> Floats:
        return np.asarray(time_between(tally, below, edges) / np.diff(edges))

    fine = densities(edges)
    figure, (first, *others) = style.panels(1 + len(sets), width, 2.8, sharex=True, sharey=True)
    first.stairs(fine, edges, fill=True, color=style.GREY)
    style.set_title(first, "All readings" if subject is None else f"Readings of {subject}")
    for axes, (name, values) in zip(others, sets.items(), strict=True):
        inner = [value for value in values if edges[0] < value < edges[-1]]
        merged = np.array([edges[0], *inner, edges[-1]])
        colours = style.range_colours(len(values) + 1)[np.searchsorted(values, edges[0], side="right") :]
        axes.bar(merged[:-1], densities(merged), np.diff(merged), align="edge", color=colours, alpha=0.85)
        axes.stairs(fine, edges, color="black", linewidth=0.6)
        style.set_title(axes, f"Merged: {name}")
    unit = style.reading_label(cohort.unit, cohort.epoch_seconds)
    per = unit.partition("(")[2].removesuffix(")") or "unit"
    for axes in figure.axes:
        axes.set_xlabel(unit)
        axes.set_xlim(edges[0], edges[-1])
        if scale.linear_to:
            axes.set_xscale("symlog", linthresh=scale.linear_to)
            axes.set_yscale("log")
            style.plain_ticks(axes.xaxis)
        axes.yaxis.set_major_formatter(style.short_percent)
        if style.is_leftmost(axes):
            axes.set_ylabel(f"Time per {per}")
    beyond = _mark_all(others, sets.values(), (edges[0], edges[-1]), "x")
    note = f"{style.weighting(cohort)} " if subject is None and cohort.n_subjects > 1 else ""
    if scale.linear_to:
        note += f"Heights are on a logarithmic scale, as are readings above {scale.linear_to:g}."
    else:
        note += "The area of a bar is the time in its range."
    style.footnote(figure, note + beyond)
    return figure


def _draw_curves(axes: Axes, heights: Floats, colour: str) -> None:
    levels = np.broadcast_to(np.linspace(0, 1, heights.shape[1]), heights.shape)
    is_crowded = len(heights) > 20
    lines = LineCollection(
        list(np.stack((levels, heights), axis=-1)),
        colors=colour,
        linewidths=0.6 if is_crowded else 1.2,
        alpha=float(np.clip(3 / np.sqrt(len(heights)), 0.2, 0.9)),
        # As paths, so many lines make a file of megabytes that is slow to show.
        rasterized=is_crowded,
    )
    axes.add_collection(lines)
    axes.set_xlim(0, 1)
    axes.set_xlabel("Time spent below")
    axes.xaxis.set_major_formatter(PercentFormatter(1))


def _mark_all(
    panels: Sequence[Axes], sets: Iterable[Sequence[float]], limits: tuple[float, float], direction: str
) -> str:
    """Mark each set in its panel. Returns a remark on any thresholds outside `limits`."""
    beyond = set()
    for axes, values in zip(panels, sets, strict=True):
        inner = [value for value in values if limits[0] < value < limits[1]]
        _mark(axes, inner, direction)
        beyond |= set(values) - set(inner)
    return f" Thresholds off the scale: {format_thresholds(sorted(beyond))}." if beyond else ""


def _mark(axes: Axes, values: Sequence[float], direction: str) -> None:
    """Draw the thresholds, and write them at the panel's far side, moved apart where they would overlap."""
    for value in values:
        line = axes.axhline if direction == "y" else axes.axvline
        line(value, color=style.VERMILION, linewidth=0.8, linestyle="--")
    if not 0 < len(values) <= 12:
        return
    along = int(direction == "y")
    places = (axes.transScale + axes.transLimits).transform(np.column_stack((values, values)))[:, along]
    room = np.arange(len(values)) * 0.055
    pushed_up = np.maximum.accumulate(places - room)
    pushed_down = np.minimum.accumulate((places - room)[::-1])[::-1]
    for value, place in zip(values, (pushed_up + pushed_down) / 2 + room, strict=True):
        common: dict[str, Any] = {
            "transform": axes.transAxes,
            "fontsize": style.SMALL,
            "color": style.VERMILION,
        }
        if along:
            axes.text(1.02, place, format_number(value), va="center", **common)
        else:
            axes.text(place, 1.01, format_number(value), ha="center", va="bottom", rotation=90, **common)
    if not along:
        longest = max(len(format_number(value)) for value in values)
        axes.set_title(axes.get_title("left"), fontsize=style.NORMAL, loc="left", pad=7 + 5.2 * longest)
