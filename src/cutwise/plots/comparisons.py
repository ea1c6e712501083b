"""Time in each range, group by group and period by period."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cutwise.analysis.sample import Sample
from cutwise.analysis.threshold_sets import DATA_DRIVEN
from cutwise.cohort import Cohort, tally_of
from cutwise.errors import CutwiseError
from cutwise.fitting.thresholds import Thresholds, resolve
from cutwise.plots import style
from cutwise.signals.ranges import range_labels
from cutwise.tally import Floats

if TYPE_CHECKING:
    from cutwise.analysis.compare import Comparison

_MOST_DOTS = 150
_MOST_PERIODS_NAMED = 10
_TINT = "#F4F6F8"
# Steps of the golden ratio spread dots evenly, with no random numbers.
_GOLDEN = 0.6180339887


def groups(cohort: Cohort, thresholds: Thresholds, groups: Mapping[str, Any], *, width: float = 9) -> Figure:
    """A panel for each range: a dot for each subject's time in it, and each group's mean with a 95% interval.

    thresholds: a list, a preset's name or a result.
    groups: the group of each id, such as a comparison's `group_of`.
    width: in inches. Panels that do not fit go below each other.

    Of a group of more than 150 subjects, 150 are drawn, evenly spaced by their time. The means are of all.
    """
    values = resolve(cohort, thresholds)
    tally, sample = tally_of(cohort), Sample.of(cohort)
    members = style.members_of(sample.ids, groups)
    members.pop(style.NO_GROUP, None)
    shares, labels = sample.per_subject(tally.shares(values)), range_labels(values, tally.decimals)
    figure, panels = style.panels(len(labels), width, 1.3 + 0.6 * len(members), narrowest=1.7, sharey=True)
    sizes = (
        np.full(len(sample), 9.0) if sample.weights is None else 9 * sample.weights / sample.weights.mean()
    )
    for row, places in enumerate(members.values()):
        means = sample.means(shares[places], places).rows("mean")
        for axes, times, mean in zip(panels, shares.T, means, strict=True):
            _draw_dots(axes, times[places], sizes[places].clip(1, 80), row)
            _draw_estimate(axes, row + 0.3, mean["mean"], mean["low"], mean["high"], is_across=True)
    names = [f"{style.literal(name, 16)}\nn = {len(places):,}" for name, places in members.items()]
    for axes, label in zip(panels, labels, strict=True):
        axes.set_yticks(range(len(members)), names)
        axes.set(ylim=(len(members) - 0.45, -0.45), xlabel="Time in range")
        axes.tick_params(axis="y", length=0, labelleft=style.is_leftmost(axes))
        axes.spines["left"].set_visible(False)
        axes.set_facecolor(_TINT)
        # An interval of few subjects can reach beyond what a share can be.
        low, high = axes.get_xlim()
        axes.set_xlim(max(low, -0.04 * min(high, 1)), min(high, 1.02))
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(style.short_percent)
        style.set_title(axes, label.replace(">=", "≥"), style.unit_suffix(cohort.unit, cohort.epoch_seconds))
    note = (
        "A dot for each subject, and below them the mean with its 95% interval. Each panel has its own scale."
    )
    if sample.survey:
        note += f" Means and the dots' areas follow the weights in {sample.survey.weights_column}."
    if cohort.periods is not None:
        note += " A subject's time is the mean of its periods'."
    if max(map(len, members.values())) > _MOST_DOTS:
        note += f" At most {_MOST_DOTS} of a group are drawn, evenly spaced; the means are of all."
    style.footnote(figure, note)
    return figure


def periods(comparison: "Comparison", *, width: float = 9) -> Figure:
    """A panel for each data-driven range: each period's mean change from the first, with a 95% interval.

    comparison: what `cutwise.compare` returned for a cohort that was read with `by`.
    width: in inches. Panels that do not fit go below each other.
    """
    changes = getattr(comparison, "changes", None)
    if changes is None or changes.is_empty():
        raise CutwiseError(
            "Expected what cutwise.compare returns for a cohort with two or more periods. Read it with by=."
        )
    by_range = changes.filter(set=DATA_DRIVEN).partition_by("range")
    names = [changes["first"][0], *by_range[0]["period"]]
    named = range(0, len(names), -(-len(names) // _MOST_PERIODS_NAMED))
    by = comparison.result.by or ""
    narrowest = 1.7 if len(names) <= 3 else 2.6
    figure, panels = style.panels(len(by_range), width, 2.5, narrowest=narrowest, sharey=True)
    unit = style.unit_suffix(comparison.result.unit, comparison.result.epoch_seconds)
    for axes, rows in zip(panels, by_range, strict=True):
        axes.axhline(0, color=style.GREY, linewidth=0.8, linestyle="--", zorder=0)
        axes.plot(0, 0, marker="s", markersize=4.5, color=style.BLUE, markerfacecolor="white")
        for place, row in enumerate(rows.select("change", "low", "high").iter_rows(), 1):
            _draw_estimate(axes, place, *row, is_across=False)
        texts = [style.literal(names[place], 14) for place in named]
        is_crowded = sum(map(len, texts)) > 9 * narrowest
        axes.set_xticks(named, texts, rotation=40 * is_crowded, ha="right" if is_crowded else "center")
        axes.set(xlim=(-0.5, len(names) - 0.5), xlabel=style.literal(by, 24))
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:+.6g}" if abs(share) > 1e-12 else "0")
        if style.is_leftmost(axes):
            axes.set_ylabel("Change (points of time)")
        style.set_title(axes, rows["range"][0].replace(">=", "≥"), unit)
    first = style.period_name(names[0], by)
    note = f"The mean change from {first} among the subjects with both periods, with its 95% interval."
    if changes.filter(set=DATA_DRIVEN).drop_nulls("change")["low"].has_nulls():
        note += " A cross has too few subjects for an interval."
    if weights := comparison.result.survey_weights:
        note += f" Weighted by {weights}."
    style.footnote(figure, note)
    return figure


def _draw_dots(axes: Axes, times: Floats, sizes: Floats, row: int) -> None:
    shown = style.evenly(np.argsort(times, kind="stable"), _MOST_DOTS)
    heights = row - 0.3 + 0.42 * ((0.5 + _GOLDEN * np.arange(len(shown))) % 1)
    # As paths, so many dots make a large file.
    is_crowded = len(shown) > 30
    axes.scatter(
        times[shown], heights, sizes[shown], style.GREY, alpha=0.45, linewidths=0, rasterized=is_crowded
    )


def _draw_estimate(
    axes: Axes, place: float, value: float | None, low: float | None, high: float | None, *, is_across: bool
) -> None:
    def draw(values: list[float], **look: Any) -> None:
        places = [place] * len(values)
        axes.plot(*((values, places) if is_across else (places, values)), color=style.BLUE, **look)

    if low is not None and high is not None:
        draw([low, high], linewidth=1.4)
    if value is not None:
        # Without its interval, a square would look the surest of all.
        draw([value], marker="x" if low is None else "s", markersize=4.5)
