"""The rules for who wore a device long enough, and the summing of counts to longer epochs."""

from dataclasses import replace

import numpy as np

from cutwise.cohort import nonwear
from cutwise.cohort.rows import Rows
from cutwise.cohort.rules import Rules
from cutwise.cohort.table import Mask
from cutwise.cohort.times import DAY, HOUR, MINUTE
from cutwise.cohort.timing import Timing, period_starts
from cutwise.tally import Floats

CONSENSUS_DAYS, CONSENSUS_WEAR = 14, 70
_VALID_DAYS, _VALID_HOURS = 4, 10
_DUST = 1e-9


def glucose_failures(rows: Rows, timing: Timing, rules: Rules) -> dict[str, Mask]:
    """The subjects that the chosen rule leaves out, by reason. With none chosen, the consensus."""
    span, sizes = timing.span_days, rows.sizes
    if rules.wear == "paper":
        # Awesome-CGM's filter: one reading makes a day count.
        fails = np.where(span == 1, sizes < 260, timing.days < 0.7 * np.minimum(span, 14) - _DUST)
        return {"subject with too few days or readings for the paper's rule": fails}
    if rules.wear == "paper-aireadi":
        fails = (sizes < 260) | (sizes < 0.7 * (timing.last - timing.first) / (5 * MINUTE) - _DUST)
        return {"subject with too few readings for the paper's AI-READI rule": fails}
    days = CONSENSUS_DAYS if rules.min_days is None else rules.min_days
    percent = CONSENSUS_WEAR if rules.min_wear is None else rules.min_wear
    return {
        f"subject recorded for under {days:g} days": span < days,
        f"subject with under {percent:g}% wear": np.nan_to_num(timing.wear, nan=1) < percent / 100 - _DUST,
    }


def find_non_wear(rows: Rows, rule: str) -> Mask:
    """Which rows lie in non-wear. Shorter epochs are judged by the minute that they are part of."""
    if not len(rows):
        return np.zeros(0, dtype=bool)
    starts = period_starts(rows, MINUTE)
    is_start = np.diff(rows.times[starts] // MINUTE, prepend=0) != 1
    is_start[np.searchsorted(starts, rows.offsets[:-1][rows.sizes > 0])] = True
    counts = rows.values if len(starts) == len(rows) else np.add.reduceat(rows.values, starts)
    minutes = (nonwear.choi if rule == "choi" else nonwear.troiano)(counts, is_start)
    return minutes if len(starts) == len(rows) else np.repeat(minutes, np.diff(starts, append=len(rows)))


def valid_days_only(rows: Rows, epochs: Floats, rules: Rules) -> Rows:
    hours = _VALID_HOURS if rules.min_hours is None else rules.min_hours
    days = _VALID_DAYS if rules.min_days is None else rules.min_days
    starts = period_starts(rows, DAY)
    lengths, owners = np.diff(starts, append=len(rows)), rows.owners(starts)
    is_valid = lengths * epochs[owners] >= hours * HOUR - _DUST
    has_too_few = np.bincount(owners, is_valid, len(epochs)) < days
    rows = rows.without(np.repeat(~is_valid, lengths), f"day with under {hours:g} hours of wear")
    return rows.without(rows.spread(has_too_few), f"subject with under {days:g} valid days")


def summed(rows: Rows, epochs: Floats, epoch: int) -> Rows:
    """Totals over periods of the clock. A period that lacks a part, or has one twice, has no true total."""
    starts = period_starts(rows, epoch)
    lengths = np.diff(starts, append=len(rows))
    own = epochs[rows.owners(starts)]
    is_whole = (lengths * own == epoch) | (own == epoch)
    if len(starts):
        is_whole &= ~np.logical_or.reduceat(rows.gaps == 0, starts) | (own == epoch)
    rows = rows.without(np.repeat(~is_whole, lengths), f"part of an incomplete epoch of {epoch / 1000:g} s")
    is_start = rows.spread(epochs == epoch)
    is_start[period_starts(rows, epoch)] = True
    starts = np.flatnonzero(is_start)
    totals = np.add.reduceat(rows.values, starts) if len(starts) else rows.values
    offsets = np.searchsorted(starts, rows.offsets)
    return replace(rows, offsets=offsets, values=totals, times=rows.times[starts], serials=None)
