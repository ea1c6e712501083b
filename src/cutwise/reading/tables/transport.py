"""SAS transport files, versions 5 and 8, piece by piece.

Records have a fixed length, so NumPy decodes just the columns that are wanted, even from inside an archive.
"""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import DAY, NO_TIME, SECOND
from cutwise.reading.tables.documents import TypedDocument
from cutwise.reading.tables.table import FrameTable
from cutwise.reading.tables.times import scaled
from cutwise.tally import Floats

MAGIC = b"HEADER RECORD*******LIB"
SECONDS_TO_1970 = 315_619_200

_CARD = 80
_MEMBER = b"HEADER RECORD*******MEMB"
_MOST_HEADER_CARDS = 100_000
_STAMP_FORMATS = re.compile(r"DATETIME|DATEAMPM|MDYAMPM|NLDATM|DT[A-Z]|...DFDT|(E|B|IS)8601(D[TNXZ]|LX)")
_DATE_FORMATS = re.compile(
    r"(NL|WEEK|WORD)?DAT[EX]|YYMMDD|MMDDYY|DDMMYY|JULIAN|...DF(D[DE]|W[DK]X)|(E|B|IS)8601DA"
)
_CLOCK_FORMATS = re.compile(r"TIME|TOD|HHMM|NLTIM|(E|B|IS)8601TM")
_TIME_NAME = re.compile(r"(?i)(?!.*(unix|epoch|posix)).*(time|date|dt|stamp)")


class _Variable(NamedTuple):
    name: str
    is_text: bool
    start: int
    length: int
    format: str


@dataclass(frozen=True)
class Block:
    variables: list[_Variable]
    data: bytes
    first_row: int
    is_part: bool
    encoding: str | None

    def documents(self) -> Iterator[TypedDocument]:
        width = sum(variable.length for variable in self.variables)
        records = np.frombuffer(self.data, dtype=np.uint8).reshape(-1, width)

        def fetch(place: int) -> pl.Series:
            variable = self.variables[place]
            cells = records[:, variable.start : variable.start + variable.length]
            if variable.is_text:
                return _texts(cells, self.encoding).alias(variable.name)
            numbers, form = _numbers(cells), variable.format
            # SAS counts seconds from 1960, also where the format that says so was lost.
            if _TIME_NAME.match(variable.name) and len(numbers) and 1e9 < np.fmax.reduce(numbers) < 4e9:
                form = "DATETIME"
            return _typed(numbers, form).alias(variable.name)

        names = [variable.name for variable in self.variables]
        yield TypedDocument(FrameTable(names, fetch, self.first_row), is_part=self.is_part)


def blocks(read: Callable[[int], bytes], size: int, encoding: str | None) -> Iterator[Block]:
    variables = _header(read)
    width = sum(variable.length for variable in variables)
    size = max(1, size // (width * _CARD)) * width * _CARD
    data, row = read(size), 1
    while True:
        following = read(size)
        if _MEMBER in data + following[: len(_MEMBER)]:
            raise CutwiseError("It holds several data sets. Export the one with the readings by itself.")
        is_last = not following
        yield Block(
            variables, _unpadded(data, width) if is_last else data, row, row > 1 or not is_last, encoding
        )
        if is_last:
            return
        data, row = following, row + size // width


def _damaged() -> CutwiseError:
    return CutwiseError("This SAS transport file is damaged or cut short. Copy or download it again.")


def _header(read: Callable[[int], bytes]) -> list[_Variable]:
    cards = read(8 * _CARD)
    try:
        length, count = (
            int(cards[3 * _CARD + 74 : 3 * _CARD + 78]),
            int(cards[7 * _CARD + 53 : 7 * _CARD + 58]),
        )
    except ValueError:
        raise _damaged() from None
    if length not in (136, 140) or count < 1 or not cards[3 * _CARD :].startswith(_MEMBER):
        raise _damaged()
    described = read(-(-length * count // _CARD) * _CARD)
    if len(described) < length * count:
        raise _damaged()
    variables, start = [], 0
    for offset in range(0, length * count, length):
        kind, _, size = struct.unpack_from(">hhh", described, offset)
        name, form = described[offset + 8 : offset + 16], described[offset + 56 : offset + 64]
        if cards.startswith(MAGIC + b"V8"):
            name = described[offset + 88 : offset + 120].strip(b" \0") or name
        if not ((kind == 1 and 2 <= size <= 8) or (kind == 2 and size > 0)):
            raise _damaged()
        variables.append(_Variable(_word(name), kind == 2, start, size, _word(form).upper()))
        start += size
    # Version 8 may put long labels before the observations.
    for _ in range(_MOST_HEADER_CARDS):
        if read(_CARD).startswith(b"HEADER RECORD*******OBS"):
            return variables
    raise _damaged()


def _word(data: bytes) -> str:
    return data.strip(b" \0").decode("latin-1")


def _unpadded(data: bytes, width: int) -> bytes:
    """The file is filled with blanks to a whole card."""
    end = len(data) - len(data) % width
    if len(data) % _CARD or data[end:].strip(b" \0"):
        raise _damaged()
    while end >= width and len(data) - end + width < _CARD and not data[end - width : end].strip(b" "):
        end -= width
    return data[:end]


def _numbers(cells: np.ndarray) -> Floats:
    """From IBM's floating point: a sign, a power of 16 and a fraction of 56 bits."""
    padded = np.zeros((len(cells), 8), dtype=np.uint8)
    padded[:, : cells.shape[1]] = cells
    first = padded[:, 0].astype(np.int32)
    fraction = (padded.view(">u8").ravel() & np.uint64(2**56 - 1)).astype(np.float64)
    numbers = np.ldexp(np.where(first < 128, fraction, -fraction), 4 * ((first & 127) - 64) - 56)
    # The missing values . _ and A to Z are those characters with no fraction.
    return np.where(
        (fraction == 0) & (first >= ord(".")) & (first <= ord("_")) & (first != 64), np.nan, numbers
    )


def _typed(numbers: Floats, form: str) -> pl.Series:
    if _STAMP_FORMATS.match(form):
        stamps = scaled(numbers, SECOND, SECONDS_TO_1970)
    elif _DATE_FORMATS.match(form):
        stamps = scaled(numbers, DAY, SECONDS_TO_1970 / 86_400)
    elif _CLOCK_FORMATS.match(form):
        seconds = pl.Series(numbers, nan_to_null=True)
        return (seconds * 1e9).cast(pl.Int64, strict=False).cast(pl.Time, strict=False)
    else:
        return pl.Series(numbers, nan_to_null=True)
    series = pl.Series(stamps).scatter(np.flatnonzero(stamps == NO_TIME), None).cast(pl.Datetime("ms"))
    return series if _STAMP_FORMATS.match(form) else series.dt.date()


def _texts(cells: np.ndarray, encoding: str | None) -> pl.Series:
    raw = pl.Series(np.ascontiguousarray(cells).view(f"S{cells.shape[1]}").ravel(), dtype=pl.Binary)
    if encoding is None and cells.max(initial=0) < 128:
        return raw.cast(pl.String).str.strip_chars(" \0")
    return pl.Series([_decoded(cell, encoding) for cell in raw.to_list()], dtype=pl.String)


def _decoded(cell: bytes, encoding: str | None) -> str:
    try:
        return cell.decode(encoding or "utf-8").strip(" \0")
    except UnicodeDecodeError:
        return cell.decode("cp1252", "backslashreplace").strip(" \0")
