"""The epochs that counts and steps are totals over, and summing them to longer ones."""

from dataclasses import replace

import numpy as np

from cutwise.reading.cleaning.timing import period_starts
from cutwise.reading.clock import SECOND
from cutwise.reading.options import Rules
from cutwise.reading.rows import AXES, Mask, Rows, Subject, chosen_rows
from cutwise.signals.units import EPOCH_UNITS, GLUCOSE_UNITS, SUMMED_UNITS, VECTOR_COUNTS
from cutwise.tally import Floats


def in_units(rows: Rows, rules: Rules, *units: str) -> Mask:
    """--unit may call one kind of totals another, but no magnitude becomes summable by it."""

    def unit_of(subject: Subject) -> str | None:
        is_renamed = rules.unit in EPOCH_UNITS and subject.unit not in (VECTOR_COUNTS, *GLUCOSE_UNITS)
        return rules.unit if is_renamed else subject.unit or rules.unit

    return rows.each(lambda subject: unit_of(subject) in units)


def note_epochs(rows: Rows, rules: Rules) -> Rows:
    has_epoch = in_units(rows, rules, *EPOCH_UNITS)
    stated = np.array([subject.origin.epoch or np.nan for subject in rows.subjects])
    epochs = np.where(has_epoch, np.where(np.isnan(stated), rows.noted["interval_seconds"], stated), np.nan)
    rows = rows.refusing(
        has_epoch & np.isnan(stated) & rows.noted["interval_changes"],
        "Its epoch changes part way, so its counts are not comparable. Give each stretch its own id, "
        "and sum them with --epoch.",
    ).refusing(
        has_epoch & np.isnan(stated) & rows.noted["shares_times"],
        "Many of its counts share their time, so their epoch cannot be told. Give times with seconds, and "
        "check that --id names the column of subjects.",
    )
    return rows.noting(epoch_seconds=epochs, wear=np.where(has_epoch, np.nan, rows.noted["wear"]))


def epochs_of(rows: Rows) -> Floats:
    return np.asarray(np.rint(rows.noted["epoch_seconds"] * SECOND))


def sum_to_epoch(rows: Rows, rules: Rules) -> Rows:
    if rules.epoch is None or ((epochs := epochs_of(rows)) == (epoch := round(rules.epoch * SECOND))).all():
        return rows
    is_vector = in_units(rows, rules, VECTOR_COUNTS)
    axes = [rows.extras.get(axis, np.full(len(rows), np.nan)) for axis in AXES]
    rows = rows.refusing(
        is_vector & (epochs != epoch) & (rows.count(np.isnan(sum(axes))) > 0),
        "A vector magnitude cannot be summed: a longer epoch's is computed from the totals of the three "
        "axes. Give the columns axis1, axis2 and axis3 too, or leave out --epoch.",
    ).refusing(
        ~is_vector & ~in_units(rows, rules, *SUMMED_UNITS) & (epochs != epoch),
        "--epoch sums counts or steps, and no other signal. If these are counts, add --unit counts.",
    )
    rows = rows.needing_times("--epoch")
    for own in np.unique(epochs[epoch % epochs > 0]).tolist():
        rows = rows.refusing(
            epochs == own,
            f"Its epochs of {own / SECOND:g} s do not add up to --epoch. Give it a multiple of that.",
        )
    return _summed(rows, epochs, epoch).noting(epoch_seconds=np.full(len(epochs), float(rules.epoch)))


def _summed(rows: Rows, epochs: Floats, epoch: int) -> Rows:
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
    if AXES[0] in rows.extras and len(starts):
        # The length of the axes' totals, which is less than the total of the lengths.
        lengths = np.sqrt(sum(np.add.reduceat(rows.extras[axis], starts) ** 2 for axis in AXES))
        is_summed = (epochs != epoch)[rows.owners(starts)] & ~np.isnan(lengths)
        totals = np.where(is_summed, np.round(lengths, 2), totals)
    extras = chosen_rows(rows.extras, starts)
    return replace(rows, offsets=offsets, values=totals, times=rows.times[starts], extras=extras)
