"""What a file holds once it is opened, before its format is known."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from cutwise.reading.tables.table import Table


class Document:
    # The first rows, in which a format looks for its header.
    rows: Sequence[list[str]] = ()
    # Whether this is one piece of a longer table.
    is_part = False
    # The name of the sheet, in a workbook with several.
    sheet: str | None = None

    def table(self, header: int) -> Table:
        """The table under this row."""
        raise NotImplementedError

    def spellings(self) -> Iterable["Document"]:
        """The ways in which the file may be read, the likeliest first."""
        return (self,)


class TypedDocument(Document):
    """Parquet or SAS transport: one table with typed columns."""

    def __init__(self, table: Table, *, is_part: bool) -> None:
        self._table, self.rows, self.is_part = table, [table.names], is_part

    def table(self, header: int) -> Table:
        return self._table


@dataclass
class JsonDocument(Document):
    content: Any


@dataclass
class DatabaseDocument(Document):
    data: bytes


class HiddenSheet(Document):
    pass
