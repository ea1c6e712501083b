"""What a file holds once it is opened, before its format is known."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from cutwise.reading.tables.table import Table


class Document:
    # The first rows, in which a format looks for its header.
    rows: Sequence[list[str]] = ()
    # Whether this is one piece of a longer table.
    is_part = False
    # The name of the sheet, in a workbook with several.
    sheet: str | None = None
    # The name of any sheet, or where a list of records lies in JSON or XML.
    title = ""

    @cached_property
    def headings(self) -> list[int]:
        """The first rows that could be a header, because few of their cells begin like numbers or times."""
        starts = ([cell.lstrip()[:1] for cell in row[:80] if cell] for row in self.rows)
        return [at for at, row in enumerate(starts) if len(row) > 3 * sum(map(str.isdigit, row))]

    def table(self, header: int) -> Table:
        """The table under this row."""
        raise NotImplementedError

    def spellings(self) -> Iterable["Document"]:
        """The ways in which the file may be read, the likeliest first."""
        return (self,)


class TypedDocument(Document):
    """One table whose header is known: Parquet, SAS transport, or a list of records."""

    def __init__(self, table: Table, *, is_part: bool) -> None:
        self._table, self.rows, self.is_part = table, [table.names], is_part

    def table(self, header: int) -> Table:
        return self._table


@dataclass
class DatabaseDocument(Document):
    data: bytes


class HiddenSheet(Document):
    pass
