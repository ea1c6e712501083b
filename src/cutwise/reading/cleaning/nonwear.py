"""Stretches of zero counts in which an activity monitor was not worn."""

import numpy as np

from cutwise.reading.rows import Mask
from cutwise.tally import Floats, Ints


def troiano(counts: Floats, is_start: Mask, *, minutes: int = 60, tolerated_count: float = 100) -> Mask:
    """Non-wear among counts per minute, where `is_start` marks the minutes that follow no other.

    A period begins and ends with a zero. A third non-zero minute in a row ends it, as does a higher count.
    """
    starts, lengths, is_zero, is_inner = _runs(counts, is_start)
    is_tolerated = is_inner & (lengths <= 2) & (np.maximum.reduceat(counts, starts) <= tolerated_count)
    return _long_periods(is_zero | is_tolerated, is_start[starts], lengths, minutes)


def choi(counts: Floats, is_start: Mask) -> Mask:
    """Ninety minutes of zeros, with up to two other minutes wherever thirty zeros lie on each side."""
    starts, lengths, is_zero, is_inner = _runs(counts, is_start)
    is_tolerated = is_inner & (lengths <= 2) & (np.roll(lengths, 1) >= 30) & (np.roll(lengths, -1) >= 30)
    return _long_periods(is_zero | is_tolerated, is_start[starts], lengths, 90)


def _runs(counts: Floats, is_start: Mask) -> tuple[Ints, Ints, Mask, Mask]:
    """Runs of zeros and of other counts, and which of them have another run on both sides."""
    is_zero = counts == 0
    starts = np.flatnonzero(is_start | (is_zero != np.roll(is_zero, 1)))
    is_first = is_start[starts]
    return starts, np.diff(starts, append=len(counts)), is_zero[starts], ~is_first & ~np.roll(is_first, -1)


def _long_periods(is_still: Mask, is_first: Mask, lengths: Ints, minutes: int) -> Mask:
    periods = np.cumsum(is_first | (is_still != np.roll(is_still, 1))) - 1
    return np.repeat(is_still & (np.bincount(periods, lengths)[periods] >= minutes), lengths)
