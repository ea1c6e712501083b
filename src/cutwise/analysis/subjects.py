"""Groups, outcomes and covariates, as columns that line up with a cohort's subjects."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import takewhile
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cutwise.analysis.labels import check_spelling
from cutwise.analysis.models import Response
from cutwise.cohort import Cohort, record_of
from cutwise.errors import CutwiseError, notify
from cutwise.fitting.weighting import NO_ROW, NO_WEIGHT, ZERO_WEIGHT
from cutwise.reading.subjects import Cells, SubjectsTable, load_table
from cutwise.reading.tables.table import named
from cutwise.signals.ranges import format_number
from cutwise.tally import Floats

# Columns that need no table: the file that a subject was read from, and its folder.
ORIGINS = ("source", "folder")

_MOST_GROUPS = 20
_MOST_CATEGORIES = 50
# These come first, so that the event of a binary outcome is the other value.
_BASELINE = re.compile(r"(no|non|not|never|none|negative|false|absent|control|healthy)\b", re.IGNORECASE)
_CENSORED = re.compile(r"((assumed|presumed) )?(alive|living|surviv|censor)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Variable:
    """A value per subject, NaN where it is missing. With `levels`, a value is the place of one of them."""

    name: str
    values: Floats
    levels: tuple[str, ...] = ()
    are_levels_paths: bool = False
    # For an event: the time until it, or until the subject was last seen without it.
    follow_up: "Variable | None" = None
    logarithm_of: str | None = None

    @property
    def column(self) -> str:
        return self.logarithm_of or self.name

    def response(self) -> Response:
        """As the outcome of a model. Its values are NaN for subjects that lack it or its follow-up."""
        if self.follow_up:
            return Response("cox", np.where(complete([self]), self.values, np.nan), self.follow_up.values)
        return Response("logistic" if self.levels else "linear", self.values)

    def predictors(self) -> Floats:
        column = self.values[:, None]
        return (column == np.arange(1, len(self.levels))).astype(np.float64) if self.levels else column

    def logarithm(self) -> "Variable":
        if self.levels:
            raise CutwiseError(f"The column {self.name!r} holds categories, so it has no logarithm.")
        if count := int((self.values <= 0).sum()):
            raise CutwiseError(
                f"The column {self.name!r} has {count:,} value(s) of zero or less, which have no logarithm. "
                "Analyse it as it is, or transform it in the table."
            )
        return Variable(f"log({self.name})", np.log(self.values), logarithm_of=self.name)


def complete(variables: Sequence[Variable]) -> NDArray[np.bool_]:
    """Which subjects have a value of each, and of its follow-up."""
    columns = [each.values for variable in variables for each in (variable, variable.follow_up) if each]
    return np.asarray(~np.isnan(columns).any(axis=0))


class Subjects:
    """A table of subjects, joined to a cohort on id. Only the columns that are asked for are taken."""

    def __init__(self, cohort: Cohort, source: Any = None, id_column: str | None = None) -> None:
        self._cohort = cohort
        self.ids = tuple(dict.fromkeys(cohort.ids))
        # These have readings, and were left out of the cohort for want of a weight.
        self.unweighted = {
            each.id: each.reason
            for each in record_of(cohort).omissions
            if each.reason in (NO_ROW, NO_WEIGHT, ZERO_WEIGHT)
        }
        self._table: SubjectsTable | None = None if source is None else load_table(source, id_column)
        self._rows: dict[str, list[int]] = {}
        self.without_row: tuple[str, ...] = ()
        self.without_readings: tuple[str, ...] = ()
        self.rows_without_id = 0
        if self._table:
            self._join(self._table)

    def _join(self, table: SubjectsTable) -> None:
        for row, name in enumerate(table.ids):
            if name is not None:
                self._rows.setdefault(name, []).append(row)
        known = set(self.ids)
        self.without_row = tuple(name for name in self.ids if name not in self._rows)
        self.without_readings = tuple(
            name for name in self._rows if name not in known and name not in self.unweighted
        )
        self.rows_without_id = table.ids.count(None)
        if len(self.without_row) == len(known):
            raise CutwiseError(
                f"No id in {table.name} is an id of the readings. Its column {table.id_column!r} has "
                f"{_some(self.without_readings)}, and the readings have {_some(self.without_row)}. Ids are "
                "text and must match exactly; name another column with --subjects-id (subjects_id=)."
            )
        if alike := len(set(map(_loosely, self.without_row)) & set(map(_loosely, self.without_readings))):
            notify(
                f"{alike:,} id(s) in the table of subjects differ from those of the readings only in "
                "leading zeros, case or punctuation, and were not matched. Spell them the same way."
            )

    def is_origin(self, column: str) -> bool:
        return column in ORIGINS and not (self._table and column in self._table.columns)

    def has_row(self, column: str) -> NDArray[np.bool_]:
        """For which subjects the column was looked up at all."""
        return np.array([self.is_origin(column) or name in self._rows for name in self.ids])

    def columns(self, names: str | Iterable[str], *, keep_repeats: bool = False) -> list[str]:
        """The columns that `names` stand for, each once. A name may list several, with commas."""
        known = self._table.columns if self._table else ()
        listed = [names] if isinstance(names, str) else list(names)
        parts = [part for name in listed for part in ([name] if name in known else str(name).split(","))]
        found = [self.column(part) for part in parts]
        return found if keep_repeats else list(dict.fromkeys(found))

    def column(self, name: str) -> str:
        known = self._table.columns if self._table else ()
        if name in known or name in ORIGINS:
            return name
        if not self._table:
            raise CutwiseError(
                f"The column {name!r} needs a table of subjects: give it with --subjects (subjects=). "
                "Without one, subjects can be grouped by 'source' or 'folder'."
            )
        if len(alike := named(known, name)) == 1:
            return known[alike[0]]
        nearest = get_close_matches(name, known, n=1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else f"It has {_some(known, 30)}."
        raise CutwiseError(f"{self._table.name} has no column {name!r}. {hint}")

    def group(self, column: str) -> Variable:
        group = self._categories(column)
        count, members = len(group.levels), int(complete([group]).sum())
        if count < 2:
            raise CutwiseError(
                f"The column {column!r} makes {count} group(s) of the subjects with readings. "
                "Group by a column with two or more values."
            )
        if count > _MOST_GROUPS or count == members:
            raise CutwiseError(
                f"The column {column!r} has {count:,} different values among {members:,} subjects, too many "
                f"for groups (at most {_MOST_GROUPS}). Merge some, or make a measurement an outcome."
            )
        return group

    def outcome(self, column: str) -> Variable:
        """A measurement, or two categories of which the second is the event."""
        categories = self._categories(column)
        if len(categories.levels) == 2:
            return categories
        return self._measurement(column, "An outcome holds numbers, or exactly two different values.")

    def followed(self, event: Variable, column: str) -> Variable:
        """The event with its follow-up. Taking the wrong value for the event would go unseen in the fit."""
        times = self._measurement(column, "A follow-up is a length of time, in any one unit.")
        if count := int((times.values < 0).sum()):
            raise CutwiseError(
                f"The follow-up {column!r} has {count:,} value(s) below zero. Give the time from the start "
                "to the event or the last contact, and empty the cell if it is missing."
            )
        first, second = event.levels
        if _CENSORED.match(second) and not _CENSORED.match(first):
            event = replace(event, values=1 - event.values, levels=(second, first))
        elif event.levels != ("0", "1") and not (_BASELINE.match(first) or _CENSORED.match(first)):
            notify(
                f"In {event.name!r}, {second!r} is taken as the event and {first!r} as censored. "
                "If it is the other way round, write 1 for the event and 0 for the rest."
            )
        if "cens" in event.name.casefold() or "cnsr" in event.name.casefold():
            notify(
                f"The name {event.name!r} suggests that it marks who was censored, but {event.levels[1]!r} "
                "is taken as the event. If that is wrong, give a column with 1 for the event."
            )
        return replace(event, follow_up=times)

    def covariate(self, column: str) -> Variable:
        cells, numbers = self._values(column)
        if not np.isnan(numbers).all() or not any(cells):
            return self._measurement(column, "A covariate holds numbers or words, not both.")
        categories = self._categories(column)
        if (count := len(categories.levels)) > _MOST_CATEGORIES or count == complete([categories]).sum():
            raise CutwiseError(
                f"The covariate {column!r} has {count:,} different texts, too many for categories. "
                "Merge some, or give numbers."
            )
        if all(re.search(r"\d", level) for level in categories.levels):
            notify(f"The covariate {column!r} is not plain numbers, and is taken as {count} categories.")
        return categories

    def _measurement(self, column: str, rule: str) -> Variable:
        cells, numbers = self._values(column)
        for name, cell, number in zip(self.ids, cells, numbers, strict=True):
            if cell is not None and np.isnan(number):
                raise CutwiseError(
                    f"The column {column!r} has {cell!r} for subject {name!r}, which is not a number. {rule} "
                    "Correct the cell, or empty it if the value is missing."
                )
        return Variable(column, numbers)

    def _categories(self, column: str) -> Variable:
        cells, numbers = self._values(column)
        if np.isnan(numbers).sum() == cells.count(None):
            # 1 and 1.0 are one category, and 10 comes after 9.
            cells = [None if np.isnan(number) else format_number(number) for number in numbers]
            levels = sorted({cell for cell in cells if cell}, key=float)
        else:
            levels = sorted(
                {cell for cell in cells if cell}, key=lambda x: (not _BASELINE.match(x), x.casefold(), x)
            )
            check_spelling(levels, f"The column {column!r}", are_paths=self.is_origin(column))
        codes = {None: np.nan} | {level: code for code, level in enumerate(levels)}
        values = np.array([codes[cell] for cell in cells], dtype=np.float64)
        return Variable(column, values, tuple(levels), self.is_origin(column))

    def _values(self, column: str) -> tuple[Cells, Floats]:
        """Each subject's cell, and the number in it or NaN."""
        if self.is_origin(column):
            return _origins(self._cohort, column), np.full(len(self.ids), np.nan)
        assert self._table
        in_table, cells = self._table.cells(column), list[str | None]()
        for name in self.ids:
            found = {in_table[row] for row in self._rows.get(name, ())} - {None}
            if len(found) > 1:
                raise CutwiseError(
                    f"{self._table.name} has several rows for the id {name!r}, with different values of "
                    f"{column!r}. Keep one row for each subject."
                )
            cells.append(found.pop() if found else None)
        return cells, self._table.numbers(column, cells)


