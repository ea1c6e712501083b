"""A table with named columns, wherever it is stored."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cutwise.errors import CutwiseError
from cutwise.runtime.phrases import listed, quoted

Mask = NDArray[np.bool_]

SAMPLED_ROWS = 60
# Of a wider table, the other columns are read only if they are asked for.
MOST_LOOKED_AT = 80
# So few cells are told apart sooner by Python than by Polars.
_FEW = 256


def tidy(text: str) -> str:
    """The text with one spelling for accents and spaces, and no space around it."""
    if text.isascii():
        return text.strip(" \t\r\n\0")
    return re.sub(r"[\u00a0\u202f]", " ", unicodedata.normalize("NFC", text)).strip(" \t\r\n\0\ufeff\u200b")


@lru_cache(maxsize=8192)
def key(name: str) -> str:
    """Only the ASCII letters and digits of a name, which no code page, case or punctuation changes."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", name).lower())


def find(names: Sequence[str], pattern: str) -> int | None:
    """The first column whose key is this pattern."""
    matches = re.compile(pattern).fullmatch
    return next((place for place, name in enumerate(names) if matches(key(name))), None)


def named(names: Sequence[str], wanted: str) -> list[int]:
    """The columns that a user means by `wanted`: exactly, or else but for case and punctuation."""

    def loose(name: str) -> str:
        return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())

    exact = [place for place, name in enumerate(names) if name == wanted]
    return exact or [place for place, name in enumerate(names) if loose(name) == loose(wanted) != ""]


def require(names: Sequence[str], wanted: str, flag: str) -> int:
    places = named(names, wanted)
    if len(places) > 1:
        raise CutwiseError(f"{len(places)} columns are named {wanted!r}. Give each column its own name.")
    if not places:
        near = get_close_matches(wanted, names[:500], n=1)
        hint = f"Did you mean {quoted(near[0])}?" if near else f"The columns are {listed(names)}."
        raise CutwiseError(f"There is no column {wanted!r}, which {flag} names. {hint}")
    return places[0]


def matching(cells: pl.Series, test: Callable[[str], object]) -> Mask:
    """Which cells have a key that passes the test, in a column with few distinct texts."""
    return classify(cells, lambda text: bool(test(key(text)))).astype(bool)


def classify(cells: pl.Series, kind_of: Callable[[str], int]) -> NDArray[np.int32]:
    """A number for each cell, worked out once per distinct text. An empty cell is ''."""
    texts, codes = distinct(cells)
    return np.array([kind_of(text) for text in texts], dtype=np.int32)[codes]


def distinct(cells: pl.Series) -> tuple[list[str], NDArray[np.int32]]:
    """The distinct cells as text, in order of appearance, and each row's place among them."""
    if cells.dtype.is_nested() or cells.dtype == pl.Object:
        raise CutwiseError(f"The column {quoted(cells.name)} holds {cells.dtype}. Give it text or numbers.")
    if len(cells) <= _FEW:
        seen: dict[str, int] = {}
        codes = np.array([seen.setdefault(text, len(seen)) for text in _texts(cells)], dtype=np.int32)
        return list(seen), codes
    lengths, heads = cells.rle().struct.unnest()
    if len(heads) <= _FEW:
        texts, codes = distinct(heads)
        return texts, np.repeat(codes, lengths.to_numpy())
    if not heads.dtype.is_numeric():
        heads = heads.cast(pl.String)
    unique = heads.unique(maintain_order=True)
    codes = heads.replace_strict(unique, pl.int_range(len(unique), dtype=pl.Int32, eager=True)).to_numpy()
    return _texts(unique), np.repeat(codes, lengths.to_numpy())


def distinct_as(cells: pl.Series, spelled: Callable[[str], str]) -> tuple[list[str], NDArray[np.int32]]:
    """Like `distinct`, where the texts that are `spelled` alike are one."""
    texts, codes = distinct(cells)
    places: dict[str, int] = {}
    recode = np.array([places.setdefault(spelled(text), len(places)) for text in texts], dtype=np.int32)
    return list(places), codes if len(places) == len(texts) else recode[codes]


def _texts(cells: pl.Series) -> list[str]:
    if cells.dtype.is_float():
        # SAS, and pandas where one is missing, store whole-number ids as floats.
        return ["" if x is None or x != x else str(x).removesuffix(".0") for x in cells.to_list()]
    return [text or "" for text in cells.cast(pl.String).to_list()]


@dataclass(frozen=True)
class Cells:
    """Some columns of a table, by their places."""

    columns: dict[int, pl.Series]
    place: Callable[[int], str]
    separator: str | None = None
    # The first cell of the last row, where a spreadsheet's user writes "Total".
    last_label: str = ""
    # For the columns that the user's options name.
    table: "Table | None" = None

    def other(self, name: str, flag: str) -> pl.Series:
        if self.table is None:
            raise CutwiseError(f"It has no named columns, so {flag} cannot apply. Read it without {flag}.")
        place = require(self.table.names, name, flag)
        return self.columns[place] if place in self.columns else self.table.load([place])[place]

    def __getitem__(self, column: int) -> pl.Series:
        return self.columns[column]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def is_filled(self, column: int) -> Mask:
        cells = self.columns[column]
        if cells.dtype != pl.String:
            return cells.is_not_null().to_numpy(writable=True)
        begins = cells >= "!"
        filled = (begins.fill_null(False) if cells.null_count() else begins).to_numpy(writable=True)
        if filled.sum() + cells.null_count() < len(cells):
            filled = (cells.str.strip_chars() != "").fill_null(False).to_numpy(writable=True)
        return filled

    def empty_rows(self) -> Mask | None:
        """The rows of a text file with nothing in any of these columns, if there are such."""
        if self.separator is None:
            return None
        empty = np.ones(len(self), dtype=bool)
        for column in self.columns:
            empty &= ~self.is_filled(column)
            if not empty.any():
                return None
        return empty


class Table(ABC):
    names: list[str]

    @abstractmethod
    def load(self, columns: Iterable[int | None]) -> Cells:
        """These columns. None stands for an optional column that the table lacks."""

    def sample(self, column: int) -> pl.Series:
        """The first cells of a column, by which it is known without reading it all."""
        return self.load([column])[column].head(SAMPLED_ROWS)


class FrameTable(Table):
    """A table whose columns `fetch` gives when they are asked for. `place` names a row in messages."""

    def __init__(
        self, names: Sequence[str], fetch: Callable[[int], pl.Series], place: Callable[[int], str] | int = 1
    ) -> None:
        self.names = [tidy(name) for name in names]
        self._fetch = cache(fetch)
        self._place = place if callable(place) else lambda row: f"row {row + place:,}"

    def load(self, columns: Iterable[int | None]) -> Cells:
        return Cells({at: self._fetch(at) for at in columns if at is not None}, self._place, table=self)
