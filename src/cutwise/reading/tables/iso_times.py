"""The commonest spelling of a time, read by the places of its digits in a third of strptime's time."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cutwise.reading.clock import DAY, NO_TIME, SECOND
from cutwise.tally import Ints

_SPELLING = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\dZ?", re.ASCII)
# More rows leave the processor's cache, and fewer keep threads waiting for one another.
_ROWS = 2**17
_MONTH_STARTS = np.arange("1801-01", "2299-02", dtype="datetime64[M]").astype("datetime64[ms]").view(np.int64)
_DAYS_IN_MONTH = (np.diff(_MONTH_STARTS) // DAY).astype(np.uint8)


def iso_stamps(cells: pl.Series, sample: str) -> Ints | None:
    """None unless every filled cell is a true time that is spelled like `sample`, 2024-01-31 13:05:00."""
    if not _SPELLING.fullmatch(sample):
        return None
    filled = cells.fill_null(sample) if cells.null_count() else cells
    # With a line feed in its place after each, no cell can be longer or shorter than the sample.
    text = pl.concat([filled, pl.Series([""])], rechunk=False).str.join("\n").cast(pl.Binary).item()
    zeros = np.frombuffer(re.sub(r"\d", "0", f"{sample}\n").encode(), dtype=np.uint8)[:, None]
    if len(text) != len(cells) * len(zeros):
        return None
    letters = np.frombuffer(text, dtype=np.uint8).reshape(len(cells), len(zeros))
    largest, stamps = np.uint8(9) * (zeros == ord("0")), np.empty(len(cells), dtype=np.int64)
    for start in range(0, len(cells), _ROWS):
        digits = np.subtract(letters[start : start + _ROWS].T, zeros, order="C")
        if (digits > largest).any() or (part := _stamps(digits)) is None:
            return None
        stamps[start : start + _ROWS] = part
    if cells.null_count():
        stamps[cells.is_null().to_numpy()] = NO_TIME
    return stamps


def _stamps(digits: NDArray[np.uint8]) -> Ints | None:
    century, year, month, day, hour, minute, second = (
        10 * digits[at] + digits[at + 1] for at in (0, 2, 5, 8, 11, 14, 17)
    )
    ranges = ((month, 1, 12), (day, 1, 31), (hour, 0, 23), (minute, 0, 59), (second, 0, 59))
    if any(part.min() < low or part.max() > high for part, low, high in ranges):
        return None
    months = (100 * century.astype(np.intp) + year - 1801) * 12 + month - 1
    if months.min() < 0 or months.max() >= len(_DAYS_IN_MONTH) or (day > _DAYS_IN_MONTH[months]).any():
        return None
    seconds = (((day.astype(np.int32) - 1) * 24 + hour) * 60 + minute) * 60 + second
    return np.asarray(_MONTH_STARTS[months] + seconds.astype(np.int64) * SECOND)
