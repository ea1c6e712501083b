"""Stacked bars of time in ranges."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from cutwise.cohort import Cohort, owners_of, tally_of
from cutwise.plots import style
from cutwise.plots.scale import mean_readings
from cutwise.signals.ranges import range_labels
from cutwise.tally import Floats, Ints

_MOST_BARS = 400
_MOST_NAMED = 20


class _Divided(NamedTuple):
    name: str
    labels: list[str]
    # A row for each distribution, where a comparison has one for each person.
    shares: Floats


def time_in_ranges(
    cohort: Cohort,
    thresholds: Any,
    *,
    groups: Mapping[str, Any] | None = None,
    names: Mapping[str, str] | None = None,
    width: float = 9,
) -> Figure:
    """A stacked bar for each subject, by rising mean reading, below a bar for the mean of each group.

    thresholds: a list, a preset's name or a result; or several, in a sequence or a mapping by name.
    groups: the group of each id, such as a comparison's `group_of`.
    names: what to print in place of each id. Subjects are named only if there are at most 20.
    width: in inches. Panels that do not fit go below each other.

    Of more than 400 subjects, about 400 are drawn, evenly spaced within each group. The means are of all,
    by any survey weights. A cohort that was read with `by` has a bar for each period of each subject.
    """
    sets, tally = style.titled_sets(cohort, thresholds), tally_of(cohort)
    divided = [
        _Divided(name, range_labels(values, tally.decimals), tally.shares(values))
        for name, values in sets.items()
    ]
    members = _members(cohort, groups or {})
    kept = min(1, _MOST_BARS / len(cohort))
    shown = {
        name: style.evenly(places, max(1, round(kept * len(places)))) for name, places in members.items()
    }
    is_named = len(cohort) <= _MOST_NAMED
    body = 0.2 * len(cohort) + 0.15 * len(members) if is_named else max(2.6, 0.3 * len(members))
    legend = 0.2 * max(-(-len(each.labels) // 3) for each in divided)
    figure, panels = style.panels(len(sets), width, 1.1 + legend + 0.24 * len(members) + body, narrowest=3.4)
    labels = [style.name_of(cohort, place, names) for place in range(len(cohort))] if is_named else None
    for axes, each in zip(panels, divided, strict=True):
        title = (
            f"{style.literal(each.name, 26)} {style.unit_suffix(cohort.unit, cohort.epoch_seconds)}".strip()
        )
        _draw(axes, cohort, each, title, members, shown, labels, body)
    note = (
        f"{style.row_noun(cohort).capitalize()}s are in the order of their mean reading, lowest at the top."
    )
    if (count := sum(map(len, shown.values()))) < len(cohort):
        note += f" {count} of the {len(cohort):,} are drawn, evenly spaced; the means are of all."
    if tally.weights is not None:
        note += f" In the means, e{style.weighting(cohort)[1:]}"
    style.footnote(figure, note)
    return figure


def _members(cohort: Cohort, groups: Mapping[str, Any]) -> dict[str, Ints]:
    """The places of each group's subjects, by rising mean reading."""
    order = np.argsort(mean_readings(tally_of(cohort)), kind="stable")
    if not groups:
        return {"all": order}
    members = style.members_of([cohort.ids[place] for place in order], groups)
    return {group: order[places] for group, places in members.items()}


def _draw(
    axes: Axes,
    cohort: Cohort,
    thresholds: _Divided,
    title: str,
    members: Mapping[str, Ints],
    shown: Mapping[str, Ints],
    labels: list[str] | None,
    body: float,
) -> None:
    """The vertical axis runs downwards, in about inches."""
    colours = style.range_colours(len(thresholds.labels))
    ticks: list[tuple[float, str]] = []
    top, weights, owners = 0.0, tally_of(cohort).each_weight, owners_of(cohort)
    for group, places in members.items():
        mean = np.average(thresholds.shares[places], axis=0, weights=weights[places], keepdims=True)
        _stack(axes, mean, top, 0.2, colours)
        _write_shares(axes, mean[0], top + 0.1, colours)
        ticks.append((top + 0.1, f"Mean, {style.literal(group, 16)}"))
        top += 0.24
    per_bar = (body - 0.15 * len(members)) / sum(map(len, shown.values()))
    for group, places in shown.items():
        top += 0.15
        height = per_bar * len(places) if labels else max(per_bar * len(places), 0.15)
        _stack(axes, thresholds.shares[places], top, height, colours)
        if labels:
            lead = f"{style.literal(group, 12)}: " if len(members) > 1 else ""
            for row, place in enumerate(places):
                ticks.append(
                    (
                        top + (row + 0.5) * per_bar,
                        lead + style.literal(labels[place], 24 if cohort.periods else 16),
                    )
                )
                axes.axhline(top + row * per_bar, color="white", linewidth=1.5)
        else:
            name = f"{style.literal(group, 16)}\n" if len(members) > 1 else ""
            ticks.append((top + height / 2, f"{name}n = {len(np.unique(owners[members[group]])):,}"))
        top += height
    axes.set_yticks(*zip(*ticks, strict=True))
    axes.set(xlim=(0, 1), ylim=(top, 0), xlabel="Time in range")
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(
        [Patch(color=colour) for colour in colours],
        [label.replace(">=", "≥") for label in thresholds.labels],
        title=title,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2 if len(colours) == 4 else 3,
        fontsize=style.SMALL,
        title_fontsize=style.NORMAL,
        alignment="left",
        frameon=False,
        handlelength=1,
        handletextpad=0.4,
        columnspacing=1,
        borderaxespad=0,
    )


def _stack(axes: Axes, shares: Floats, top: float, height: float, colours: Floats) -> None:
    """One outline per range, not a rectangle per subject, which keeps a vector file small and seamless."""
    edges = np.linspace(top, top + height, len(shares) + 1)
    for ends, colour in zip(np.cumsum(shares, axis=1).T[::-1], colours[::-1], strict=True):
        axes.stairs(ends, edges, orientation="horizontal", fill=True, color=colour, linewidth=0)


def _write_shares(axes: Axes, shares: Floats, height: float, colours: Floats) -> None:
    for share, end, colour in zip(shares, np.cumsum(shares), colours, strict=True):
        if share >= 0.1:
            ink = "black" if colour[1] > 0.52 else "white"
            text = ">99%" if 0.995 <= share < 1 else f"{share:.0%}"
            axes.text(end - share / 2, height, text, ha="center", va="center", color=ink, fontsize=7)
