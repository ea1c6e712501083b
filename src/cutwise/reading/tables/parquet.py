"""Parquet files, a slice of rows at a time, with the columns that their folders' names give."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import PurePath
from urllib.parse import unquote

import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.tables.documents import TypedDocument
from cutwise.reading.tables.table import SAMPLED_ROWS, Cells, Table, tidy

MAGIC = b"PAR1"

# As Polars and the system report it. A thread that cannot start has found no room for its stack.
_NO_MEMORY = re.compile(r"(?i)memory|alloc|os error 1[12]\b|spawn|temporarily unavailable|ThreadPoolBuild")
# A table with a column for each minute of a day has as many readings in far fewer rows.
_WIDE = 1440


@dataclass(frozen=True)
class Slice(Table):
    # An absolute path, which Polars cannot take for a URL, or the bytes of a file from an archive.
    content: str | bytes
    stored: list[str]
    partition: dict[str, str | None]
    start: int
    length: int
    is_part: bool

    @property
    def names(self) -> list[str]:  # type: ignore[override]
        return [tidy(name) for name in (*self.stored, *self.partition)]

    def documents(self) -> Iterator[TypedDocument]:
        yield TypedDocument(self, is_part=self.is_part)

    def sample(self, column: int) -> pl.Series:
        return replace(self, length=min(self.length, SAMPLED_ROWS)).load([column])[column]

    def load(self, columns: Iterable[int | None]) -> Cells:
        places = sorted({place for place in columns if place is not None})
        stored = [place for place in places if place < len(self.stored)]
        with _reading():
            frame = _scan(self.content).select(pl.nth(stored)).slice(self.start, self.length).collect()
        loaded = dict(zip(stored, frame.get_columns(), strict=True))
        for place, (name, text) in enumerate(self.partition.items(), start=len(self.stored)):
            if place in places:
                loaded[place] = pl.repeat(text, self.length, dtype=pl.String, eager=True).alias(name)
        if any(len(cells) != self.length for cells in loaded.values()):
            raise CutwiseError(
                "This Parquet file is damaged, or was changed while it was read. Write it again."
            )
        return Cells(loaded, lambda row: f"row {self.start + row + 1:,}", table=self)


def slices(content: str | bytes, name: str, rows: int) -> list[Slice]:
    content = os.path.abspath(content) if isinstance(content, str) else content
    with _reading():
        scan = _scan(content)
        stored, total = scan.collect_schema().names(), int(scan.select(pl.len()).collect().item())
    pairs = (folder.partition("=") for folder in PurePath(name).parts[:-1] if "=" in folder)
    partition = {
        column: None if text == "__HIVE_DEFAULT_PARTITION__" else unquote(text)
        for column, _, text in pairs
        if column not in stored
    }
    count = max(1, round(total / (rows if len(stored) < _WIDE else max(1, rows // _WIDE))))
    if count > 10**7:
        raise CutwiseError(f"It claims {total:,} rows, so it is damaged. Write it again.")
    ends = [total * piece // count for piece in range(count + 1)]
    return [Slice(content, stored, partition, start, end - start, count > 1) for start, end in pairwise(ends)]


def _scan(content: str | bytes) -> pl.LazyFrame:
    return pl.scan_parquet(content, glob=False, hive_partitioning=False, credential_provider=None)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        if _NO_MEMORY.search(str(error)):
            raise MemoryError(str(error)) from None
        cause = str(error).partition("\n")[0]
        raise CutwiseError(
            f"This Parquet file is damaged or cut short ({cause}). Copy or write it again."
        ) from None
