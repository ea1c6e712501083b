"""Readings that are stored twice, told apart from the hour that occurs twice when clocks go back."""

import numpy as np

from cutwise.reading.clock import DAY, HOUR, NO_TIME, SECOND
from cutwise.reading.options import Rules
from cutwise.reading.rows import SERIAL, Mask, Rows
from cutwise.signals.devices import rounding_of
from cutwise.tally import Ints

REPEAT = "repeat of another reading"

# Two uploads of one glucose reading can differ by seconds. No sensor reads twice in this time.
_UPLOAD_DELAY = 25 * SECOND
_COPY_DELAY = 100 * SECOND


def drop_repeats(rows: Rows, rules: Rules) -> Rows:
    repeats, clashes = _find_repeats(rows)
    repeated, clashing = rows.count(repeats), rows.count(clashes)
    # Where times do not tell readings apart, as when AM and PM are lost, equal values are chance.
    is_chance = (clashing > rows.sizes / 5) & (repeated < clashing / 2)
    drops = (rows.each(lambda subject: subject.origin.is_export) & ~is_chance) | rules.drop_repeats
    if rules.drop_repeats:
        rows = rows.refusing(
            (rows.sizes > 0) & (rows.count(rows.times != NO_TIME) == 0),
            "--drop-repeats needs the times of the readings. Name their column with --time.",
        )
    shares_times = (clashing > 2) & (clashing + repeated > rows.sizes / 3) & (clashing > repeated / 50)
    rows = rows.noting(repeats_kept=repeated * ~drops, clashes=clashing, shares_times=shares_times)
    if not repeats.any():
        return rows
    rows = rows.refusing(
        drops & (clashing > 0) & (rows.count(rows.times % DAY != 0) == 0),
        "Its times are dates with no time of day, so repeats cannot be told from readings. Give full times.",
    )
    return rows.without(repeats & rows.spread(drops), REPEAT)


def drop_late_copies(rows: Rows, rules: Rules) -> Rows:
    """An app may store a reading again up to a minute or two later, perhaps rounded through the other unit.

    Such copies form short clusters of nearly equal values. A sensor that reads every minute forms long ones.
    """
    is_judged = rows.each(lambda subject: subject.origin.is_export and subject.origin.is_glucose)
    if not is_judged.any() or not (is_close := (rows.gaps > 0) & (rows.gaps <= _COPY_DELAY)).any():
        return rows
    is_close &= rows.spread(is_judged) & np.isnan(rows.extras.get(SERIAL, np.nan))
    starts = np.flatnonzero(np.append(True, ~is_close[:-1]))
    lengths = np.diff(starts, append=len(rows))
    span = rows.times[starts + lengths - 1] - rows.times[starts]
    lowest, highest = np.minimum.reduceat(rows.values, starts), np.maximum.reduceat(rows.values, starts)
    is_short = (lengths > 1) & (span <= _COPY_DELAY)
    is_alike = is_short & (highest - lowest <= rounding_of(highest))
    owners, count = rows.owners(starts), len(rows.subjects)
    alike, short = (np.bincount(owners, each, count) for each in (is_alike, is_short))
    in_long = np.bincount(owners, lengths * (span > _COPY_DELAY), count)
    is_habit = (alike >= 0.9 * short) & ((alike >= 5) | (in_long == 0)) & (10 * alike >= in_long)
    is_copied = is_alike & is_habit[owners] & ((highest == lowest) | (alike[owners] >= 5))
    is_copy = np.repeat(is_copied, lengths)
    is_copy[starts] = False
    return rows.without(is_copy, REPEAT)


def _find_repeats(rows: Rows) -> tuple[Mask, Mask]:
    """The rows that repeat another, and those that share only their time with the row before."""
    repeats, clashes = np.zeros((2, len(rows)), dtype=bool)
    delays = np.array([_UPLOAD_DELAY * (s.origin.is_export and s.origin.is_glucose) for s in rows.subjects])
    close = np.flatnonzero(rows.gaps.view(np.uint64) <= int(delays.max(initial=0)))
    close = close[rows.times[close] != NO_TIME]
    close = close[rows.gaps[close] <= delays[rows.owners(close)]]
    if not len(close):
        return repeats, clashes
    # A moment is a run of rows at the same time, or within the delay of each other.
    follows = np.zeros(len(rows), dtype=bool)
    follows[close + 1] = True
    members = np.union1d(close, close + 1)
    moments = np.cumsum(~follows[members]) - 1
    serials = rows.extras[SERIAL][members] if SERIAL in rows.extras else np.full(len(members), np.nan)
    order = np.lexsort((serials, rows.values[members], moments))
    members, serials = members[order], serials[order]
    is_copy = np.zeros(len(members), dtype=bool)
    is_copy[1:] = (np.diff(moments) == 0) & (np.diff(rows.values[members]) == 0)
    is_copy[1:] &= ~(np.abs(np.diff(serials)) > _UPLOAD_DELAY / SECOND)
    starts = np.flatnonzero(np.diff(moments, prepend=-1))
    copies = np.diff(starts, append=len(members))
    different = np.add.reduceat(~is_copy, starts, dtype=np.int64)
    is_twice = _in_repeated_hour(rows, np.minimum.reduceat(members, starts), copies, different)
    # In that hour, the same value twice is two readings, unless the device's own clock says otherwise.
    is_copy[starts[is_twice & (different == 1) & np.isnan(serials[starts])] + 1] = False
    repeats[members[is_copy]] = True
    is_extra = np.diff(moments, prepend=-1) == 0
    clashes[members[is_extra & ~is_twice[moments]]] = True
    return repeats, clashes & ~repeats


def _in_repeated_hour(rows: Rows, firsts: Ints, copies: Ints, different: Ints) -> Mask:
    """Which moments with several rows lie in an hour that the clock showed twice.

    That is a stretch of under an hour with twice the rows of its neighbours, which either has
    different values at one time or falls on a night when summer time ends somewhere.
    """
    times, owners = rows.times[firsts], rows.owners(firsts)
    is_adjacent = (firsts[1:] == firsts[:-1] + copies[:-1]) & (np.diff(owners) == 0)
    is_new = np.concatenate(([True], ~is_adjacent | (np.diff(copies) != 0)))
    starts, stretch = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    ends = np.append(starts[1:], len(firsts)) - 1
    before = np.where(np.append(False, is_adjacent)[starts], copies[starts - 1], 1)
    after = np.where(np.append(is_adjacent, False)[ends], copies[(ends + 1) % len(copies)], 1)
    length = times[ends] - times[starts]
    is_doubled = (copies[starts] == 2 * np.maximum(before, after)) & (length > 0) & (length < HOUR)
    differing = np.add.reduceat(different > 1, starts, dtype=np.int64)
    is_whole_hour = (length >= HOUR // 2) & _summer_time_ends(times[starts])
    return np.asarray((is_doubled & ((2 * differing > ends - starts) | is_whole_hour))[stretch])


def _summer_time_ends(times: Ints) -> Mask:
    """The small hours of the last Sunday of October, or the first of November or April."""
    dates = (times // DAY).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    month, day = months.astype(np.int64) % 12 + 1, (dates - months).astype(np.int64) + 1
    is_date = ((month == 10) & (day > 24)) | (np.isin(month, (4, 11)) & (day <= 7))
    return np.asarray(is_date & (times // DAY % 7 == 3) & (times % DAY < 4 * HOUR))
