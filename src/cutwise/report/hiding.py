"""Replace whatever could name a person before the analysis, so that no later step can show it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from cutwise.analysis.periods import places_by_period
from cutwise.analysis.sample import Sample
from cutwise.analysis.study_plan import Study
from cutwise.analysis.subjects import Variable
from cutwise.cohort import Cohort, design_of, designed, owners_of, tally_of
from cutwise.cohort.design import Design
from cutwise.plots.scale import mean_readings
from cutwise.reading.options import CALENDAR_PERIODS

_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}|\d{8}")
_CALENDAR_LABEL = re.compile(r"(day |week )?\d{1,4}|weekday|weekend")


def numbered(cohort: Cohort) -> Cohort:
    """The readings and the design alone, with ids 1, 2, ... by rising mean: the order of names is a clue."""
    tally, owners = tally_of(cohort), owners_of(cohort)
    means = Sample.of(cohort).per_subject(mean_readings(tally)[:, None])[:, 0]
    # Equal means are ordered by the readings too.
    firsts = np.unique(owners[tally.canonical_order()], return_index=True)[1]
    numbers = np.argsort(np.lexsort((firsts, means))) + 1
    bare = Cohort(tuple(map(str, numbers[owners])), cohort.unit, cohort.epoch_seconds, tally)
    return designed(bare, _with_plain_periods(cohort))


def without_names(study: Study, ids: Iterable[str]) -> Study:
    """With no unmatched ids, and with numbers for categories that are named after files or subjects."""
    known = set(ids)

    def plain(variable: Variable) -> Variable:
        sizes = {level: int((variable.values == code).sum()) for code, level in enumerate(variable.levels)}
        if not (variable.are_levels_paths or _could_name(sizes, known)):
            return variable
        return replace(
            variable, levels=tuple(f"{variable.name} {number + 1}" for number in range(len(sizes)))
        )

    return replace(
        study,
        group=study.group and plain(study.group),
        outcomes=list(map(plain, study.outcomes)),
        covariates=list(map(plain, study.covariates)),
        without_row=(),
        without_readings=(),
    )


def plain_reasons(left_out: pl.DataFrame) -> pl.DataFrame:
    """Without the free text in them: a reason can quote a file's cells, and a condition an id."""
    reason = pl.col("reason").str.replace(r"(?s)^(file skipped).*", "$1")
    reason = reason.str.replace(r"(?s)^row whose .*, (not a sensor's)$", "row that is $1")
    return left_out.with_columns(reason.str.replace(r"(?s)--where .*", "--where WHERE"))


def _with_plain_periods(cohort: Cohort) -> Design:
    design = design_of(cohort)
    if design.periods is None:
        return design
    members = places_by_period(cohort, owners_of(cohort))
    names, sizes = list(members), {name: len(places) for name, places in members.items()}
    is_calendar = design.by in CALENDAR_PERIODS and all(map(_CALENDAR_LABEL.fullmatch, names))
    if design.by == "day" and all(re.fullmatch(r"\d{4}-\d\d-\d\d", name) for name in names):
        names = [
            f"day {(date.fromisoformat(name) - date.fromisoformat(names[0])).days + 1}" for name in names
        ]
    elif design.by == "folder" or (not is_calendar and _could_name(sizes, set(cohort.ids))):
        names = [f"period {number + 1}" for number in range(len(names))]
    periods = np.empty(len(cohort), dtype=object)
    for name, places in zip(names, members.values(), strict=True):
        periods[places] = name
    return replace(design, periods=tuple(periods), period_order=tuple(names))


def _could_name(sizes: Mapping[str, int], ids: set[str]) -> bool:
    """Whether labels, each with its number of subjects, are dates, or mostly stand for one subject each."""
    alone = [label for label, size in sizes.items() if size == 1]
    return 2 * len(alone) > len(sizes) or not ids.isdisjoint(alone) or any(map(_DATE.search, sizes))
