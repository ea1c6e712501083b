"""The report's figures: as images inside the page, and as files of their own."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path

from matplotlib import style as matplotlib_style
from matplotlib.figure import Figure

from cutwise import plots
from cutwise.analysis.threshold_sets import POOLED
from cutwise.plots import fonts
from cutwise.report.contents import Contents
from cutwise.report.text_table import rows_of
from cutwise.runtime import progress

_PHONE_INCHES = 3.7
# The browser sets the text, as it has fonts for every script. The salt makes the page the same each time.
_IN_PAGE = {"svg.fonttype": "none", "svg.hashsalt": "cutwise"}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))

Drawing = Callable[..., Figure]


@dataclass(frozen=True)
class Image:
    """Data URLs, for a wide screen or paper, and for a phone."""

    wide: str
    narrow: str


def drawings(contents: Contents) -> dict[str, Drawing]:
    """For each figure that this report has, a function that draws it and takes `width`."""
    cohort, comparison, result = contents.cohort, contents.comparison, contents.result
    sets = comparison.thresholds
    if comparison.reference:
        sets.pop(POOLED, None)
    found: dict[str, Drawing] = {
        "quantile_curves": partial(plots.quantile_curves, cohort, sets, p=result.p, grid=result.grid),
        "histogram": partial(plots.histogram, cohort, sets),
        "time_in_ranges": partial(plots.time_in_ranges, cohort, sets, groups=comparison.group_of),
    }
    if contents.scree:
        found["scree"] = partial(plots.scree, contents.scree)
    if contents.bootstrap:
        found["bootstrap"] = partial(plots.bootstrap, contents.bootstrap)
    if comparison.changes is not None and len(comparison.changes):
        found["periods"] = partial(plots.periods, comparison)
    if comparison.groups is not None:
        found["groups"] = partial(plots.groups, cohort, result.thresholds, comparison.group_of)
    # Numbered, since an outcome's name may be no name for a file.
    for number, outcome in enumerate(rows_of(comparison.outcomes), 1):
        if rows_of(comparison.effects, outcome=outcome["outcome"]):
            found[f"effects_{number}"] = partial(plots.effects, comparison, outcome["outcome"])
    if contents.supervision:
        found["supervise"] = partial(plots.supervise, contents.supervision)
    return found


def images(figures: Mapping[str, Drawing]) -> dict[str, Image]:
    found = {}
    with (
        progress.task("Drawing the figures", len(figures)) as drawing,
        # A user's own Matplotlib settings, such as a dark theme, must not reach the page.
        matplotlib_style.context(["default", _IN_PAGE]),
        fonts.for_browser(),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        for name, draw in figures.items():
            found[name] = Image(_data_url(draw()), _data_url(draw(width=_PHONE_INCHES)))
            drawing.advance()
    return found


def save_all(figures: Mapping[str, Drawing], folder: Path, suffix: str) -> list[Path]:
    files = {folder / f"{name}.{suffix}": draw for name, draw in figures.items()}
    with progress.task("Saving the figures", len(figures)) as saving:
        for path, draw in files.items():
            plots.save(draw(), path)
            saving.advance()
    return list(files)


def _data_url(figure: Figure) -> str:
    content = BytesIO()
    figure.savefig(content, format="svg", dpi=180, metadata=_NO_METADATA)
    return f"data:image/svg+xml;base64,{b64encode(content.getvalue()).decode()}"
