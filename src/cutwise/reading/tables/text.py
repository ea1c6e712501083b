"""Delimited text, however it was saved: any separator, title rows, empty and ragged rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from functools import cached_property
from itertools import islice

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.sources import size_limits
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import SAMPLED_ROWS, Cells, Table, tidy

_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
_HEAD_LINES = 60
# A spreadsheet that expects another separator puts each line in one cell, and quotes it on saving.
_WRAPPED_LINE = re.compile(rb'^"((?=(?:[^\n,]*,){2})(?:[^"\n]|"")*)";*$', re.MULTILINE)


def count_lines(data: bytes | memoryview) -> int:
    codes, step = np.frombuffer(data, dtype=np.uint8), 2**20  # Larger masks are slow to allocate.
    return sum(int(np.count_nonzero(codes[at : at + step] == ord("\n"))) for at in range(0, len(codes), step))


class TextDocument(Document):
    """UTF-8 with line feeds. `skipped_lines` were cut out below the header, or from the start."""

    def __init__(
        self,
        data: bytes,
        *,
        separator: str | None = None,
        skipped_lines: int = 0,
        is_part: bool = False,
        line_word: str = "line",
    ) -> None:
        self.data, self.skipped_lines, self.is_part, self.line_word = data, skipped_lines, is_part, line_word
        self._head = list(islice(io.BytesIO(data), _HEAD_LINES))
        wrapped = (line.startswith(b'"') and bool(_WRAPPED_LINE.match(line)) for line in self._head[-12:])
        if separator is None and sum(wrapped) > len(self._head[-12:]) / 2:
            self.data = _WRAPPED_LINE.sub(lambda found: found[1].replace(b'""', b'"'), data)
            self._head = list(islice(io.BytesIO(self.data), _HEAD_LINES))
        self._separators = [separator] if separator else _likely_separators(self._head)
        self.separator = self._separators[0]

    def spellings(self) -> Iterator["TextDocument"]:
        yield self
        for separator in self._separators[1:]:
            other = copy(self)
            other.separator = separator
            for cached in ("_parsed", "headings"):
                vars(other).pop(cached, None)
            yield other

    @cached_property
    def lines(self) -> list[str]:
        return [line.decode().rstrip("\n") for line in self._head]

    @cached_property
    def _parsed(self) -> tuple[list[list[str]], list[int]]:
        """The first rows, and the number of lines up to the end of each."""
        rows, ends = [], []
        reader = csv.reader(map(bytes.decode, self._head), delimiter=self.separator, skipinitialspace=True)
        try:
            for row in reader:
                rows.append(row)
                ends.append(reader.line_num)
        except csv.Error:
            pass  # A cell too long for a header.
        return rows, ends

    @property
    def rows(self) -> list[list[str]]:  # type: ignore[override]
        return self._parsed[0]

    def lines_through(self, row: int) -> int:
        return self._parsed[1][row] if row >= 0 else 0

    def bytes_through(self, row: int) -> int:
        return sum(map(len, self._head[: self.lines_through(row)]))

    def table(self, header: int, names: Sequence[str] | None = None) -> "TextTable":
        """With `names`, the row `header` is only the last row that holds no data, and may be -1."""
        names = [tidy(name) for name in (self.rows[header] if names is None else names)]
        if len(names) > size_limits.COLUMNS:
            raise CutwiseError(
                f"It has over {size_limits.COLUMNS:,} columns. Save the readings as a long table."
            )
        # A lone column has no separator, and its commas are decimal commas.
        separator = self.separator if len(names) > 1 else _NO_SEPARATOR
        first_line = self.skipped_lines + self.lines_through(header) + 1
        return TextTable(
            names, memoryview(self.data)[self.bytes_through(header) :], separator, first_line, self.line_word
        )

    def tail(self) -> "TextDocument":
        """The last lines, which lie below a preamble of any length."""
        lines = self.data[-(2**16) :].split(b"\n")[1:]
        return TextDocument(b"\n".join(lines[-_HEAD_LINES:]))

    def sections(self, marker: bytes) -> Iterator["TextDocument"]:
        """The stretches of the file that begin at lines with this pattern."""
        starts = [0, *(found.start() + 1 for found in re.finditer(b"\n(?=" + marker + b")", self.data))]
        line = self.skipped_lines
        for start, end in zip(starts, [*starts[1:], len(self.data)], strict=True):
            data = self.data[start:end]
            yield TextDocument(data, separator=self.separator, skipped_lines=line, line_word=self.line_word)
            line += data.count(b"\n")


def _likely_separators(head: list[bytes]) -> list[str]:
    """By how often they occur in the last lines of the head, which lie below any title."""
    sample = b"".join(head[-20:])
    counts = {mark: sample.count(mark.encode()) for mark in _SEPARATORS}
    lines = sum(1 for line in head[-20:] if line.strip())
    # Decimal commas can outnumber a separator that every line has.
    ranked = sorted(
        counts, key=lambda mark: -counts[mark] * (3 if mark != "," and counts[mark] >= lines else 1)
    )
    found = [mark for mark in ranked if counts[mark] or any(mark.encode() in line for line in head)]
    if head and not any(mark.encode() in head[0] for mark in _SEPARATORS):
        widths = [len(re.findall(rb'"[^"]*"|\S+', line)) for line in head if line.strip()]
        if len(widths) > 2 and widths[0] > 1 and set(widths[1:]) in ({widths[0]}, {widths[0] + 1}):
            return [" ", *found, ","]
    return found or [","]


class TextTable(Table):
    def __init__(
        self, names: list[str], body: memoryview, separator: str, first_line: int, line_word: str
    ) -> None:
        self.names = names
        self._body, self._separator = body, separator
        self._first_line, self._line_word = first_line, line_word

    def load(self, columns: Iterable[int | None]) -> Cells:
        wanted = sorted({column for column in columns if column is not None})
        # One more than the header has, to see the rows that overflow it.
        places = [*wanted, len(self.names)]
        series, lines = self._fast(places), None
        if series is None:
            series, lines = self._careful(places)

        def place(row: int) -> str:
            return f"{self._line_word} {self._first_line + row if lines is None else lines[row]:,}"

        names = [*(self.names[column] for column in wanted), ""]
        cells = Cells(
            {column: cells.alias(name) for column, cells, name in zip(places, series, names, strict=True)},
            place,
            self._separator,
            self._last_label(),
            self,
        )
        self._check_overflow(cells, wanted)
        del cells.columns[len(self.names)]
        self._check_end(cells, wanted)
        return cells

    def sample(self, column: int) -> pl.Series:
        cells = [row[column].strip() or None if column < len(row) else None for row in self._first_rows]
        return pl.Series(self.names[column], cells, dtype=pl.String)

    @cached_property
    def _first_rows(self) -> list[list[str]]:
        lines = islice(io.BytesIO(self._body[: 2**16]), SAMPLED_ROWS)
        text = (line.decode(errors="replace") for line in lines)
        with suppress(csv.Error):
            return [
                row
                for row in csv.reader(text, delimiter=self._separator, skipinitialspace=True)
                if any(map(str.strip, row))
            ]
        return []

    def _last_label(self) -> str:
        separator = self._separator.encode()
        line = bytes(self._body[-(2**14) :]).rstrip(b' \n"' + separator).rpartition(b"\n")[2]
        return line.partition(separator)[0][:40].decode(errors="replace")

    def _fast(self, places: list[int]) -> list[pl.Series] | None:
        """The columns, if every line is one row."""
        names = [f"c{column}" for column in range(len(self.names) + 1)]
        data = (self._separator.join(names) + "\n").encode() + self._body
        if self._separator == " " or (b'"' in data and f'{self._separator} "'.encode() in data):
            return None
        try:
            frame = pl.read_csv(
                data,
                schema=dict.fromkeys(names, pl.String),
                columns=places,
                separator=self._separator,
                truncate_ragged_lines=True,
            )
        except pl.exceptions.PolarsError:
            return None
        lines = count_lines(data) - data.endswith(b"\n")
        return frame.get_columns() if len(frame) == lines else None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with the number of its line. This is slow, but bears line breaks and stray quotes."""
        text = io.StringIO(str(self._body, "utf-8"))
        reader, line = csv.reader(text, delimiter=self._separator, skipinitialspace=True), 0
        row_like = max(1, len(self.names) - 1 - len(self.names) // 4)
        try:
            for row in reader:
                if reader.line_num > line + 1 and any(
                    inner.count(self._separator) >= row_like for cell in row for inner in cell.split("\n")[1:]
                ):
                    raise csv.Error
                yield self._first_line + line, row
                line = reader.line_num
        except csv.Error:
            raise CutwiseError(
                f"At {self._line_word} {self._first_line + line:,}, a quotation mark opens a cell that "
                "swallows the rows below it. Close or remove it."
            ) from None

    def _careful(self, places: list[int]) -> tuple[list[pl.Series], list[int]]:
        rows = [
            (line, [row[at] or None if at < len(row) else None for at in places]) for line, row in self.rows()
        ]
        columns = [pl.Series([row[at] for _, row in rows], dtype=pl.String) for at in range(len(places))]
        return columns, [line for line, _ in rows]

    def _check_overflow(self, cells: Cells, wanted: list[int]) -> None:
        """A cell that was split in two shifts all those after it."""
        extra = cells[len(self.names)]
        if extra.null_count() == len(extra):
            return
        is_extra = cells.is_filled(len(self.names))
        if wanted[-1] < len(wanted):
            # All columns up to the readings are checked, so words after them are a note.
            is_extra &= extra.str.contains(r"^\s*\d+\s*$").fill_null(False).to_numpy()
        if is_extra.any():
            raise CutwiseError(
                f"At {cells.place(int(is_extra.argmax()))}, the row has more cells than the header. "
                "Put quotes around text and decimal commas, or name every column."
            )

    def _check_end(self, cells: Cells, wanted: list[int]) -> None:
        """A file that was cut short may end in half a number."""
        if len(cells) < 4 or self._body[-1] == ord("\n"):
            return
        *others, last = (
            line.count(self._separator.encode()) for line in bytes(self._body[-4096:]).split(b"\n")[-4:]
        )
        if others and last in wanted and last < min(*others, len(self.names) - 1) and cells[last][-1]:
            raise CutwiseError(
                f"It ends in the middle of {cells.place(len(cells) - 1)}, as if cut short. "
                "Copy or export it again, or remove that line."
            )
