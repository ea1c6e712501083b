"""For each reading of the slower signal, the value of the faster one at that time.

A faster reading belongs to the slower one whose interval holds the middle of its own. At equal intervals that
is the nearest, so clocks that differ by seconds, in either direction, change nothing.
"""

from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutwise.errors import CutwiseError
from cutwise.reading.rows import Mask
from cutwise.tally import Floats, Ints

# Where a slower reading's time lies in the interval that it stands for.
_PLACES = {"start": 0.0, "middle": 0.5, "end": 1.0}
# Intervals within this ratio count as the same: some sensors alternate between 15 and 16 minutes.
ALIKE = 1.25


@dataclass(frozen=True)
class Window:
    align: str = "start"
    # The percentage of an interval that the faster readings must cover to give a mean.
    min_cover: float = 0

    def __post_init__(self) -> None:
        if not isinstance(self.align, str) or self.align not in _PLACES:
            raise CutwiseError(f"--align must be one of {', '.join(_PLACES)}, not {self.align!r}.")
        cover = self.min_cover
        if isinstance(cover, bool) or not isinstance(cover, Real) or not (cover == 0 or 1 < cover <= 100):
            raise CutwiseError(f"--min-cover must be a percentage up to 100, such as 50, not {cover!r}.")


class Series(NamedTuple):
    """One subject's readings of one signal, in order of time. Intervals are in milliseconds."""

    times: Ints
    values: Floats
    weights: Floats
    usual: float
    in_force: Floats
    is_total: bool


class Partners(NamedTuple):
    """All but `is_used` have an entry for each slower reading."""

    values: Floats
    # It has no faster reading; too few for a value; or they cannot be told from those of another moment.
    is_alone: Mask
    is_incomplete: Mask
    is_ambiguous: Mask
    # The share of its interval that the faster readings cover.
    cover: Floats
    # For each faster reading, whether it is in a pair.
    is_used: Mask
    is_combined: bool

    @property
    def is_paired(self) -> Mask:
        return ~(self.is_alone | self.is_incomplete | self.is_ambiguous)


def epochs_in(slow: Series, fast: Series) -> int:
    return max(1, round(slow.usual / fast.usual))


def partners(slow: Series, fast: Series, window: Window, *, is_one_table: bool) -> Partners:
    lengths = np.full(len(slow.times), epochs_in(slow, fast) * fast.usual) if fast.is_total else _spans(slow)
    is_alike = (lengths if fast.is_total else slow.in_force) < ALIKE * fast.usual
    opens = slow.times - fast.usual / 2 - _PLACES[window.align] * (lengths - fast.usual)
    starts, stops = (np.searchsorted(fast.times, edge, side="right") for edge in (opens, opens + lengths))
    if is_alike.any():
        nearest = _nearest(slow, fast, is_one_table)
        starts, stops = np.where(is_alike, nearest, (starts, stops))
    if is_one_table:
        starts, stops = _row_by_row(slow, fast, starts, stops, is_alike)

    def within(flags: Mask) -> Ints:
        """How many flags lie between two readings of each window."""
        before = np.concatenate(([0], np.cumsum(flags), [flags.sum()]))
        return np.asarray(before[np.maximum(stops - 1, starts)] - before[starts])

    is_shared = np.diff(fast.times) == 0
    counts, repeats = stops - starts, within(is_shared)
    has_clash = within(is_shared & (np.diff(fast.values) != 0)) > 0
    expected = np.where(is_alike, 1, np.maximum(np.floor(lengths / fast.usual + 1e-9), 1))
    cover = np.minimum((counts - repeats) / expected, 1)
    if fast.is_total:
        is_ambiguous = has_clash | ((repeats > 0) & ~is_alike)
        is_incomplete = counts - repeats != expected
        values = _sums(fast.values, starts, stops) / np.where(is_alike, np.maximum(counts, 1), 1)
    else:
        is_ambiguous = has_clash & (_run_lengths(slow.times) > 1)
        is_incomplete = cover < window.min_cover / 100 - 1e-9
        values = _sums(fast.values * fast.weights, starts, stops) / _sums(fast.weights, starts, stops).clip(1)
    is_alone = counts == 0
    is_incomplete &= ~is_alone & ~is_ambiguous
    is_paired = ~(is_alone | is_incomplete | is_ambiguous)
    size = len(fast.times) + 1
    depth = np.cumsum(
        np.bincount(starts[is_paired], minlength=size) - np.bincount(stops[is_paired], minlength=size)
    )
    is_combined = bool((is_paired & ~is_alike).any())
    return Partners(values, is_alone, is_incomplete, is_ambiguous, cover, depth[:-1] > 0, is_combined)


def _spans(slow: Series) -> Floats:
    """Up to the next reading if that is about on time, so that jitter loses nothing."""
    following = np.searchsorted(slow.times, slow.times, side="right").clip(max=len(slow.times) - 1)
    gaps = slow.times[following] - slow.times
    return np.where((gaps * ALIKE >= slow.in_force) & (gaps <= slow.in_force * ALIKE), gaps, slow.in_force)


def _nearest(slow: Series, fast: Series, is_one_table: bool) -> tuple[Ints, Ints]:
    """The run of readings at the nearest time, if that is within half an interval."""
    after = np.searchsorted(fast.times, slow.times).clip(max=len(fast.times) - 1)
    later, earlier = fast.times[after], fast.times[(after - 1).clip(0)]
    times = np.where(np.abs(later - slow.times) <= np.abs(earlier - slow.times), later, earlier)
    reach = np.maximum(slow.in_force, fast.usual) / 2
    is_near = (times > slow.times - reach) & (times <= slow.times + reach)
    if is_one_table:
        # An empty cell is not filled from a row that has both signals.
        is_near &= (times == slow.times) | ~np.isin(times, slow.times)
    starts = np.searchsorted(fast.times, times)
    return starts, np.where(is_near, np.searchsorted(fast.times, times, side="right"), starts)


def _row_by_row(slow: Series, fast: Series, starts: Ints, stops: Ints, is_alike: Mask) -> tuple[Ints, Ints]:
    """Two full rows with one time, as when the clocks go back, each keep their own values."""
    is_twice = is_alike & (_run_lengths(slow.times) == 2) & (stops - starts == 2)
    is_twice &= fast.times[starts.clip(max=len(fast.times) - 1)] == slow.times
    own = starts + np.arange(len(starts)) - np.searchsorted(slow.times, slow.times)
    return np.where(is_twice, own, starts), np.where(is_twice, own + 1, stops)


def _run_lengths(times: Ints) -> Ints:
    return np.searchsorted(times, times, side="right") - np.searchsorted(times, times)


def _sums(values: NDArray[Any], starts: Ints, stops: Ints) -> Floats:
    """Each by itself, since differences of a running total would carry its rounding errors."""
    sums = np.add.reduceat(np.append(values, 0.0), np.column_stack((starts, stops)).ravel())[::2]
    return np.where(stops > starts, sums, 0.0)
