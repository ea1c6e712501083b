"""Open a file as a table of subjects: delimited text, a workbook, Parquet or SAS transport."""

import csv
import io
import os
from collections.abc import Sequence
from typing import Any

from cutwise.analysis.subjects_table import SubjectsTable, from_frame, from_rows, from_typed, header_row
from cutwise.cohort.table import Table
from cutwise.errors import CutwiseError, notify
from cutwise.readers import parquet, transport
from cutwise.readers.archives import streams
from cutwise.readers.decoding import Decoder, is_text
from cutwise.readers.sources import Skipped, Source, find_sources
from cutwise.readers.text import TextDocument
from cutwise.readers.workbook import HiddenSheet, sheets

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD_BYTES = 4096
_BLOCK_BYTES = 2**23


def load_table(source: Any, id_column: str | None) -> SubjectsTable:
    if not isinstance(source, str | os.PathLike):
        return from_frame(source, id_column)
    name = os.fspath(source)
    entries = find_sources([name])
    try:
        data = _content(entries)
        if typed := _typed(data):
            return from_typed(typed, name, id_column)
        if data.startswith(_WORKBOOKS):
            return from_rows(_rows(_sheet(data, name, id_column)), name, id_column, None)
        text = _text(data, name, id_column)
        return from_rows(_rows(text), name, id_column, text.separator)
    except CutwiseError as error:
        raise CutwiseError(f"Cannot read {name} as a table of subjects. {error}") from None


def _content(entries: Sequence[Source | Skipped]) -> bytes:
    contents: list[bytes] = []
    for entry in entries:
        for stream in [entry] if isinstance(entry, Skipped) else streams(entry):
            if isinstance(stream, Skipped):
                if not stream.is_stray:
                    raise CutwiseError(stream.reason)
            elif contents:
                raise CutwiseError("It holds several files. Give the one with a row for each subject.")
            else:
                contents.append(stream.whole())
    return b"".join(contents)


def _typed(data: bytes) -> list[Table]:
    """The parts of a table with typed columns, if this is one."""
    if data.startswith(parquet.MAGIC):
        return list(parquet.slices(data, "", _BLOCK_BYTES))
    if data.startswith(transport.MAGIC):
        blocks = transport.blocks(io.BytesIO(data).read, _BLOCK_BYTES, None)
        return [document.table(0) for block in blocks for document in block.documents()]
    return []


def _sheet(data: bytes, name: str, id_column: str | None) -> TextDocument:
    visible = [sheet for sheet in sheets(data, None) if not isinstance(sheet, HiddenSheet)]
    with_ids = [sheet for sheet in visible if header_row(sheet.rows, id_column) is not None]
    if len(with_ids) > 1:
        notify(f"Several sheets of {name} have a column of ids. The first, {with_ids[0].sheet!r}, is used.")
    return (*with_ids, *visible, TextDocument(b""))[0]


def _text(data: bytes, name: str, id_column: str | None) -> TextDocument:
    if not is_text(data[:_HEAD_BYTES]) or data.startswith(b"%PDF"):
        raise CutwiseError("It is not text, Excel, Parquet or SAS transport. Save it as one of those.")
    decoder = Decoder(data[:_HEAD_BYTES], None)
    document = TextDocument(b"".join(decoder.blocks(io.BytesIO(data).read, _BLOCK_BYTES)))
    if decoder.guess:
        notify(
            f"{name} is not UTF-8, and was read as {decoder.guess}. If words look wrong, save it as UTF-8."
        )
    return next(
        (each for each in document.spellings() if header_row(each.rows, id_column) is not None), document
    )


def _rows(document: TextDocument) -> list[list[str]]:
    separator = document.separator
    reader = csv.reader(io.StringIO(document.data.decode()), delimiter=separator, skipinitialspace=True)
    # A line break in a note is common. One that is followed by a whole row is a quote left open.
    row_like = max(2, *map(len, document.rows[-3:] or [[]]), *map(len, document.rows[:1])) - 1
    rows: list[list[str]] = []
    try:
        for row in reader:
            broken = (line for cell in row if "\n" in cell for line in cell.split("\n")[1:])
            if any(line.count(separator) >= row_like for line in broken):
                raise csv.Error
            rows.append(row)
    except csv.Error:
        raise CutwiseError(
            f"In row {len(rows) + 1:,}, a quotation mark opens a cell that swallows the rows below it. "
            "Close or remove it."
        ) from None
    return rows
