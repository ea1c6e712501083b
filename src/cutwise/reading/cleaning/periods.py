"""The wearer's clock and calendar: keep some hours, and cut each subject into days, weeks or weekends."""

from dataclasses import replace

import numpy as np

from cutwise.reading.cleaning.epochs import in_units
from cutwise.reading.cleaning.timing import note_days
from cutwise.reading.clock import DAY, MINUTE, NO_TIME
from cutwise.reading.option_values import MINUTES_A_DAY, window_of
from cutwise.reading.options import CALENDAR_PERIODS, Rules
from cutwise.reading.rows import DAY_NUMBER, SHIFT, WEEKDAY, Rows, Subject
from cutwise.signals.units import EPOCH_UNITS
from cutwise.tally import Ints

WEEKDAYS, WEEKENDS = "weekday", "weekend"


def find_midnights(rows: Rows, rules: Rules) -> Rows:
    """Where times run from a start at some hour, a change in the number of the day shows the clock."""
    if DAY_NUMBER not in rows.extras or not len(rows):
        return rows
    days, starts, has_rows = rows.extras[DAY_NUMBER], rows.offsets[:-1][rows.sizes > 0], rows.sizes > 0
    shifts, is_known = np.zeros(len(has_rows)), np.zeros(len(has_rows), dtype=bool)
    shifts[has_rows] = np.fmax.reduceat(
        np.where(rows.times == NO_TIME, np.nan, days * DAY - rows.times), starts
    )
    is_known[has_rows] = np.fmax.reduceat(days, starts) > np.fmin.reduceat(days, starts)
    subjects = [
        subject._replace(origin=replace(subject.origin, has_clock=True)) if known else subject
        for subject, known in zip(rows.subjects, is_known.tolist(), strict=True)
    ]
    own = np.where(np.isnan(days), rows.extras.get(SHIFT, 0), rows.spread(shifts))
    return replace(rows, subjects=subjects, extras={**rows.extras, SHIFT: own})


def split_periods(rows: Rows, rules: Rules) -> Rows:
    """The first period of each subject keeps the account of what the subject has lost so far."""
    if rules.by not in CALENDAR_PERIODS:
        return rows
    rows = rows.needing_times(f"--by {rules.by}").timed()
    rows, codes = _period_codes(rows, rules.by)
    owners = rows.spread(np.arange(len(rows.subjects)))
    order = np.lexsort((codes, owners)) if (np.diff(codes)[np.diff(owners) == 0] < 0).any() else slice(None)
    codes = codes[order]
    starts = np.flatnonzero((np.diff(codes, prepend=-1) != 0) | (np.diff(owners, prepend=-1) != 0))
    # A subject with no rows left stays, for its account.
    empty = np.flatnonzero(rows.sizes == 0)
    places = np.searchsorted(owners[starts], empty)
    parents, numbers = np.insert(owners[starts], places, empty), np.insert(codes[starts], places, 0)
    split = rows.part(parents, order, np.append(np.insert(starts, places, rows.offsets[empty]), len(rows)))
    is_first = np.diff(parents, prepend=-1) != 0
    split = replace(
        split,
        subjects=[
            subject._replace(period=_label(subject, code, rules.by))
            for subject, code in zip(split.subjects, numbers.tolist(), strict=True)
        ],
        left_out={reason: counts * is_first for reason, counts in split.left_out.items()},
        noted={
            name: facts * is_first if facts.dtype.kind == "i" else facts
            for name, facts in split.noted.items()
        },
    )
    return note_days(split)


def _period_codes(rows: Rows, by: str) -> tuple[Rows, Ints]:
    days, is_dated = rows.clock // DAY, rows.each(lambda subject: subject.origin.dated)
    since_first = np.maximum(days - rows.spread(np.nan_to_num(rows.noted["first_day"]).astype(np.int64)), 0)
    if by == "week":
        return rows, since_first // 7 + 1
    if by == "day":
        return rows, np.where(rows.spread(is_dated), days, since_first + 1)
    stated = rows.extras.get(WEEKDAY, np.full(len(rows), np.nan))
    rows = rows.refusing(
        ~is_dated & (rows.count(np.isnan(stated)) > 0),
        "--by weekend needs dates, and its days are only numbered. Give dates, or name a column with --by.",
    )
    # 1970 began on a Thursday.
    weekdays = np.where(np.isnan(stated), (days + 4) % 7 + 1, stated)
    return rows, np.isin(weekdays, (1, 7)).astype(np.int64)


def _label(subject: Subject, code: int, by: str) -> str:
    if by == "weekend":
        return WEEKENDS if code else WEEKDAYS
    return str(np.datetime64(code, "D") if by == "day" and subject.origin.dated else code)


def keep_hours(rows: Rows, rules: Rules) -> Rows:
    if rules.hours is None:
        return rows
    start, end = (minutes * MINUTE for minutes in window_of(rules.hours))
    clock = rows.clock % DAY
    has_only_dates = (rows.sizes > 1) & (rows.count(clock != 0) == 0)
    rows = rows.needing_times("--hours", dates=False).refusing(
        (rows.sizes > 0) & (has_only_dates | rows.each(lambda subject: not subject.origin.has_clock)),
        "--hours needs the time of day, which its times do not show. Give full times, or check --time.",
    )
    is_inside = (clock >= start) & (clock < end) if start < end else (clock >= start) | (clock < end)
    kept = note_days(rows.without(~is_inside, f"outside the hours {rules.hours}"))
    # A valid day counts even if the device was off throughout the window.
    return kept.noting(days=rows.noted["days"]) if rules.judges_days else kept


def note_minutes(rows: Rows, rules: Rules) -> Rows:
    """The minutes a day that each subject's readings stand for."""
    start, end = window_of(rules.hours) if rules.hours else (0, MINUTES_A_DAY)
    recorded = rows.sizes * rows.noted["epoch_seconds"] / 60 / np.maximum(rows.noted["days"], 1)
    is_unsure = rows.each(lambda subject: subject.origin.time_doubt and not subject.origin.date_order_only)
    recorded[is_unsure | (rows.timed().sizes < rows.sizes)] = np.nan
    window = (end - start) % MINUTES_A_DAY or MINUTES_A_DAY
    return rows.noting(minutes=np.where(in_units(rows, rules, *EPOCH_UNITS), recorded, window))
