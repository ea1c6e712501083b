"""The cohort's grid for two signals, and each signal's ranges within the other's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from cutwise.analysis.joint.grid import Joint, cohort_of, share_text
from cutwise.errors import CutwiseError
from cutwise.fitting import Result
from cutwise.plots import style
from cutwise.tally import Floats

# With more ranges than this, there is no room for numbers, and only some ranges are named.
_MOST_WRITTEN = 9
_MOST_NAMED = 16


def joint(found: Joint, *, width: float = 11) -> Figure:
    """The mean time in each cell; then how the time in each range of one signal divides among the other's.

    found: what `cutwise.joint` returned.
    width: in inches. Panels that do not fit go below each other.
    """
    if not isinstance(found, Joint):
        raise CutwiseError(f"Expected what cutwise.joint returns, not {type(found).__name__}.")
    shares = found.mean_share
    names = [style.literal(name, 20) for name in found.signals]
    titles = [_title(name, result) for name, result in zip(names, found.results.values(), strict=True)]
    labels = [[label.replace(">=", "≥") for label in result.labels] for result in found.results.values()]
    ranges = min(max(shares.shape), _MOST_NAMED)
    # The grid needs a row to itself unless all three fit side by side.
    figure, panels = style.panels(3, width, 2.1 + 0.36 * ranges, narrowest=3.3 if width >= 10 else width)
    _draw_grid(panels[0], shares, titles, labels)
    for axes, own, grid in zip(panels[1:], (0, 1), (shares, shares.T), strict=True):
        _draw_within(axes, grid, labels[own], labels[1 - own], titles[1 - own])
        axes.set(ylabel=titles[own], xlabel=f"Share of the time in that range of {names[own]}")
    style.footnote(
        figure,
        f"{found.n_subjects:,} subject{'s' * (found.n_subjects != 1)}. "
        f"{style.weighting(cohort_of(found))} The "
        "bars divide the rows and the columns of the grid, so they mix differences between people with those "
        "within one.",
    )
    return figure


def _title(name: str, result: Result) -> str:
    suffix = style.unit_suffix(result.unit, result.epoch_seconds)
    # Not "steps (steps/min)".
    return suffix[1:-1] if name == result.unit else f"{name} {suffix}".strip()


def _draw_grid(axes: Axes, shares: Floats, titles: list[str], labels: list[list[str]]) -> None:
    axes.pcolormesh(shares, cmap="Blues", vmin=0, edgecolors="white", linewidth=6 / max(shares.shape))
    if max(shares.shape) <= _MOST_WRITTEN:
        size = style.SMALL if shares.shape[1] <= 5 else 5.5
        for (row, column), share in np.ndenumerate(shares):
            ink = "white" if share > 0.6 * shares.max() else "black"
            axes.text(
                column + 0.5, row + 0.5, share_text(share), ha="center", va="center", color=ink, size=size
            )
        axes.set_title("Mean time in each cell", fontsize=style.NORMAL, loc="left")
    else:
        title = f"Mean time in each cell; the darkest is {share_text(shares.max())}"
        axes.set_title(title, fontsize=style.NORMAL, loc="left")
    rows, columns = (style.evenly(np.arange(count), _MOST_NAMED) for count in shares.shape)
    is_tight = max(map(len, labels[1])) * len(columns) > 36
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}
    axes.set_yticks(rows + 0.5, [labels[0][at] for at in rows])
    axes.set_xticks(columns + 0.5, [labels[1][at] for at in columns], **slant)
    axes.set(ylabel=titles[0], xlabel=titles[1])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_within(axes: Axes, grid: Floats, outer: list[str], inner: list[str], title: str) -> None:
    """A bar for each row of the grid, from the lowest range up, and one for all the time below them."""
    rows = np.vstack((grid.sum(axis=0), grid))
    totals = rows.sum(axis=1, keepdims=True)
    within = np.divide(rows, totals, out=np.zeros_like(rows), where=totals > 0)
    heights, ends = np.append(-1.3, np.arange(len(grid))), np.cumsum(within, axis=1)
    colours = style.range_colours(len(inner))
    for column, colour in enumerate(colours):
        starts = ends[:, column] - within[:, column]
        axes.barh(heights, within[:, column], 0.82, starts, color=colour, linewidth=0)
        for row in np.flatnonzero(within[:, column] >= 0.1) if len(outer) <= _MOST_NAMED else ():
            share, ink = within[row, column], "black" if colour[1] > 0.52 else "white"
            text = ">99%" if 0.995 <= share < 1 - 1e-12 else f"{share:.0%}"
            axes.text(
                starts[row] + share / 2, heights[row], text, ha="center", va="center", color=ink, size=7
            )
    for row in np.flatnonzero(totals == 0) if len(outer) <= _MOST_NAMED else ():
        axes.text(0.5, heights[row], "no time", ha="center", va="center", color=style.GREY, size=7)
    shown = style.evenly(np.arange(len(outer)), _MOST_NAMED)
    axes.set_yticks([heights[0], *shown], ["All", *(outer[at] for at in shown)])
    axes.set(xlim=(0, 1), ylim=(heights[0] - 0.6, heights[-1] + 0.5))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    listed = style.evenly(np.arange(len(inner)), _MOST_NAMED)
    axes.legend(
        [Patch(color=colours[at]) for at in listed],
        [inner[at] for at in listed],
        title=title + ", some of its ranges" * (len(listed) < len(inner)),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2 if len(inner) == 4 or max(map(len, inner)) > 14 else 3,
        fontsize=style.SMALL,
        title_fontsize=style.NORMAL,
        alignment="left",
        frameon=False,
        handlelength=1,
        handletextpad=0.4,
        columnspacing=1,
        borderaxespad=0,
    )
