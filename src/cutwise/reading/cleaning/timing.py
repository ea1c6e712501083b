"""When each subject was recorded: the period, the sampling interval and the share of time covered."""

import numpy as np

from cutwise.reading.clock import DAY, HOUR, SECOND
from cutwise.reading.options import Rules
from cutwise.reading.rows import SHIFT, Mask, Rows
from cutwise.tally import Floats, Ints

_SAMPLED_GAPS = 128
_CACHED_ROWS = 2**17
STEADY_RUN, SLOW_RUN = 5, 30
CHANGED_SHARE = 0.05
_SPREAD = (np.arange(_SAMPLED_GAPS) * 0.6180339887498949) % 1


def note_timing(rows: Rows, rules: Rules) -> Rows:
    """Each fact is NaN for a subject with too few times."""
    timed = (rows := note_days(rows)).timed()
    interval = _usual_gaps(timed)
    wear, changes = _coverage(timed, interval, rows.noted["last"] - rows.noted["first"] + interval)
    return rows.noting(
        interval_seconds=interval / SECOND,
        interval_changes=changes,
        wear=np.where(rows.each(lambda subject: subject.origin.time_doubt), np.nan, wear),
    )


def note_days(rows: Rows) -> Rows:
    """The first and last time, the first and last date, and the number of dates with a reading."""
    timed = rows.timed()
    has_times = timed.sizes > 0
    first, last, first_day, last_day = np.full((4, len(has_times)), np.nan)
    starts, ends = timed.offsets[:-1][has_times], timed.offsets[1:][has_times] - 1
    first[has_times], last[has_times] = timed.times[starts], timed.times[ends]
    first_day[has_times], last_day[has_times] = timed.clock[starts] // DAY, timed.clock[ends] // DAY
    return rows.noting(first=first, last=last, first_day=first_day, last_day=last_day, days=count_days(timed))


def count_days(rows: Rows) -> Floats:
    owners = subject_days(rows)[2]
    return np.where(rows.sizes > 0, np.bincount(owners, minlength=len(rows.subjects)), np.nan)


def subject_days(rows: Rows) -> tuple[Ints, Ints, Ints]:
    """The starts of runs of rows on one date, the number of each run's day, and each day's subject.

    A clock that is put back across midnight gives a date two runs.
    """
    starts = period_starts(rows, DAY)
    owners = rows.owners(starts)
    if SHIFT not in rows.extras:
        return starts, np.arange(len(starts)), owners
    days, numbers = np.unique(owners * 2**20 + (rows.clock[starts] // DAY + 2**19), return_inverse=True)
    return starts, numbers, days // 2**20


def period_starts(rows: Rows, length: int) -> Ints:
    """The first row of each subject in each day, minute or other period of the clock."""
    clock, is_start = rows.clock, np.empty(len(rows), dtype=bool)
    for start in range(0, len(rows), _CACHED_ROWS):
        periods = clock[start : start + _CACHED_ROWS + 1] // length
        np.not_equal(periods[1:], periods[:-1], out=is_start[start + 1 : start + len(periods)])
    if length <= HOUR and SHIFT in rows.extras:
        is_start[1:] |= np.diff(rows.clock - rows.times) != 0
    is_start[rows.offsets[:-1][rows.sizes > 0]] = True
    return np.flatnonzero(is_start)


def _usual_gaps(rows: Rows) -> Floats:
    """The commonest gap, give or take a tenth. A median would double where half the readings are lost."""
    usual = np.full(len(rows.subjects), np.nan)
    chosen = np.flatnonzero(rows.sizes > 1)
    if not len(chosen):
        return usual
    counts = rows.sizes[chosen, None] - 1
    width = min(_SAMPLED_GAPS, int(counts.max()))
    places = np.where(counts > width, (_SPREAD[:width] * counts).astype(np.int64), np.arange(width))
    gaps = rows.gaps[rows.offsets[chosen, None] + np.minimum(places, counts)]
    gaps = np.sort(np.where(gaps > 0, gaps, 2**62), axis=1)
    scale = (np.log(gaps) + 100 * np.arange(len(chosen))[:, None]).ravel()
    near = (np.searchsorted(scale, scale + 0.1) - np.arange(len(scale))).reshape(gaps.shape) * (gaps < 2**62)
    row, start = np.arange(len(chosen)), near.argmax(axis=1)
    found = gaps[row, start + near[row, start] // 2].astype(np.float64)
    found = np.where(found > 5 * SECOND, np.rint(found / SECOND) * SECOND, found)
    usual[chosen] = np.where(near[row, start] > 0, found, np.nan)
    return usual


def _coverage(rows: Rows, interval: Floats, period: Floats) -> tuple[Floats, Mask]:
    """The share of the period that readings cover, and whether a stretch has another steady interval."""
    usual = np.nan_to_num(interval).astype(np.int64)
    spread = rows.spread(usual) if len(usual) and usual.min() != usual.max() else usual[:1]
    odd = np.flatnonzero((rows.gaps < spread - spread // 4) | (rows.gaps > spread + spread // 2))
    gaps, owners = rows.gaps[odd], rows.owners(odd)
    is_steady = (gaps > 0) & (gaps <= HOUR) & (odd + STEADY_RUN < rows.offsets[owners + 1])
    for step in range(1, STEADY_RUN):
        is_steady &= np.abs(rows.gaps[np.minimum(odd + step, len(rows) - 1)] - gaps) <= gaps // 10
    excess = np.maximum(gaps - usual[owners], 0)
    lost = np.bincount(owners, excess * ~is_steady, len(usual))
    changes = np.bincount(owners, gaps * is_steady, len(usual)) >= CHANGED_SHARE * (period - lost)
    # A short burst of fast readings, as in a workout, takes little time and still outweighs the rest.
    changes |= np.bincount(owners, is_steady, len(usual)) >= CHANGED_SHARE * np.maximum(rows.sizes, 1)
    # Or so many readings in a row lie further apart that lost ones cannot explain it.
    slow = odd[gaps > usual[owners]]
    is_long = slow[SLOW_RUN - 1 :] - slow[: max(len(slow) - SLOW_RUN + 1, 0)] == SLOW_RUN - 1
    in_slow_runs = np.bincount(rows.owners(slow[SLOW_RUN - 1 :][is_long]), minlength=len(usual))
    changes |= (in_slow_runs > 0) & (in_slow_runs + SLOW_RUN >= CHANGED_SHARE * rows.sizes)
    return 1 - np.where(changes, lost, np.bincount(owners, excess, len(usual))) / period, changes
