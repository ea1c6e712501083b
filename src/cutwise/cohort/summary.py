"""Reduce whole subjects to their tally and a row of facts each. After this the readings are gone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from cutwise.cohort import wear
from cutwise.cohort.columns import EPOCH_UNITS, SUMMED_UNITS
from cutwise.cohort.limits import SATURATED, describe_values
from cutwise.cohort.repeats import REPEAT, find_repeats
from cutwise.cohort.rows import FLAGGED, Rows, Subject
from cutwise.cohort.rules import COUNT_RULES, GLUCOSE_RULES, Rules
from cutwise.cohort.table import Mask
from cutwise.cohort.times import DAY, MINUTE, NO_TIME, SECOND
from cutwise.cohort.timing import Timing, measure, period_starts
from cutwise.signals.units import COUNTS
from cutwise.tally import Floats, Ints, Tally
from cutwise.tally.grouped import tally_grouped

LEFT_OUT = "left out: "
_READINGS_IN_A_TELLING_DAY = 12


@dataclass(frozen=True, eq=False)
class Summary:
    subjects: list[Subject]
    # A row per subject. Counts of what was left out are in the columns that begin with LEFT_OUT.
    facts: pl.DataFrame
    # Of the subjects that have readings left, in order.
    tally: Tally | None
    # A subject's place and a digest of one of its days, by which the same recording is known in two files.
    digests: pl.DataFrame | None = None

    def take(self, places: Ints) -> "Summary":
        """These subjects, in this order."""
        if np.array_equal(places, np.arange(len(self.subjects))):
            return self
        has_readings = self.facts["n"].to_numpy() > 0
        in_tally = (np.cumsum(has_readings) - 1)[places[has_readings[places]]]
        tally = self.tally.take(in_tally) if self.tally and len(in_tally) else None
        if tally and len(places) < len(self.subjects):
            tally = tally.trimmed()
        digests = self.digests
        if digests is not None:
            new_places = np.full(len(self.subjects), -1)
            new_places[places] = np.arange(len(places))
            owners = new_places[digests["subject"].to_numpy()]
            digests = digests.with_columns(subject=owners).filter(owners >= 0)
        return Summary(
            [self.subjects[place] for place in places.tolist()], self.facts[places], tally, digests
        )


class _Problems:
    """Errors are kept per subject, because more of a subject's rows may still turn up and resolve them."""

    def __init__(self, subjects: Sequence[Subject]) -> None:
        self._subjects = subjects
        self.messages: list[str | None] = [None] * len(subjects)

    def add(self, mask: Mask, message: str) -> None:
        for place in np.flatnonzero(mask).tolist():
            self.messages[place] = self.messages[place] or message

    def need_times(self, rows: Rows, flag: str) -> None:
        for place, subject in enumerate(self._subjects):
            if doubt := subject.origin.time_doubt:
                self.messages[place] = self.messages[place] or f"{flag} needs the dates. {doubt}"
        self.add(
            rows.count(rows.times == NO_TIME) > 0,
            f"{flag} needs the time of every reading. Check --time, and fill in the empty cells.",
        )


