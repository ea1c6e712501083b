"""Reduce whole subjects to their tally and a row of facts each. Only two signals need the readings again."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cutwise.reading.assembly.value_checks import describe_values
from cutwise.reading.cleaning import clean
from cutwise.reading.cleaning.timing import period_starts
from cutwise.reading.clock import DAY, MINUTE
from cutwise.reading.formats.one_of_two import OneOfTwo
from cutwise.reading.options import Rules
from cutwise.reading.rows import WEIGHT, Rows, Subject
from cutwise.tally import Ints, Tally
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
    # Each subject's cleaned rows, only for a signal that is to be paired with another.
    recordings: list[Rows] | None = None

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
        chosen = places.tolist()
        recordings = self.recordings and [self.recordings[place] for place in chosen]
        subjects = [self.subjects[place] for place in chosen]
        return Summary(subjects, self.facts[places], tally, digests, recordings)


def summarise(rows: Rows, rules: Rules) -> Summary:
    digests, rows = None if rules.by else _digests(rows), clean(rows, rules)
    is_dated = rows.each(lambda subject: subject.origin.dated)
    facts = {
        "n": rows.sizes,
        **{name: facts.tolist() if facts.dtype == object else facts for name, facts in rows.noted.items()},
        **{name: np.where(is_dated, rows.noted[name], np.nan) for name in ("first", "last")},
        **{LEFT_OUT + reason: counts for reason, counts in rows.left_out.items()},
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
        if WEIGHT in rows.extras:
            owners = np.repeat(np.arange(len(places)), rows.sizes[places])
            tally = Tally.from_counts(owners, rows.values, rows.extras[WEIGHT].astype(np.int64))
    recordings = None
    if isinstance(rules, OneOfTwo):
        recordings = [rows.slice(place, place + 1) for place in range(len(rows.subjects))]
    return Summary(rows.subjects, table, tally, digests, recordings)


def _digests(rows: Rows) -> pl.DataFrame | None:
    """Only for files named after their subject, where a second export looks like a second person."""
    is_named = np.array([subject.id == subject.origin.name for subject in rows.subjects], dtype=bool)
    if not is_named.any() or not len(rows := rows.timed()):
        return None
    rows = rows.without(np.append(False, (rows.gaps[:-1] == 0) & (np.diff(rows.values) == 0)), None)
    starts = period_starts(rows, DAY)
    # Not linear in time or value, or days with equal totals and mean times would have one digest.
    mixed = rows.times // MINUTE * 2_654_435_761 + (np.clip(rows.values, -1e9, 1e9) * 10).astype(np.int64)
    mixed *= 6_364_136_223_846_793_005
    mixed ^= mixed >> 29
    mixed *= mixed
    owners = rows.owners(starts)
    is_telling = np.add.reduceat(rows.values != 0, starts, dtype=np.int64) >= _READINGS_IN_A_TELLING_DAY
    digests = pl.DataFrame({"subject": owners, "digest": np.add.reduceat(mixed, starts)})
    return digests.filter(is_telling & is_named[owners])
