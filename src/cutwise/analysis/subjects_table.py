"""A table of subjects, from a file or a frame, as cells of text."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import narwhals as nw
import numpy as np

from cutwise.analysis.cell_numbers import has_decimal_comma, numbers_in
from cutwise.errors import CutwiseError, notify
from cutwise.ranges import format_number
from cutwise.tally import Floats

Cells = list[str | None]

# As R, SAS, Stata, pandas, databases and spreadsheets write it. "None" is a value: it is often a category.
_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "."}
_ID = re.compile(r"((subject|subj|patient|pt|participant|person|record|user)(id)?|id|seqn|eid|usubjid)")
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


def load_table(source: Any, id_column: str | None) -> SubjectsTable:
    if isinstance(source, str | os.PathLike):
        return _from_file(os.fspath(source), id_column)
    return _from_frame(source, "the table of subjects", id_column)


def _from_file(path: str, id_column: str | None) -> SubjectsTable:
    import csv

    with open(path) as file:
        return _from_rows(list(csv.reader(file)), path, id_column, ",")


def _from_rows(
    rows: Sequence[Sequence[str]], name: str, id_column: str | None, separator: str | None
) -> SubjectsTable:
    """The header is the first row that names the ids and something else; above it may be a title."""
    filled = [(line, [cell.strip() for cell in row]) for line, row in enumerate(rows, 1)]
    filled = [(line, row) for line, row in filled if any(row)]
    if not filled:
        raise CutwiseError(f"{name} is empty. Give a table with a row for each subject.")
    wide = [place for place, (_, row) in enumerate(filled[:_MOST_TITLE_ROWS]) if sum(map(bool, row)) > 1] or [
        0
    ]
    start = next((place for place in wide if _id_columns(filled[place][1], id_column)), wide[0])
    header = filled[start][1]
    id_column = _id_column(header, id_column, name)
    body = [(line, row) for line, row in filled[start + 1 :] if row != header]
    width = max(place for place, cell in enumerate(header, 1) if cell)
    for line, row in body:
        if any(row[len(header) :]):
            raise CutwiseError(
                f"Row {line} of {name} has more cells than its header has names, so they may have shifted. "
                "Put quotes around any cell with the separator in it, or name every column."
            )
    if short := [line for line, row in body if len(row) < width]:
        notify(
            f"{len(short):,} row(s) of {name} have fewer cells than its header, the first being row "
            f"{short[0]}. Their last columns are taken as missing."
        )

    def texts_at(place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for _, row in body]

    return SubjectsTable(name, tuple(header[:width]), id_column, texts_at, separator)


def _from_frame(native: Any, name: str, id_column: str | None) -> SubjectsTable:
    index_name = getattr(getattr(native, "index", None), "name", None)
    if index_name is not None and index_name not in native.columns:
        native = native.reset_index()
    try:
        frame = nw.from_native(native, eager_only=True)
    except (TypeError, ValueError) as error:
        raise CutwiseError(
            f"subjects must be a file, or a pandas or Polars frame with distinct column names ({error})."
        ) from None
    columns = tuple(str(column).strip() for column in frame.columns)
    id_column = _id_column(columns, id_column, name)
    return SubjectsTable(name, columns, id_column, lambda place: _texts_of(frame[:, place]))


def _texts_of(series: Any) -> list[str]:
    return [
        "" if is_null else _text(value)
        for value, is_null in zip(series.to_list(), series.is_null().to_list(), strict=True)
    ]


def _text(value: Any) -> str:
    """An id that a missing neighbour has turned into 7.0 is still 7."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else format_number(float(value))
    return str(value).strip()


def _id_columns(header: Sequence[str], asked: str | None) -> list[str]:
    if asked is not None:
        return [asked] if asked in header else [each for each in header if _plain(each) == _plain(asked)]
    return [each for each in header if _plain(each) == "id"] or [
        each for each in header if _ID.fullmatch(_plain(each))
    ]


def _id_column(header: Sequence[str], asked: str | None, name: str) -> str:
    found = _id_columns(header, asked)
    if len(found) == 1:
        return found[0]
    problem = "no column of ids with a usual name" if asked is None else f"no column {asked!r}"
    choices = ", ".join(repr(each[:40]) for each in (found or header)[:30])
    raise CutwiseError(
        f"In {name}, there is {'more than one column that could hold the ids' if found else problem}. "
        f"Name one with --subjects-id (subjects_id=): {choices}."
    )


def _plain(column: str) -> str:
    return re.sub(r"[\W_]", "", column.casefold())
