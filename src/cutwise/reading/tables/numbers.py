"""Cells as numbers: missing values, decimal commas, and the words for a sensor's limits."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple, NoReturn

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cutwise.errors import CutwiseError
from cutwise.reading.tables.table import Mask, distinct, key
from cutwise.runtime.phrases import quoted
from cutwise.signals.units import EPOCH_UNITS, SUMMED_UNITS, Signal
from cutwise.tally import Floats

# As R, SAS, Stata, pandas, databases and spreadsheets write it.
MISSING_WORDS = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "null", "."))
# Among words, these would be categories.
_MISSING = MISSING_WORDS | {"none", "nil", "missing", "-", "--"}
_LOW = re.compile("low?|niedrig|baj[oa]|bas(s[eo])?|faible|laag|baixo|låg|lav|matala|niski")
_HIGH = re.compile("high|hoch|alt[oa]|élevée?|haute?|hoog|hög|høy|høj|korkea|wysoki")
_UNITS = ("mgdl", "mmoll", "bpm", "cpm", "countsmin")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_SPELLINGS = {
    mark: re.compile(
        rf"[+−-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’\xa0\u202f]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_MARKS = {"point": ".", "comma": ",", None: None}
# Squares and sums of larger readings overflow.
_LARGEST = 1e100


class Mark(IntEnum):
    NUMBER = 0
    LOW = 1
    HIGH = 2
    HI = 3  # Libre's word, and its limit is higher than the others'.
    BOUND = 4  # Such as <40, which names its own limit.
    HEADING = 5


class Numbers(NamedTuple):
    values: Floats  # NaN where there is no number.
    marks: NDArray[np.int8] | None = None


class _NotANumber(Exception):
    """Its argument is the cause and the remedy."""


def parse_numbers(
    cells: pl.Series,
    place: Callable[[int], str],
    signal: Signal,
    *,
    decimal: str | None = None,
    separator: str | None = None,
    ignored: Mask | None = None,
) -> Numbers:
    """The numbers in a column. What the `ignored` rows hold is no error."""

    def refuse(row: int, cause: str) -> NoReturn:
        raise CutwiseError(
            f"At {place(row)}, the column {quoted(cells.name)} has {quoted(cells[row])}, {cause}"
        )

    if cells.dtype.is_numeric() or cells.dtype == pl.Null:
        numbers = Numbers(_from_numeric(cells))
    elif cells.dtype in (pl.String, pl.Categorical, pl.Enum):
        numbers = _from_text(cells.cast(pl.String), signal, decimal, separator, ignored, refuse)
    else:
        raise CutwiseError(
            f"The column {quoted(cells.name)} holds {cells.dtype}, not numbers. Check --value."
        )
    if not cells.dtype.is_integer():
        is_huge = np.abs(numbers.values) > _LARGEST
        if (is_huge := is_huge if ignored is None else is_huge & ~ignored).any():
            refuse(
                int(is_huge.argmax()), "an infinite value. Correct it, or empty the cell if it is missing."
            )
    return numbers


def lenient_numbers(cells: pl.Series) -> Floats:
    """The numbers in a column of codes or counters, with NaN for anything else."""
    numbers = cells.cast(pl.Float64, strict=False) if cells.dtype.is_numeric() else None
    if numbers is None:
        texts = cells.cast(pl.String, strict=False)
        numbers = texts.cast(pl.Float64, strict=False)
        if numbers.null_count() > texts.null_count():
            numbers = texts.str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)
    values = numbers.to_numpy()
    return np.where(np.isinf(values), np.nan, values)


def _from_numeric(cells: pl.Series) -> Floats:
    if cells.dtype in (pl.Int16, pl.Int32, pl.UInt8, pl.UInt16):
        return cells.to_numpy().astype(np.float64)  # Their chunks are joined while they are small.
    values = cells.cast(pl.Float64).to_numpy()
    if cells.dtype == pl.Float32 and not np.array_equal(values, np.rint(values), equal_nan=True):
        # As a file would spell them: 5.6 and not 5.5999999, which lies below a threshold of 5.6.
        return cells.cast(pl.String).cast(pl.Float64).to_numpy()
    return values


def _from_text(
    cells: pl.Series,
    signal: Signal,
    decimal: str | None,
    separator: str | None,
    ignored: Mask | None,
    refuse: Callable[[int, str], NoReturn],
) -> Numbers:
    # Whole numbers are read twice as fast, and have no marks to be in doubt about.
    for part in (cells.head(100), cells):
        if (whole := part.cast(pl.Int32, strict=False)).null_count() > part.null_count():
            break
    else:
        return Numbers(_from_numeric(whole))
    cast = cells.cast(pl.Float64, strict=False)
    values = cast.to_numpy(writable=True)
    is_total = signal.unit in EPOCH_UNITS
    # Glucose never reaches a thousand, so only other signals can mean 1234 by 1.234.
    may_group = not signal.is_glucose and decimal != "point"
    may_group &= is_total or separator == ";" or decimal == "comma" or cast.null_count() > cells.null_count()
    if cast.null_count() == cells.null_count() and not may_group:
        return Numbers(values)
    is_odd = np.isnan(values) & cells.is_not_null().to_numpy()
    has_point = False
    if may_group:
        is_dotted = cells.str.contains(".", literal=True).fill_null(False).to_numpy() & ~is_odd
        if is_dotted.any():
            is_grouped = cells.str.contains(f"^{_GROUPED['.'].pattern}$").fill_null(False).to_numpy()
            has_point = decimal is None and bool((is_dotted & ~is_grouped).any())
            is_odd |= is_grouped & (not has_point)
    rows = np.flatnonzero(is_odd if ignored is None else is_odd & ~ignored)
    if not len(rows):
        return Numbers(values)
    spellings, codes = distinct(cells.gather(rows))
    texts = [unicodedata.normalize("NFKC", text).strip().lower().replace("−", "-") for text in spellings]
    mark = _MARKS[decimal] or ("." if has_point else _shown_mark(texts, signal, is_total or separator == ";"))
    parsed = []
    for code, text in enumerate(texts):
        try:
            parsed.append(_cell(text, key(cells.name), signal, mark))
        except _NotANumber as error:
            refuse(int(rows[np.argmax(codes == code)]), str(error))
    found, kinds = (np.array(column) for column in zip(*parsed, strict=True))
    values[rows] = found[codes]
    if not kinds.any():
        return Numbers(values)
    marks = np.zeros(len(values), dtype=np.int8)
    marks[rows] = kinds[codes]
    return Numbers(values, marks)


def _cell(text: str, heading: str, signal: Signal, mark: str | None) -> tuple[float, Mark]:
    if text in _MISSING:
        return math.nan, Mark.NUMBER
    if key(text) in (heading or None, *_UNITS) and not text[0].isdigit():
        return math.nan, Mark.HEADING
    if signal.is_glucose:
        if _LOW.fullmatch(text):
            return math.nan, Mark.LOW
        if _HIGH.fullmatch(text) or text == "hi":
            return math.nan, Mark.HI if text == "hi" else Mark.HIGH
        if text[0] in "<>≤≥":
            return _number(text[1:].lstrip("= "), mark, may_group=False), Mark.BOUND
    return _number(text, mark, may_group=not signal.is_glucose), Mark.NUMBER


def _number(text: str, mark: str | None, *, may_group: bool) -> float:
    possible = marks_of(text)
    if mark is None and len(possible) == 2 and re.search("[.,]", text):
        raise _NotANumber(
            "where the mark may set off decimals or thousands. Say which is the decimal mark with "
            "--decimal point or --decimal comma."
        )
    if not may_group:
        possible -= {each for each, other in (".,", ",.") if re.search(f"[{other} '’]", text)}
    if not (possible := possible - {","} if mark == "." else possible):
        raise _NotANumber("which is not a number. Correct it, or empty the cell if the reading is missing.")
    return _value(text, mark if mark in possible else min(possible))


def _shown_mark(texts: list[str], signal: Signal, points_may_group: bool) -> str | None:
    """The decimal mark that the column shows, or None if 1,234 and 1.234 could each mean two things."""
    for mark in ",.":
        if signal.is_glucose or any(marks_of(text) == {mark} for text in texts):
            return mark
    if any("," in text for text in texts):
        return "." if signal.unit in SUMMED_UNITS else None
    return None if points_may_group else "."


def marks_of(cell: str) -> set[str]:
    """The decimal marks with which the cell is a number."""
    return {mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)}


def _value(cell: str, mark: str | None) -> float:
    return float(re.sub(rf"[^0-9eE+{mark}-]", "", cell.replace("−", "-")).replace(",", "."))


def numbers_in(cells: Sequence[str | None], where: str, *, is_point_in_doubt: bool) -> Floats:
    """For a column that may hold words, which give NaN. One decimal mark has to fit all of it.

    1,234 is read only if another cell shows what its comma means. So is 1.234 if `is_point_in_doubt`.
    """
    marks = {cell: marks_of(cell) for cell in dict.fromkeys(cells) if cell is not None}
    numeric = [cell for cell, possible in marks.items() if possible]
    fitting = [mark for mark in _SPELLINGS if all(mark in marks[cell] for cell in numeric)]
    # A column with words in it is either of categories, or is refused for those words.
    if len(numeric) == len(marks):
        if not fitting:
            point, comma = (next(cell for cell in numeric if marks[cell] == {mark}) for mark in _SPELLINGS)
            raise CutwiseError(f"{where} has both {point!r} and {comma!r}. Use one decimal mark throughout.")
        # Beside 5,6, a bare 1.234 is as likely a slip as it is a thousand.
        doubtful = "." if fitting == [","] else "" if fitting == ["."] else ",." if is_point_in_doubt else ","
        for cell in numeric:
            if len(marks[cell]) == 2 and set(doubtful) & set(cell):
                raise CutwiseError(
                    f"{where} has {cell!r}, whose mark could be for decimals or for thousands. Save the "
                    "table with commas between cells, decimal points and no thousands marks, or as .xlsx."
                )
    values = {cell: _value(cell, fitting[0] if fitting else min(marks[cell])) for cell in numeric}
    numbers = np.array([values.get(cell or "", np.nan) for cell in cells], dtype=np.float64)
    return np.where(np.isinf(numbers), np.nan, numbers)
