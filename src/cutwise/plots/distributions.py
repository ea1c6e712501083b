"""The readings' distributions beside what the ranges keep of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cutwise.cohort import Cohort, tally_of
from cutwise.losses import curves
from cutwise.plots import style
from cutwise.signals.ranges import format_number, format_thresholds
from cutwise.tally import Floats, Tally

_MOST_CURVES = 200
_GRID = 200
_BINS = 60


def quantile_curves(cohort: Cohort, thresholds: Any, *, width: float = 9) -> Figure:
    """Each subject's quantile curve, and beside it the straight pieces that time in ranges keeps of it.

    thresholds: a list, a preset's name or a result; or several, in a sequence or a mapping by name.
    width: in inches. Panels that do not fit go below each other.

    Of more than 200 subjects, 200 are drawn, evenly spaced by their mean reading.
    """
    sets = style.titled_sets(cohort, thresholds)
    shown = tally_of(cohort).take(style.evenly(np.argsort(cohort.inspect()["mean"].to_numpy()), _MOST_CURVES))
    figure, (first, *others) = style.panels(1 + len(sets), width, 3.2, sharey=True)
    scale = _Scale.of(tally_of(cohort))
    _draw_curves(first, curves.quantile_curves(shown, _GRID), style.GREY)
    style.set_title(first, "All readings")
    for axes, (name, values) in zip(others, sets.items(), strict=True):
        _draw_curves(axes, curves.summarised_curves(shown, shown.cuts(values), _GRID), style.BLUE)
        style.set_title(axes, f"Linearised: {name}")
    for axes in figure.axes:
        if scale.linear_to:
            axes.set_yscale("symlog", linthresh=scale.linear_to)
            style.plain_ticks(axes.yaxis)
        if style.is_leftmost(axes):
            axes.set_ylabel(style.reading_label(cohort.unit, cohort.epoch_seconds))
    first.autoscale(axis="y")
    if scale.linear_to:
        first.set_ylim(bottom=-0.05 * scale.linear_to)
    beyond = _mark_all(others, sets.values(), first.set_ylim(first.get_ylim()), "y")
    note = "One line per subject."
    if len(shown) < len(cohort):
        note = f"{len(shown)} of the {len(cohort):,} subjects are drawn, evenly spaced by mean reading."
    if scale.linear_to:
        note += f" The scale is logarithmic above {scale.linear_to:g}, which bends the straight pieces."
    style.footnote(figure, note + beyond)
    return figure


def histogram(cohort: Cohort, thresholds: Any, *, subject: str | None = None, width: float = 9) -> Figure:
    """The histogram of the readings, and beside it the few bins into which thresholds merge it.

    thresholds: a list, a preset's name or a result; or several, in a sequence or a mapping by name.
    subject: the id of one subject. Without it, all are averaged, each with the same weight.
    width: in inches. Panels that do not fit go below each other.
    """
    sets = style.titled_sets(cohort, thresholds)
    tally = tally_of(cohort if subject is None else cohort.subset([subject]))
    below = np.concatenate(([0], np.cumsum(_mean_shares(tally))))
    scale = _Scale.of(tally)
    edges = scale.bin_edges(tally)

    def densities(edges: Floats) -> Floats:
        shares = np.diff(np.concatenate(([0], below[tally.cuts(edges[1:-1])], [1])))
        return np.asarray(np.maximum(shares, 0) / np.diff(edges))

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
        axes.yaxis.set_major_formatter(_small_percent)
        if style.is_leftmost(axes):
            axes.set_ylabel(f"Time per {per}")
    beyond = _mark_all(others, sets.values(), (edges[0], edges[-1]), "x")
    note = "Each subject has the same weight. " if len(tally) > 1 else ""
    if scale.linear_to:
        note += f"Heights are on a logarithmic scale, as are readings above {scale.linear_to:g}."
    else:
        note += "The area of a bar is the time in its range."
    style.footnote(figure, note + beyond)
    return figure


@dataclass(frozen=True)
class _Scale:
    """Linear; or, for readings with a long tail such as activity counts, logarithmic above `linear_to`."""

    linear_to: float | None

    @staticmethod
    def of(tally: Tally) -> "_Scale":
        ranks = np.cumsum(tally.pooled_counts * (tally.support > 0))
        typical = tally.support[np.searchsorted(ranks, ranks[-1] / 2)]
        if tally.support[0] < 0 or tally.support[-1] <= 15 * typical:
            return _Scale(None)
        return _Scale(float(10 ** np.floor(np.log10(typical))))

    def bin_edges(self, tally: Tally) -> Floats:
        """On the readings' own precision, since bins with unequal numbers of values look like a comb."""
        low, high = tally.support[[0, -1]]
        step = 0.0 if tally.decimals is None else 10.0**-tally.decimals
        end = high + step if high + step > low else low + max(1, abs(low))
        if self.linear_to:
            first, last = np.arcsinh(np.array([low, end]) / self.linear_to)
            edges = self.linear_to * np.sinh(np.linspace(first, last, _BINS))
            return np.unique(np.rint(edges / step) * step) if step else edges
        if not step:
            return np.linspace(low, end, _BINS + 1)
        steps = round((end - low) / step)
        return np.asarray(low + step * np.append(np.arange(0, steps, -(-steps // _BINS)), steps))


def _mean_shares(tally: Tally) -> Floats:
    """The share of the time at each value, averaged over the subjects."""
    shares = np.zeros(len(tally.support))
    for part in tally.chunks(8192):
        shares += np.bincount(
            part.codes, part.counts() / np.repeat(part.sizes, np.diff(part.offsets)), len(shares)
        )
    return shares / len(tally)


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


def _small_percent(share: float, _: float) -> str:
    return f"{np.format_float_positional(100 * share, 3, fractional=False, trim='-')}%"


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
