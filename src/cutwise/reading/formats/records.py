"""The records of a JSON file as a table of text."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from cutwise.reading.tables.table import Cells


def at(record: Any, *path: str) -> Any:
    for name in path:
        record = record.get(name) if isinstance(record, dict) else None
    return record


def cells_of(records: Sequence[Any], *paths: tuple[str, ...]) -> Cells:
    """A column for each path of keys."""
    columns = {
        place: pl.Series(path[-1], [_text(at(record, *path)) for record in records], dtype=pl.String)
        for place, path in enumerate(paths)
    }
    return Cells(columns, lambda row: f"record {row + 1:,}")


def _text(value: Any) -> str | None:
    if isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        value = next(iter(value.values()))  # As MongoDB exports a number.
    if isinstance(value, dict | list):
        return "[...]"
    text = None if value is None else str(value)
    return text if text is None or text.isascii() else text.encode("utf-8", "replace").decode()
