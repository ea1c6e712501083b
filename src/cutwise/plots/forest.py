"""The forest plot of a comparison's effects."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cutwise.analysis.effects import FEW_SUBJECTS, NAMES, STEP, Shown, shown
from cutwise.analysis.threshold_sets import DATA_DRIVEN
from cutwise.errors import CutwiseError
from cutwise.plots import style

if TYPE_CHECKING:
    from cutwise.analysis.compare import Comparison

_ROW_INCHES = 0.2
# One wild interval must not squeeze the others into a dot.
_MOST_TIMES_TYPICAL = 6
_LARGEST_RATIO = 1000


def effects(comparison: "Comparison", outcome: str | None = None, *, width: float = 9) -> Figure:
    """What goes with moving time from the reference range to each other range, with its 95% interval.

    comparison: what `cutwise.compare` returned for one or more outcomes.
    outcome: the one to draw. By default each gets a panel.
    width: in inches. Panels that do not fit go below each other.
    """
    described = getattr(comparison, "outcomes", None)
    if described is None or not hasattr(comparison, "effect_steps"):
        raise CutwiseError("Expected what cutwise.compare returns when it is given an outcome.")
    kinds = dict(described.select("outcome", "model").iter_rows())
    if outcome is not None and outcome not in kinds:
        raise CutwiseError(f"The comparison has no outcome {outcome!r}. Choose one of: {', '.join(kinds)}.")
    found = {name: shown(comparison, name) for name in kinds if outcome in (None, name)}
    rows = [each for own in found.values() for each in own]
    if not rows:
        raise CutwiseError("There is only one range, so no time can move. Use a larger k.")
    lines = len(rows) / len(found) + 1.4 * len({each.set for each in rows})
    figure, panels = style.panels(len(found), width, 1.2 + _ROW_INCHES * lines, narrowest=4.4)
    unit = style.unit_suffix(comparison.result.unit, comparison.result.epoch_seconds)
    for axes, (name, own) in zip(panels, found.items(), strict=True):
        _draw(axes, own, is_ratio=kinds[name] != "linear")
        style.set_title(axes, name)
        what = f"in {style.literal(name, 20)}" if kinds[name] == "linear" else "(logarithmic scale)"
        # The labels of the rows take half of a narrow panel.
        axes.set_xlabel(
            (" " if width / len(found) > 5 else "\n").join((NAMES[kinds[name]].capitalize(), what))
        )
        axes.set_ylabel(f"Range {unit}".strip())
    note = "Each row moves 10 percentage points of time from the set's reference range, with a 95% interval."
    if any(each.step < STEP for each in rows):
        note += " Where 10 points lie outside the data, the row gives its smaller step."
    if any(each.rests_on_few for each in rows):
        note += f" Hollow: it rests on fewer than {FEW_SUBJECTS} subjects."
    style.footnote(figure, note + " An arrow marks what runs off the scale.")
    return figure


def _draw(axes: Axes, rows: list[Shown], *, is_ratio: bool) -> None:
    limits = _limits(rows, is_ratio)
    labels: dict[float, str] = {}
    height, headings = 0.0, []
    for name, own in groupby(rows, key=lambda each: each.set):
        members = list(own)
        headings.append(len(labels))
        labels[height] = f"{style.literal(name, 20)}, from {members[0].reference.replace('>=', '≥')}"
        for each in members:
            height += 1
            points = f"{100 * each.step:g} point{'s' * (each.step != 0.01)}"
            labels[height] = each.range.replace(">=", "≥") + f" ({points})" * (each.step < STEP)
            _draw_row(axes, each, height, limits)
        height += 1.4
    axes.axvline(int(is_ratio), color=style.GREY, linewidth=0.8, linestyle="--", zorder=0)
    axes.set_yticks(list(labels), list(labels.values()))
    for place in headings:
        axes.get_yticklabels()[place].set_fontweight("bold")
    axes.tick_params(axis="y", length=0, pad=6)
    axes.spines["left"].set_visible(False)
    if is_ratio:
        axes.set_xscale("log")
        axes.set_xticks(_ratio_ticks(*limits))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5))
    style.plain_ticks(axes.xaxis)
    axes.set(xlim=limits, ylim=(height - 0.7, -0.7))


def _draw_row(axes: Axes, each: Shown, height: float, limits: tuple[float, float]) -> None:
    if each.value is None:
        place = axes.get_yaxis_transform()
        axes.text(
            0.01, height, "no estimate", transform=place, fontsize=style.SMALL, color=style.GREY, va="center"
        )
        return
    colour = style.BLUE if each.set == DATA_DRIVEN else style.GREY
    ends = [each.value if end is None else end for end in (each.low, each.high)]
    axes.plot(np.clip(ends, *limits), [height] * 2, color=colour, linewidth=1.2)
    for limit, is_beyond, arrow in (
        (limits[0], ends[0] < limits[0], "<"),
        (limits[1], ends[1] > limits[1], ">"),
    ):
        if is_beyond:
            axes.plot(limit, height, marker=arrow, markersize=4, color=colour, clip_on=False)
    if limits[0] <= each.value <= limits[1]:
        face = "white" if each.rests_on_few else colour
        axes.plot(each.value, height, marker="s", markersize=4.5, color=colour, markerfacecolor=face)


def _limits(rows: list[Shown], is_ratio: bool) -> tuple[float, float]:
    ends = np.array([end for each in rows for end in (each.low, each.value, each.high) if end is not None])
    ends = np.log(ends) if is_ratio else ends
    most = _MOST_TIMES_TYPICAL * np.quantile(np.abs(ends), 0.75) if len(ends) else 0
    if is_ratio:
        most = min(most, np.log(_LARGEST_RATIO))
    low, high = np.clip([ends.min(initial=0), ends.max(initial=0)], -most, most)
    margin = 0.05 * (high - low) or 1
    limits = np.array([low - margin, high + margin])
    first, last = np.exp(limits) if is_ratio else limits
    return float(first), float(last)


def _ratio_ticks(low: float, high: float) -> list[float]:
    """Round numbers, few enough to be read, with 1 among them."""
    if high < 4 * low:
        ticks = [float(tick) for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)]
    else:
        digits = (1, 2, 5) if high < 150 * low else (1,) if high > 1000 * low else (1, 3)
        ticks = [float(f"{digit}e{power}") for power in range(-4, 5) for digit in digits]
    return [tick for tick in ticks if low <= tick <= high]
