"""The report as one page of HTML that needs nothing else."""

import re
from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from importlib.resources import files

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from cutwise._version import __version__
from cutwise.analysis.threshold_sets import DATA_DRIVEN
from cutwise.analysis.time_in_ranges import times_of
from cutwise.cohort import design_of, tally_of
from cutwise.plots import style
from cutwise.plots.scale import mean_readings
from cutwise.report import (
    design_words,
    explorer,
    figures,
    findings,
    flow,
    methods,
    stability,
    supervised,
    tables,
    wording,
)
from cutwise.report.contents import Contents
from cutwise.report.data_account import Reading
from cutwise.report.recipe import Recipe
from cutwise.report.tables import Table

_MOST_SUBJECTS = 250
_MOST_NOTICES = 30


def render(
    contents: Contents,
    reading: Reading,
    *,
    title: str,
    notices: Sequence[str],
    recipe: Recipe,
    is_numbered: bool,
) -> str:
    comparison, result = contents.comparison, contents.result
    environment = Environment(
        loader=PackageLoader("cutwise.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = _script()
    page = environment.get_template("report.html").render(
        contents=contents,
        comparison=comparison,
        result=result,
        reading=reading,
        title=title,
        recipe=recipe,
        is_numbered=is_numbered,
        version=__version__,
        notices=notices[:_MOST_NOTICES],
        more_notices=max(0, len(notices) - _MOST_NOTICES),
        images=figures.images(figures.drawings(contents)),
        explorer=explorer.prepare(contents.cohort, comparison),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        row_noun=style.row_noun(contents.cohort),
        headline=_headline(contents),
        subjects=_subjects(contents),
        facts=design_words.facts(contents.cohort, reading.flow),
        steps=flow.steps(reading.flow, contents.cohort),
        branches=flow.branches(comparison),
        findings=findings,
        methods=methods,
        stability=stability,
        supervised=supervised,
        tables=tables,
        wording=wording,
    )
    # A file name that is not valid text still has to be written.
    return page.encode("utf-8", "replace").decode()


def _script() -> str:
    """The page allows this script alone, by its hash."""
    parts = (files("cutwise.report") / "templates" / name for name in ("explorer_numbers.js", "explorer.js"))
    return '"use strict";\n{\n' + "\n".join(part.read_text(encoding="utf-8") for part in parts) + "}"


def _headline(contents: Contents) -> list[tuple[str, str, str | None]]:
    """Each data-driven range, with the mean time in it; for activity, in minutes a day too."""
    cohort, rows = contents.cohort, tables.rows_of(contents.comparison.ranges, set=DATA_DRIVEN)
    known, minutes = design_of(cohort).minutes, [None] * len(rows)
    if cohort.epoch_seconds and known is not None and np.isfinite(known).all():
        minutes = tally_of(cohort).mean(times_of(cohort, contents.result.thresholds, "minutes")).tolist()
    return [
        (
            row["range"].replace(">=", "≥"),
            wording.percent(row["mean"]),
            None if each is None else f"{each:,.1f}",
        )
        for row, each in zip(rows, minutes, strict=True)
    ]


def _subjects(contents: Contents) -> Table | None:
    cohort, group_of, result = contents.cohort, contents.comparison.group_of, contents.result
    if len(cohort) > _MOST_SUBJECTS:
        return None
    tally, design = tally_of(cohort), design_of(cohort)
    words: dict[str, Sequence[str]] = {"Subject": cohort.ids}
    if cohort.periods:
        words["Period"] = [wording.period(each, result) for each in cohort.periods]
    if group_of:
        words["Group"] = [group_of.get(name, wording.NONE) for name in cohort.ids]
    readings = tally.sizes if design.readings is None else design.readings
    means, shares = mean_readings(tally), tally.shares(result.thresholds)
    rows = [
        (
            *(column[place] for column in words.values()),
            f"{readings[place]:,}",
            f"{means[place]:#,.4g}" if abs(means[place]) < 999 else f"{means[place]:,.0f}",
            *map(wording.percent, shares[place]),
        )
        for place in sorted(range(len(cohort)), key=lambda place: _natural(cohort.ids[place]))
    ]
    title = wording.heading_with_unit("Each subject's time in the data-driven ranges", result)
    return Table(title, (*words, "Readings", "Mean", *result.labels), rows, text_columns=len(words))


def _natural(name: str) -> str:
    """So that 10 comes after 9."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)
