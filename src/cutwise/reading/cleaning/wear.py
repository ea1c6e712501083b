"""The rules for who wore a device long enough."""

import numpy as np

from cutwise.reading.cleaning import nonwear
from cutwise.reading.cleaning.epochs import epochs_of, in_units
from cutwise.reading.cleaning.time_weights import intervals_in_force
from cutwise.reading.cleaning.timing import count_days, period_starts, subject_days
from cutwise.reading.clock import HOUR, MINUTE
from cutwise.reading.options import COUNT_RULES, GLUCOSE_RULES, Rules
from cutwise.reading.rows import Mask, Rows
from cutwise.signals.units import COUNTS, VECTOR_COUNTS

CONSENSUS_DAYS, CONSENSUS_WEAR = 14, 70
_VALID_DAYS, _VALID_HOURS = 4, 10
_PAPER_RULES = {
    "paper": "readings on 70% of the days spanned, or on 10 days",
    "paper-aireadi": "at least 260 readings, and 70% of one every 5 minutes",
}
_DUST = 1e-9


def keep_worn_sensors(rows: Rows, rules: Rules) -> Rows:
    is_glucose, failures = rows.each(lambda s: s.origin.is_glucose), _glucose_failures(rows, rules)
    if rules.wear not in GLUCOSE_RULES:
        is_judged = is_glucose & (not rules.judges_days)
        return rows.noting(below_consensus=is_judged & np.logical_or.reduce(list(failures.values())))
    rows = rows.refusing(
        ~is_glucose,
        f"--wear {rules.wear} is a rule for glucose. For counts use troiano or choi, and for any signal "
        "--min-hours. If this is glucose, state --unit.",
    ).needing_times("--wear")
    for reason, fails in failures.items():
        rows = rows.without(rows.spread(fails), reason)
    return rows


def _glucose_failures(rows: Rows, rules: Rules) -> dict[str, Mask]:
    """The subjects that the chosen rule leaves out, by reason. With none chosen, the consensus."""
    first, last, sizes = rows.noted["first"], rows.noted["last"], rows.sizes
    span = rows.noted["last_day"] - rows.noted["first_day"] + 1
    if rules.wear == "paper":
        # Awesome-CGM's filter: one reading makes a day count.
        fails = np.where(span == 1, sizes < 260, rows.noted["days"] < 0.7 * np.minimum(span, 14) - _DUST)
        return {"subject with too few days or readings for the paper's rule": fails}
    if rules.wear == "paper-aireadi":
        fails = (sizes < 260) | (sizes < 0.7 * (last - first) / (5 * MINUTE) - _DUST)
        return {"subject with too few readings for the paper's AI-READI rule": fails}
    days, percent = _consensus_minimums(rules)
    return {
        f"subject recorded for under {days:g} days": span < days,
        f"subject with under {percent:g}% wear": np.nan_to_num(rows.noted["wear"], nan=1)
        < percent / 100 - _DUST,
    }


def drop_non_wear(rows: Rows, rules: Rules) -> Rows:
    is_counts, epochs, flag = (
        in_units(rows, rules, COUNTS, VECTOR_COUNTS),
        epochs_of(rows),
        f"--wear {rules.wear}",
    )
    if rules.wear not in COUNT_RULES:
        if not (is_judged := is_counts & (epochs <= MINUTE)).any():
            return rows
        timed = rows.timed()
        return rows.noting(non_wear=timed.count(_non_wear(timed, "troiano")) * is_judged, recorded=rows.sizes)
    rows = rows.refusing(
        ~is_counts, f"{flag} is a rule for activity counts. If these are, add --unit counts."
    )
    rows = rows.needing_times(flag).refusing(
        MINUTE % np.nan_to_num(epochs, nan=1) > 0, f"{flag} needs epochs that add up to a minute."
    )
    worn = rows.without(_non_wear(rows, rules.wear), f"non-wear by {rules.wear.title()}'s rule")
    return worn.noting(wear=worn.sizes / np.maximum(rows.sizes, 1))


def _non_wear(rows: Rows, rule: str) -> Mask:
    """Which rows lie in non-wear. Shorter epochs are judged by the minute that they are part of."""
    if not len(rows):
        return np.zeros(0, dtype=bool)
    starts = period_starts(rows, MINUTE)
    is_start = np.diff(rows.times[starts] // MINUTE, prepend=0) != 1
    is_start[np.searchsorted(starts, rows.offsets[:-1][rows.sizes > 0])] = True
    counts = rows.values if len(starts) == len(rows) else np.add.reduceat(rows.values, starts)
    minutes = (nonwear.choi if rule == "choi" else nonwear.troiano)(counts, is_start)
    return minutes if len(starts) == len(rows) else np.repeat(minutes, np.diff(starts, append=len(rows)))


def keep_valid_days(rows: Rows, rules: Rules) -> Rows:
    if not rules.judges_days:
        return rows
    (hours, days), what = _day_minimums(rules), "readings" if rules.wear is None else "wear"
    if rules.min_hours is None and rules.wear is None:
        rows = rows.refusing(
            rows.each(lambda subject: subject.origin.is_glucose),
            "--min-days adjusts a wear rule. Add --wear consensus, or --min-hours for a number of valid "
            "days.",
        )
    rows = rows.needing_times("--min-days" if rules.min_hours is None else "--min-hours").timed()
    epochs = rows.spread(np.nan_to_num(epochs_of(rows), nan=MINUTE if rules.wear else np.nan))
    lasting = np.where(np.isnan(epochs), intervals_in_force(rows), epochs)
    # Two readings at one time cover no more of the day than one.
    lasting[rows.gaps == 0] *= rules.wear is not None
    starts, numbers, owners = subject_days(rows)
    numbers = np.repeat(numbers, np.diff(starts, append=len(rows)))
    is_valid = np.bincount(numbers, lasting, len(owners)) >= hours * HOUR - _DUST
    has_too_few = np.bincount(owners, is_valid, len(rows.subjects)) < days
    rows = rows.without(~is_valid[numbers], f"day with under {hours:g} hours of {what}")
    rows = rows.without(rows.spread(has_too_few), f"subject with under {days:g} valid days")
    return rows.noting(days=count_days(rows))


def _day_minimums(rules: Rules) -> tuple[float, int]:
    days = _VALID_DAYS if rules.wear else 0
    return (
        _VALID_HOURS if rules.min_hours is None else rules.min_hours,
        days if rules.min_days is None else rules.min_days,
    )


def _consensus_minimums(rules: Rules) -> tuple[int, float]:
    return (
        CONSENSUS_DAYS if rules.min_days is None else rules.min_days,
        CONSENSUS_WEAR if rules.min_wear is None else rules.min_wear,
    )


def in_words(rules: Rules) -> str | None:
    """The rule, for a report."""
    if rules.wear == "consensus":
        return "at least {:g} days and {:g}% wear".format(*_consensus_minimums(rules))
    if not rules.judges_days:
        return _PAPER_RULES.get(rules.wear or "")
    hours, days = _day_minimums(rules)
    parts = [f"non-wear removed by {rules.wear.title()}'s rule"] if rules.wear else []
    parts += [f"days with at least {hours:g} hours of {'wear' if rules.wear else 'readings'}"] * bool(hours)
    return ", ".join(parts + [f"at least {days:g} valid day{'s' * (days != 1)}"] * bool(days)) or None
