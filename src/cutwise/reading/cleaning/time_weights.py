"""The sampling interval in force at each reading, and weights that follow it."""

from dataclasses import replace

import numpy as np

from cutwise.reading.cleaning.timing import CHANGED_SHARE, SLOW_RUN, STEADY_RUN
from cutwise.reading.clock import HOUR, SECOND
from cutwise.reading.options import Rules
from cutwise.reading.rows import WEIGHT, Mask, Rows
from cutwise.tally import Floats, Ints


def weigh_by_time(rows: Rows, rules: Rules) -> Rows:
    """A gap adds nothing, so a subject with one interval has equal weights, however many readings it lost."""
    if not rules.time_weighted:
        return rows
    rows, weights = rows.needing_times("--time-weighted"), np.ones(len(rows))
    for place in np.flatnonzero(rows.noted["interval_changes"]).tolist():
        own = slice(rows.offsets[place], rows.offsets[place + 1])
        intervals = _in_force(rows.gaps[own], rows.noted["interval_seconds"][place] * SECOND)
        weights[own] = np.rint(intervals / intervals.min())
    rows = rows.noting(interval_changes=np.zeros(len(rows.subjects), dtype=bool))
    return replace(rows, extras={**rows.extras, WEIGHT: weights}) if (weights != 1).any() else rows


def intervals_in_force(rows: Rows) -> Floats:
    """For each row, in milliseconds."""
    usual = np.nan_to_num(rows.noted["interval_seconds"]) * SECOND
    intervals = rows.spread(usual)
    for place in np.flatnonzero(rows.noted["interval_changes"] & (rows.sizes > 0)).tolist():
        own = slice(rows.offsets[place], rows.offsets[place + 1])
        intervals[own] = _in_force(rows.gaps[own], usual[place])
    return np.asarray(intervals)


def _in_force(gaps: Ints, commonest: float) -> Floats:
    """One subject's. An interval is in force from a steady run of it until a run of another."""
    known = np.full(len(gaps), np.nan)
    for interval in _usual_intervals(gaps):
        known[_in_runs(np.abs(gaps - interval) <= interval / 10)] = interval
    # Where many readings are lost there is no steady run, but no gap is shorter than the interval.
    is_slow = _in_runs(gaps > 1.5 * commonest, SLOW_RUN)
    if is_slow.any() and (floor := np.quantile(gaps[is_slow], 0.1)) <= HOUR:
        known[is_slow & np.isnan(known) & (np.abs(gaps - floor) <= floor / 10)] = floor
    places = np.flatnonzero(~np.isnan(known))
    if not len(places):
        return np.full(len(gaps), commonest)
    latest = np.searchsorted(places, np.arange(len(gaps)), side="right") - 1
    before, after = known[places[latest.clip(0)]], known[places[(latest + 1).clip(max=len(places) - 1)]]
    # Between two runs, the longer interval cannot be in force where the next reading comes sooner.
    return np.asarray(np.where((gaps > 0) & (gaps < 0.9 * before), np.minimum(before, after), before))


def _usual_intervals(gaps: Ints) -> list[float]:
    """Those whose steady runs have a fair share of the time or of the readings."""
    is_like_next = (gaps > 0) & (gaps <= HOUR) & (np.abs(np.roll(gaps, -1) - gaps) <= gaps // 10)
    steady = np.sort(gaps[_in_runs(is_like_next, STEADY_RUN - 1)])
    groups = np.split(steady, np.flatnonzero(steady[1:] > 1.1 * steady[:-1]) + 1) if len(steady) else []
    least = CHANGED_SHARE / 2
    return [
        float(np.median(group))
        for group in groups
        if group.sum() >= least * steady.sum() or len(group) >= least * len(steady)
    ]


def _in_runs(mask: Mask, length: int = STEADY_RUN) -> Mask:
    starts = np.flatnonzero(np.diff(mask, prepend=~mask[:1]))
    lengths = np.diff(starts, append=len(mask))
    return np.repeat(mask[starts] & (lengths >= length), lengths)