def _origins(cohort: Cohort, column: str) -> Cells:
    """The files or folders of the subjects, without the parts of their paths that all of them share."""
    sources = cohort.inspect()["source"].to_list()
    if None in sources:
        raise CutwiseError(
            f"This cohort was not read from files, so it has no {column!r}. Give a table of subjects."
        )
    last = None if column == "source" else -1
    parts = {source: PurePath(os.path.abspath(source)).parts[:last] for source in set(sources)}
    paths = list(parts.values())
    start = _shared_parts([path[:-1] for path in paths])
    end = _shared_parts([path[:start:-1] for path in paths])
    names = {source: "/".join(path[start : len(path) - end]) for source, path in parts.items()}
    found: dict[str, str] = {}
    for subject, source in zip(cohort.ids, sources, strict=True):
        if found.setdefault(subject, names[source]) != names[source]:
            raise CutwiseError(
                f"The periods of subject {subject!r} were read from more than one {column}, so that does not "
                "divide the subjects. Name a column in a table of subjects."
            )
    return list(found.values())


def _shared_parts(paths: Sequence[Sequence[str]]) -> int:
    return len(list(takewhile(lambda parts: len(set(parts)) == 1, zip(*paths, strict=False))))


def _loosely(name: str) -> str:
    return re.sub(r"\.0+$|(?<!\d)0+|[\W_]", "", name.casefold())


def _some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(map(repr, names[:most])) + (", ..." if len(names) > most else "") or "nothing"
