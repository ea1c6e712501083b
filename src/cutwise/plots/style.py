"""What the plots share: layout, colours, safe text, and saving."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from itertools import accumulate
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from cutwise.analysis.labels import check_spelling
from cutwise.analysis.threshold_sets import named_thresholds
from cutwise.cohort import Cohort, design_of
from cutwise.errors import CutwiseError
from cutwise.fitting.checks import require_cohort
from cutwise.plots import fonts
from cutwise.runtime.output import PathLike, whole_file
from cutwise.signals.ranges import format_thresholds
from cutwise.signals.units import COUNTS, GLUCOSE_UNITS, unit_label
from cutwise.tally import Floats, Ints

# From Okabe and Ito's palette, which people with any common colour blindness can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREY = "#666666"
PALE = "#C9CDD2"
DISTINCT = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

SMALL = 8
NORMAL = 9
FORMATS = ("png", "svg", "pdf")
NO_GROUP = "(no group)"

_MOST_GROUPS = 30
_NARROWEST_PANEL = 2.3
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def save(figure: Figure, path: PathLike) -> None:
    """Write PNG, SVG or PDF, by the suffix. The file is written whole or not at all."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise CutwiseError(f"Cannot write {path}: end its name in .png, .svg or .pdf.")
    # Journals refuse the Type 3 fonts that Matplotlib puts in a PDF otherwise.
    with whole_file(path) as scratch, rc_context({"pdf.fonttype": 42}):
        figure.savefig(scratch, format=kind, dpi=300)


def panels(
    count: int, width: float, height: float, *, narrowest: float = _NARROWEST_PANEL, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """`count` panels, each `height` inches high, as many to a row as `width` inches can hold."""
    if not isinstance(width, Real) or not 3 <= float(width) <= 100:
        raise CutwiseError(f"width is in inches, from 3 to 100, not {width!r}.")
    rows = -(-count // max(1, int(width / narrowest)))
    columns = -(-count // rows)
    figure = fonts.FigureWithFallbacks(figsize=(width, rows * height), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=SMALL, labelbottom=True, labelleft=True)
        axes.xaxis.label.set_fontsize(NORMAL)
        axes.yaxis.label.set_fontsize(NORMAL)
    return figure, grid[:count]


def is_leftmost(axes: Axes) -> bool:
    place = axes.get_subplotspec()
    return place is None or place.is_first_col()


def plain_ticks(axis: Axis) -> None:
    """Numbers in full, with no power of ten or offset to overlook."""
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_locator(NullLocator())


def short_percent(share: float, _: float) -> str:
    return f"{np.format_float_positional(100 * round(share, 15) + 0, 3, fractional=False, trim='-')}%"


def literal(text: str, most: int = 200) -> str:
    """A user's text, shortened to `most` characters, which Matplotlib will not take for a formula."""
    parts = fonts.drawable(_UNPRINTABLE.sub("\ufffd", text))
    # A character's code is longer than the character, so it may take some more room.
    most = most if all(len(part) == 1 for part in parts) else most + most // 2
    if sum(map(len, parts)) > most:
        # Ids and file names often differ only at their end.
        parts = [*_within(parts, most // 2), "…", *_within(parts[::-1], (most - 1) // 2)[::-1]]
    return "".join(parts).replace("$", r"\$")


def _within(parts: list[str], most: int) -> list[str]:
    return [part for part, end in zip(parts, accumulate(map(len, parts)), strict=True) if end <= most]


def name_of(cohort: Cohort, place: int, names: Mapping[str, str] | None = None) -> str:
    """A distribution's id, or what `names` has in its place; and its period, if it is one."""
    name = (names or {}).get(cohort.ids[place], cohort.ids[place])
    if cohort.periods is None:
        return name
    return f"{name}, {period_name(cohort.periods[place], design_of(cohort).by)}"


def period_name(label: str, by: str | None) -> str:
    """A bare number needs what it counts: week 2, visit 1."""
    return f"{by} {label}" if label.isdigit() else label


def members_of(ids: Sequence[str], groups: Mapping[str, Any]) -> dict[str, Ints]:
    """The places in `ids` of each group's subjects."""
    if not hasattr(groups, "items"):
        raise CutwiseError(f"groups must be a mapping of id to group, not a {type(groups).__name__}.")
    named = {str(name): str(group) for name, group in groups.items() if group is not None and group == group}
    check_spelling(named.values(), "groups")
    found: dict[str, list[int]] = {group: [] for group in (*named.values(), NO_GROUP)}
    for place, name in enumerate(ids):
        found[named.get(name, NO_GROUP)].append(place)
    if len(found[NO_GROUP]) == len(ids):
        raise CutwiseError(
            "groups has none of the cohort's ids. Give a mapping of id to group; see cohort.ids."
        )
    members = {group: np.array(places) for group, places in found.items() if places}
    if len(members) > _MOST_GROUPS:
        raise CutwiseError(
            f"{len(members):,} groups are too many to draw. Merge them into at most {_MOST_GROUPS}."
        )
    return members


def row_noun(cohort: Cohort) -> str:
    return "subject" if cohort.periods is None else "subject-period"


def weighting(cohort: Cohort) -> str:
    """A sentence on how a figure's means are weighted."""
    survey = design_of(cohort).survey
    weight = (
        f"Each subject has its weight in {survey.weights_column}"
        if survey
        else "Each subject has the same weight"
    )
    return f"{weight}{'' if cohort.periods is None else ', shared among its periods'}."


def set_title(axes: Axes, *lines: str) -> None:
    axes.set_title("\n".join(literal(line, 36) for line in lines), fontsize=NORMAL, loc="left")


def footnote(figure: Figure, text: str) -> None:
    """Say below the panels what they leave out."""
    lines = textwrap.wrap(text, int(figure.get_figwidth() * 15))
    figure.supxlabel("\n".join(map(literal, lines)), fontsize=SMALL, color=GREY)


def reading_label(unit: str | None, epoch_seconds: float | None) -> str:
    quantity = "Glucose" if unit in GLUCOSE_UNITS else "Activity" if unit == COUNTS else "Reading"
    return f"{quantity} {unit_suffix(unit, epoch_seconds)}".strip()


def unit_suffix(unit: str | None, epoch_seconds: float | None) -> str:
    return f"({literal(unit_label(unit, epoch_seconds), 24)})" if unit else ""


def titled_sets(cohort: Cohort, thresholds: Any) -> dict[str, tuple[float, ...]]:
    """The sets to draw, by the title of their panel."""
    require_cohort(cohort)
    sets = named_thresholds(cohort, thresholds) or {"given": ()}
    if hasattr(thresholds, "items"):
        return sets
    return {
        format_thresholds(values) if name.startswith("given") else name: values
        for name, values in sets.items()
    }


def range_colours(count: int) -> Floats:
    """From dark to light, so that the order of the ranges also shows in grey and to any eye."""
    return np.asarray(colormaps["viridis"](np.linspace(0.03, 0.97, count)))


def evenly(order: Ints, most: int) -> Ints:
    """At most `most` of the items, evenly spaced, with the first and the last."""
    return np.take(order, np.rint(np.linspace(0, len(order) - 1, min(most, len(order)))).astype(np.int64))
