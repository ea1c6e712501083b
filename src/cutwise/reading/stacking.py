"""Read many small exports with the same header as one table, which costs half of reading each.

This serves only the ordinary case. At anything that calls for a word about one file, it gives up,
and the files are read one by one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.assembly.ids import origin_of
from cutwise.reading.formats import recognise
from cutwise.reading.formats.columns import id_columns
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Skipped
from cutwise.reading.tables.documents import TypedDocument
from cutwise.reading.tables.pieces import Piece
from cutwise.reading.tables.table import Cells, Table
from cutwise.reading.tables.text import TextDocument, TextTable, count_lines

_FILE_COLUMN = "number of the file"


def first_line(entry: Piece | Skipped) -> bytes | None:
    """What the files of one stack have in common."""
    text = entry.text if isinstance(entry, Piece) else None
    return text[: text.find(b"\n") + 1] if text and text.endswith(b"\n") else None


class _Stack(Table):
    """The rows of all the files, with a last column that says which file each is from."""

    def __init__(self, names: list[str], separator: str, texts: Sequence[bytes]) -> None:
        self.names = [*names, _FILE_COLUMN]
        bodies = [memoryview(text)[text.index(b"\n") + 1 :] for text in texts]
        self._files = pl.Series(
            np.repeat(np.arange(len(texts), dtype=np.int16), list(map(count_lines, bodies)))
        )
        self._table = TextTable(names, memoryview(b"".join(bodies)), separator, 2, "line")

    def load(self, columns: Iterable[int | None]) -> Cells:
        last = len(self.names) - 1
        cells = self._table.load(column for column in columns if column != last)
        if len(cells) != len(self._files):
            raise CutwiseError("Some rows span several lines.")
        return replace(cells, columns={**cells.columns, last: self._files})


def read_stacked(pieces: Sequence[Piece], options: Options) -> Rows | None:
    texts = [piece.text or b"" for piece in pieces]
    try:
        chosen, document, header = recognise(TextDocument(texts[0]), pieces[0].source, options)
        if (
            not chosen.stacks
            or header
            or not isinstance(document, TextDocument)
            or document.data is not texts[0]
        ):
            return None
        names = document.table(header).names
        if options.id or options.by or options.where or id_columns(names, options):
            return None
        stack = TypedDocument(_Stack(names, document.separator, texts), is_part=False)
        by_file = replace(options, id=_FILE_COLUMN, id_from=None, id_pattern=None)
        rows = chosen.read(stack, 0, Origin(format=chosen.name), by_file)
        origins = [origin_of(piece.source, None, options) for piece in pieces]
    except CutwiseError:
        return None
    is_complete = [subject.id for subject in rows.subjects] == [str(n) for n in range(len(pieces))]
    if not is_complete or not rows.sizes.all():
        return None
    common = rows.subjects[0].origin
    if common.remarks or common.time_doubt or common.date_order:
        return None
    subjects = [
        subject._replace(
            origin=replace(
                common, columns=(None, *common.columns[1:]), source=own.source, table=own.table, name=own.name
            ),
            id=own.name or "",
        )
        for subject, own in zip(rows.subjects, origins, strict=True)
    ]
    return replace(rows, subjects=subjects)
