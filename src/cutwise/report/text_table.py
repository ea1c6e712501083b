"""A table of text, the same for the terminal and for the page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from cutwise.analysis.compare import Comparison
from cutwise.report.wording import heading_with_unit

Row = dict[str, Any]

_MOST_NUMBERS_ACROSS = 8


@dataclass(frozen=True)
class Table:
    """The first `text_columns` are words, and the rest numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: int = 1

    def in_parts(self) -> list["Table"]:
        """Tables that each fit the width of a sheet of paper. All repeat the columns of words."""
        words, parts = self.text_columns, []
        for start in range(words, max(len(self.header), words + 1), _MOST_NUMBERS_ACROSS):
            end = start + _MOST_NUMBERS_ACROSS
            header, *rows = ([*row[:words], *row[start:end]] for row in (self.header, *self.rows))
            title = self.title + ", continued" * (start > words)
            parts.append(Table(title, header, rows, self.note * (end >= len(self.header)), words))
        return parts


def rows_of(table: pl.DataFrame | None, **matching: Any) -> list[Row]:
    rows = [] if table is None else table.to_dicts()
    return [row for row in rows if all(row[name] == value for name, value in matching.items())]


def range_header(comparison: Comparison) -> tuple[str, str]:
    return "Set", heading_with_unit("Range", comparison.result)


def without_repeats(rows: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """With each set's name only on its first row."""
    tidy: list[Sequence[str]] = []
    last = None
    for name, *cells in rows:
        tidy.append(("" if name == last else name, *cells))
        last = name
    return tidy
