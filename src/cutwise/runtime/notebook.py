"""Small tables of HTML, for a notebook to show in place of an object's repr."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl

_MOST_PARTS = 12
_MOST_ROWS = 60
_MOST_COLUMNS = 12
_LONGEST_CELL = 120
_LONGEST_LINE = 600
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
# Without these classes, a notebook sets the text between two dollar signs as a formula.
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


@dataclass(frozen=True)
class Grid:
    """Cells of text. The first `text_columns` are words, and the rest numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    # Of a table that `rows` is only the start of.
    n_rows: int | None = None


def facts(named: Mapping[str, object]) -> Grid:
    """A row for each name whose value is not None."""
    return Grid("", (), [(name, str(value)) for name, value in named.items() if value is not None], 2)


def frame(title: str, table: "pl.DataFrame", *, most: int = _MOST_ROWS) -> Grid:
    """The first rows of a frame. Its leading columns that are not numbers count as words."""
    words = next((place for place, kind in enumerate(table.dtypes) if kind.is_numeric()), table.width)
    rows = [[_cell(value) for value in row] for row in table.head(most).iter_rows()]
    return Grid(title, table.columns, rows, words, len(table))


def view(title: str, *parts: Grid | str | None) -> str:
    """A heading, and below it tables and lines of text. All text is escaped, and the size is bounded."""
    given = [part for part in parts if part]
    shown = [_line(part) if isinstance(part, str) else _table(part) for part in given[:_MOST_PARTS]]
    if len(given) > _MOST_PARTS:
        shown.append(_line(f"And {len(given) - _MOST_PARTS:,} more parts."))
    heading = f"<p><strong>{_text(title, _LONGEST_LINE)}</strong></p>"
    return f'<div class="cutwise {_NO_FORMULAS}">{heading}{"".join(shown)}</div>'


def _table(grid: Grid) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        sides = ("left" if place < grid.text_columns else "right" for place in range(_MOST_COLUMNS))
        tags = (
            f'<{tag} style="text-align:{side}">{_text(cell, _LONGEST_CELL)}</{tag}>'
            for side, cell in zip(sides, cells, strict=False)
        )
        return f"<tr>{''.join(tags)}</tr>"

    rows = list(islice(grid.rows, _MOST_ROWS))
    head = f"<thead>{row(grid.header, 'th')}</thead>" if grid.header else ""
    html = f"<table>{head}<tbody>{''.join(row(cells, 'td') for cells in rows)}</tbody></table>"
    if (count := grid.n_rows or len(grid.rows)) > len(rows):
        html += _line(f"The first {len(rows)} of {count:,} rows.")
    if (count := max(map(len, (grid.header, *rows)))) > _MOST_COLUMNS:
        html += _line(f"The first {_MOST_COLUMNS} of {count:,} columns.")
    return (f"<p><em>{_text(grid.title, _LONGEST_CELL)}</em></p>" if grid.title else "") + html


def _line(text: str) -> str:
    return f"<p>{_text(text, _LONGEST_LINE)}</p>"


def _text(text: str, most: int) -> str:
    return escape(_UNPRINTABLE.sub("\ufffd", text if len(text) <= most else f"{text[: most - 1]}…"))


def _cell(value: Any) -> str:
    if isinstance(value, list | tuple):
        # Thresholds, which must not be rounded.
        return ", ".join(str(each).removesuffix(".0") for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.6g}" if abs(value) < 999_999 else f"{value:,.0f}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