def summarise(rows: Rows, rules: Rules) -> Summary:
    problems = _Problems(rows.subjects)
    facts: dict[str, Any] = {}
    rows = _without_repeats(rows, rules, facts, problems)
    timing = measure(rows)
    digests = _digests(rows)
    if rules.drop_flagged:
        problems.add(
            np.array([not subject.origin.has_flags for subject in rows.subjects], dtype=bool),
            "--drop-flagged needs a column PAXSTAT or PAXCAL. Add one, or leave out the flag.",
        )
    if rules.drop_flagged and FLAGGED in rows.noted:
        rows = rows.without(rows.spread(rows.noted[FLAGGED] > 0), "subject flagged by PAXSTAT or PAXCAL")
    rows = _apply_glucose_rules(rows, timing, rules, facts, problems)
    rows = _apply_count_rules(rows, timing, rules, facts, problems)
    if rules.round_to is not None:
        rows = replace(rows, values=np.floor(rows.values / rules.round_to + (0.5 + 1e-9)) * rules.round_to)
    is_dated = np.array([subject.origin.dated for subject in rows.subjects], dtype=bool)
    facts = {
        "n": rows.sizes,
        "first": np.where(is_dated, timing.first, np.nan),
        "last": np.where(is_dated, timing.last, np.nan),
        "days": timing.days,
        "interval_seconds": timing.interval / SECOND,
        "interval_changes": timing.interval_changes,
        **facts,
        **rows.noted,
        **{LEFT_OUT + reason: counts for reason, counts in rows.left_out.items()},
        "problem": pl.Series(problems.messages, dtype=pl.String),
    }
    table, tally = pl.DataFrame(facts, nan_to_null=True), None
    if len(rows):
        places = np.flatnonzero(rows.sizes)
        tally = tally_grouped(rows.values, rows.sizes[places])
        values = pl.DataFrame(
            describe_values([rows.subjects[place] for place in places.tolist()], tally, rules),
            schema_overrides={"unit": pl.String, "looks_like": pl.String},
            nan_to_null=True,
        )
        lookup = pl.Series(np.cumsum(rows.sizes > 0) - 1).scatter(np.flatnonzero(rows.sizes == 0), None)
        table = table.hstack(values if len(places) == len(table) else values.select(pl.all().gather(lookup)))
    return Summary(rows.subjects, table, tally, digests)


def _without_repeats(rows: Rows, rules: Rules, facts: dict[str, Any], problems: _Problems) -> Rows:
    repeats, clashes = find_repeats(rows)
    repeated, clashing = rows.count(repeats), rows.count(clashes)
    # Where times do not tell readings apart, as when AM and PM are lost, equal values are chance.
    is_chance = (clashing > rows.sizes / 5) & (repeated < clashing / 2)
    is_export = np.array([subject.origin.is_export for subject in rows.subjects], dtype=bool)
    drops = (is_export & ~is_chance) | rules.drop_repeats
    if rules.drop_repeats:
        problems.add(
            (rows.sizes > 0) & (rows.count(rows.times != NO_TIME) == 0),
            "--drop-repeats needs the times of the readings. Name their column with --time.",
        )
    facts["repeats_kept"], facts["clashes"] = repeated * ~drops, clashing
    facts["shares_times"] = (
        (clashing > 2) & (clashing + repeated > rows.sizes / 3) & (clashing > repeated / 50)
    )
    if not repeats.any():
        return rows
    problems.add(
        drops & (clashing > 0) & (rows.count(rows.times % DAY != 0) == 0),
        "Its times are dates with no time of day, so repeats cannot be told from readings. Give full times.",
    )
    return rows.without(repeats & rows.spread(drops), REPEAT)


def _apply_glucose_rules(
    rows: Rows, timing: Timing, rules: Rules, facts: dict[str, Any], problems: _Problems
) -> Rows:
    is_glucose = np.array([subject.origin.is_glucose for subject in rows.subjects], dtype=bool)
    is_sure = np.array([subject.origin.time_doubt is None for subject in rows.subjects], dtype=bool)
    facts["wear"] = np.where(is_sure, timing.wear, np.nan)
    failures = wear.glucose_failures(rows, timing, rules)
    if rules.wear not in GLUCOSE_RULES:
        facts["below_consensus"] = is_glucose & np.logical_or.reduce(list(failures.values()))
        return rows
    problems.add(
        ~is_glucose,
        f"--wear {rules.wear} is a rule for glucose. For counts use troiano or choi; else state --unit.",
    )
    problems.need_times(rows, "--wear")
    for reason, fails in failures.items():
        rows = rows.without(rows.spread(fails), reason)
    return rows


