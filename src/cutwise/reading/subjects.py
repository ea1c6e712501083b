"""A table of subjects, from a file or a frame, as cells of text."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from cutwise.errors import CutwiseError, notify
from cutwise.reading.formats.columns import id_columns
from cutwise.reading.options import Options, Rules
from cutwise.reading.sources.archives import streams
from cutwise.reading.sources.paths import Skipped, Source, find_sources
from cutwise.reading.tables.documents import Document, TypedDocument
from cutwise.reading.tables.frame import opened
from cutwise.reading.tables.numbers import MISSING_WORDS, marks_of, numbers_in
from cutwise.reading.tables.pieces import Piece, pieces_of
from cutwise.reading.tables.table import FrameTable, Table, named, tidy
from cutwise.reading.tables.text import TextDocument
from cutwise.runtime.phrases import listed
from cutwise.signals.ranges import format_number
from cutwise.tally import Floats

Cells = list[str | None]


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

    def column(self, name: str) -> str:
        """The column that a user means by `name`."""
        if name in self.columns:
            return name
        if len(alike := named(self.columns, name)) == 1:
            return self.columns[alike[0]]
        nearest = get_close_matches(name, self.columns, n=1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else f"It has {listed(self.columns)}."
        raise CutwiseError(f"{self.name} has no column {name!r}. {hint}")

    def cells(self, column: str) -> Cells:
        return [None if text.casefold() in MISSING_WORDS else text for text in self._texts(column)]

    def numbers(self, column: str, cells: Cells) -> Floats:
        where = f"The column {column!r} of {self.name}"
        return numbers_in(cells, where, is_point_in_doubt=self._is_point_in_doubt)

    @cached_property
    def _is_point_in_doubt(self) -> bool:
        if self.separator is None:
            return False
        columns = map(self.texts_at, range(min(len(self.columns), 100)))
        return self.separator == ";" or any(marks_of(x) == {","} for texts in columns for x in texts[:1000])

    def _texts(self, column: str) -> Sequence[str]:
        if self.columns.count(column) > 1:
            raise CutwiseError(f"{self.name} has more than one column named {column!r}. Rename one of them.")
        return self.texts_at(self.columns.index(column))


def load_table(source: Any, id_column: str | None) -> SubjectsTable:
    if not isinstance(source, str | os.PathLike):
        names, _, fetch = opened(source)
        return _typed([FrameTable(names, fetch)], "the table of subjects", id_column)
    name = os.fspath(source)
    entries = find_sources([name])
    try:
        documents = _documents(entries, name)
        if documents and isinstance(documents[0], TypedDocument):
            return _typed([document.table(0) for document in documents], name, id_column)
        return _from_text([each for each in documents if isinstance(each, TextDocument)], name, id_column)
    except CutwiseError as error:
        raise CutwiseError(f"Cannot read {name} as a table of subjects. {error}") from None


def _documents(entries: Sequence[Source | Skipped], name: str) -> list[Document]:
    files: list[list[Piece]] = []
    for stream in chain.from_iterable([e] if isinstance(e, Skipped) else streams(e) for e in entries):
        if isinstance(stream, Skipped):
            if not stream.is_stray:
                raise CutwiseError(stream.reason)
        elif files:
            raise CutwiseError("It holds several files. Give the one with a row for each subject.")
        else:
            files.append([piece for piece, _ in pieces_of(stream, Options(), None)])
    if files and (guess := files[0][0].guessed_encoding):
        notify(f"{name} is not UTF-8, and was read as {guess}. If words look wrong, save it as UTF-8.")
    return [document for pieces in files for piece in pieces for document in piece.documents()]


def _header_row(document: TextDocument, id_column: str | None) -> int | None:
    """The first row that names the ids and something else. Above it may be a title."""
    rows = ([tidy(cell) for cell in row if tidy(cell)] for row in document.rows)
    return next((at for at, row in enumerate(rows) if len(row) > 1 and _id_columns(row, id_column)), None)


def _from_text(sheets: list[TextDocument], name: str, id_column: str | None) -> SubjectsTable:
    spelled = ([s for s in each.spellings() if _header_row(s, id_column) is not None][:1] for each in sheets)
    with_ids = list(chain.from_iterable(spelled))
    if len(with_ids) > 1:
        notify(f"Several sheets of {name} have a column of ids. The first, {with_ids[0].sheet!r}, is used.")
    if not sheets or not (document := (with_ids or sheets)[0]).data.strip():
        raise CutwiseError("It is empty. Give a table with a row for each subject.")
    if (start := _header_row(document, id_column)) is None:
        start = max(range(len(document.rows)), key=lambda at: sum(map(bool, document.rows[at])))
    separator = None if document.line_word == "row" else document.separator
    document.line_word = "row"
    table = document.table(start)
    id_column = _id_column(table.names, id_column)
    width = max(place for place, cell in enumerate(table.names, 1) if cell)
    body = {line: row for line, row in table.rows() if row != document.rows[start] and any(map(tidy, row))}
    if long := [line for line, row in body.items() if any(map(tidy, row[width:]))]:
        raise CutwiseError(
            f"Row {long[0]:,} has more cells than the header has names, so they may have shifted. "
            "Put quotes around any cell with the separator in it, or name every column."
        )
    if short := [line for line, row in body.items() if len(row) < width]:
        notify(
            f"{len(short):,} row(s) of {name} have fewer cells than its header, the first being row "
            f"{short[0]:,}. Their last columns are taken as missing."
        )

    def texts_at(place: int) -> list[str]:
        return [tidy(row[place]) if place < len(row) else "" for row in body.values()]

    return SubjectsTable(name, tuple(table.names[:width]), id_column, texts_at, separator)


def _typed(parts: Sequence[Table], name: str, id_column: str | None) -> SubjectsTable:
    def texts_at(place: int) -> list[str]:
        return ["" if x is None else _text(x) for part in parts for x in part.load([place])[place].to_list()]

    return SubjectsTable(name, tuple(parts[0].names), _id_column(parts[0].names, id_column), texts_at)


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
