"""A table of subjects, from a file or a frame, as cells of text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import narwhals as nw
import numpy as np

from cutwise.analysis.cell_numbers import has_decimal_comma, numbers_in
from cutwise.cohort.columns import id_columns
from cutwise.cohort.rules import Rules
from cutwise.cohort.table import Table, listed, named, tidy
from cutwise.errors import CutwiseError, notify
from cutwise.signals.ranges import format_number
from cutwise.tally import Floats

Cells = list[str | None]

# As R, SAS, Stata, pandas, databases and spreadsheets write it. "None" is a value: it is often a category.
_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "."}
_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class SubjectsTable:
    name: str
    columns: tuple[str, ...]
    id_column: str
    # The cells of the column at a place. A biobank's table has thousands of columns that nobody asks for.
    texts_at: Callable[[int], Sequence[str]]
    # Semicolons between cells go with decimal commas, and so with points between thousands.
    separator: str | None = None

    @cached_property
    def ids(self) -> Cells:
        """NA can be someone's initials, so only an empty id is missing."""
        return [text or None for text in self._texts(self.id_column)]

    def cells(self, column: str) -> Cells:
        return [None if text.casefold() in _MISSING else text for text in self._texts(column)]

    def numbers(self, column: str, cells: Cells) -> Floats:
        where = f"The column {column!r} of {self.name}"
        return numbers_in(cells, where, is_point_in_doubt=self._is_point_in_doubt)

    @cached_property
    def _is_point_in_doubt(self) -> bool:
        if self.separator is None:
            return False
        columns = map(self.texts_at, range(min(len(self.columns), 100)))
        return self.separator == ";" or any(has_decimal_comma(texts[:1000]) for texts in columns)

    def _texts(self, column: str) -> Sequence[str]:
        if self.columns.count(column) > 1:
            raise CutwiseError(f"{self.name} has more than one column named {column!r}. Rename one of them.")
        return self.texts_at(self.columns.index(column))


def header_row(rows: Sequence[Sequence[str]], id_column: str | None) -> int | None:
    """The first row that names the ids and something else. Above it may be a title."""
    named_rows = ([tidy(cell) for cell in row if tidy(cell)] for row in rows[:_MOST_TITLE_ROWS])
    return next(
        (at for at, row in enumerate(named_rows) if len(row) > 1 and _id_columns(row, id_column)), None
    )


def from_rows(
    rows: Sequence[Sequence[str]], name: str, id_column: str | None, separator: str | None
) -> SubjectsTable:
    if not any(cell.strip() for row in rows for cell in row):
        raise CutwiseError("It is empty. Give a table with a row for each subject.")
    start = header_row(rows, id_column)
    if start is None:
        start = max(range(len(rows[:_MOST_TITLE_ROWS])), key=lambda at: sum(map(bool, rows[at])))
    header = [tidy(cell) for cell in rows[start]]
    id_column = _id_column(header, id_column)
    width = max(place for place, cell in enumerate(header, 1) if cell)
    numbered = enumerate(rows[start + 1 :], start + 2)
    body = {line: row for line, row in numbered if row != rows[start] and any(map(tidy, row))}
    for line, row in body.items():
        if any(map(tidy, row[width:])):
            raise CutwiseError(
                f"Row {line:,} has more cells than the header has names, so they may have shifted. "
                "Put quotes around any cell with the separator in it, or name every column."
            )
    if short := [line for line, row in body.items() if len(row) < width]:
        notify(
            f"{len(short):,} row(s) of {name} have fewer cells than its header, the first being row "
            f"{short[0]:,}. Their last columns are taken as missing."
        )

    def texts_at(place: int) -> list[str]:
        return [tidy(row[place]) if place < len(row) else "" for row in body.values()]

    return SubjectsTable(name, tuple(header[:width]), id_column, texts_at, separator)


def from_typed(parts: Sequence[Table], name: str, id_column: str | None) -> SubjectsTable:
    def texts_at(place: int) -> list[str]:
        return [text for part in parts for text in _texts_of(part.load([place])[place])]

    return SubjectsTable(name, tuple(parts[0].names), _id_column(parts[0].names, id_column), texts_at)


def from_frame(native: Any, id_column: str | None) -> SubjectsTable:
    index_name = getattr(getattr(native, "index", None), "name", None)
    if index_name is not None and index_name not in getattr(native, "columns", ()):
        native = native.reset_index()
    try:
        frame = nw.from_native(native, eager_only=True)
    except (TypeError, ValueError) as error:
        raise CutwiseError(
            f"subjects must be a file, or a pandas or Polars frame with distinct column names ({error})."
        ) from None
    columns = tuple(tidy(str(column)) for column in frame.columns)
    id_column = _id_column(columns, id_column)
    return SubjectsTable("the table of subjects", columns, id_column, lambda at: _texts_of(frame[:, at]))


def _texts_of(series: Any) -> list[str]:
    cells = zip(series.to_list(), series.is_null().to_list(), strict=True)
    return ["" if is_null else _text(value) for value, is_null in cells]


def _text(value: Any) -> str:
    """An id that a missing neighbour has turned into 7.0 is still 7."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else format_number(float(value))
    return tidy(str(value))


def _id_columns(header: Sequence[str], asked: str | None) -> list[int]:
    if asked is not None:
        return named(header, asked)
    # The last is REDCap's.
    return named(header, "id") or id_columns(header, Rules()) or named(header, "record_id")


def _id_column(header: Sequence[str], asked: str | None) -> str:
    found = [header[place] for place in _id_columns(header, asked)]
    if len(found) == 1:
        return found[0]
    problem = "no column of ids with a usual name" if asked is None else f"no column {asked!r}"
    raise CutwiseError(
        f"The table has {'more than one column that could hold the ids' if found else problem}. "
        f"Name one with --subjects-id (subjects_id=): {listed(found or header)}."
    )
