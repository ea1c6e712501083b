"""Stage 4: steps of one shape. Each takes whole subjects' rows, and gives them back with an account."""

from collections.abc import Callable

from cutwise.reading.cleaning import epochs, filters, periods, repeats, time_weights, timing, wear
from cutwise.reading.options import Rules
from cutwise.reading.rows import Rows

_STEPS: tuple[Callable[[Rows, Rules], Rows], ...] = (
    repeats.drop_late_copies,
    repeats.drop_repeats,
    periods.find_midnights,
    timing.note_timing,
    filters.drop_flagged,
    wear.keep_worn_sensors,
    epochs.note_epochs,
    wear.drop_non_wear,
    filters.drop_saturated,
    wear.keep_valid_days,
    time_weights.weigh_by_time,
    periods.split_periods,
    periods.keep_hours,
    epochs.sum_to_epoch,
    periods.note_minutes,
    filters.round_values,
)


def clean(rows: Rows, rules: Rules) -> Rows:
    for step in _STEPS:
        rows = step(rows, rules)
    return rows