def _apply_count_rules(
    rows: Rows, timing: Timing, rules: Rules, facts: dict[str, Any], problems: _Problems
) -> Rows:
    units = [subject.unit or rules.unit for subject in rows.subjects]
    is_counts = np.array([unit == COUNTS for unit in units], dtype=bool)
    has_epoch = np.array([unit in EPOCH_UNITS for unit in units], dtype=bool)
    stated = np.array([subject.origin.epoch or np.nan for subject in rows.subjects]) * SECOND
    epochs = np.where(has_epoch, np.where(np.isnan(stated), timing.interval, stated), np.nan)
    facts["epoch_seconds"] = epochs / SECOND
    facts["wear"] = np.where(has_epoch, np.nan, facts["wear"])
    problems.add(
        has_epoch & np.isnan(stated) & timing.interval_changes,
        "Its epoch changes part way, so its counts are not comparable. Give each stretch its own id, "
        "and sum them with --epoch.",
    )
    problems.add(
        has_epoch & np.isnan(stated) & facts["shares_times"],
        "Many of its counts share their time, so their epoch cannot be told. Give times with seconds, and "
        "check that --id names the column of subjects.",
    )
    if rules.wear in COUNT_RULES:
        flag = f"--wear {rules.wear}"
        problems.add(~is_counts, f"{flag} is a rule for activity counts. If these are, add --unit counts.")
        problems.need_times(rows, flag)
        problems.add(
            MINUTE % np.nan_to_num(epochs, nan=1) > 0, f"{flag} needs epochs that add up to a minute."
        )
        recorded = np.maximum(rows.sizes, 1)
        rows = rows.without(wear.find_non_wear(rows, rules.wear), f"non-wear by {rules.wear.title()}'s rule")
        facts["wear"] = rows.sizes / recorded
    elif (is_judged := is_counts & (epochs <= MINUTE)).any():
        timed = rows.timed()
        facts["non_wear"] = timed.count(wear.find_non_wear(timed, "troiano")) * is_judged
    if rules.drop_saturated:
        problems.add(~is_counts, "--drop-saturated is for activity counts. If these are, add --unit counts.")
        rows = rows.without(rows.values >= SATURATED, "saturated count")
    if rules.wear in COUNT_RULES:
        rows = wear.valid_days_only(rows, np.nan_to_num(epochs, nan=MINUTE), rules)
        facts["days"] = measure(rows).days
    if rules.epoch is not None:
        rows = _to_epoch(rows, units, epochs, round(rules.epoch * SECOND), problems)
        facts["epoch_seconds"] = np.full(len(units), float(rules.epoch))
    return rows


def _to_epoch(rows: Rows, units: list[str | None], epochs: Floats, epoch: int, problems: _Problems) -> Rows:
    if (epochs == epoch).all():
        return rows
    problems.add(
        np.array([unit not in SUMMED_UNITS for unit in units], dtype=bool) & (epochs != epoch),
        "--epoch sums counts or steps, and no other signal. If these are counts, add --unit counts.",
    )
    problems.need_times(rows, "--epoch")
    for own in np.unique(epochs[epoch % epochs > 0]).tolist():
        problems.add(
            epochs == own,
            f"Its epochs of {own / SECOND:g} s do not add up to --epoch. Give it a multiple of that.",
        )
    return wear.summed(rows, epochs, epoch)


def _digests(rows: Rows) -> pl.DataFrame | None:
    """Only for files named after their subject, where a second export looks like a second person."""
    is_named = np.array([subject.id == subject.origin.name for subject in rows.subjects], dtype=bool)
    if not is_named.any() or not len(rows := rows.timed()):
        return None
    starts = period_starts(rows, DAY)
    mixed = (rows.times // MINUTE * 2_654_435_761 + 1) * (np.clip(rows.values, -1e9, 1e9) * 10).astype(
        np.int64
    )
    owners = rows.owners(starts)
    is_telling = np.add.reduceat(rows.values != 0, starts, dtype=np.int64) >= _READINGS_IN_A_TELLING_DAY
    digests = pl.DataFrame({"subject": owners, "digest": np.add.reduceat(mixed, starts)})
    return digests.filter(is_telling & is_named[owners])
