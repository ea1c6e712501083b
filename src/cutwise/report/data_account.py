"""What was read and what was left out, in a size that does not grow with the cohort."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from cutwise.cohort import Cohort, tally_of
from cutwise.cohort.record import NO_READINGS
from cutwise.report.flow import Flow, flow_of
from cutwise.report.hiding import plain_reasons
from cutwise.report.tables import Table
from cutwise.report.wording import counted
from cutwise.runtime.phrases import some
from cutwise.signals.ranges import format_number
from cutwise.signals.units import unit_label

_MOST_REASONS = 30


@dataclass(frozen=True)
class Reading:
    tables: Sequence[Table]
    hidden_notices: int
    flow: Flow


def account_of(cohort: Cohort, *, hide_names: bool, hidden_notices: int) -> Reading:
    left_out = cohort.left_out()
    if hide_names or left_out["reason"].n_unique() > _MOST_REASONS:
        left_out = plain_reasons(left_out)
    tables = [_read(cohort, hide_names), *_left_out(left_out, hide_names)]
    return Reading(tables, hidden_notices, flow_of(cohort, left_out))


def _read(cohort: Cohort, hide_names: bool) -> Table:
    subjects, each = cohort.inspect(), "period" if cohort.periods else "subject"
    files = f"{len(cohort.sources):,}" + ("" if hide_names else f": {some(cohort.sources, 5)}")
    span = " to ".join(map(format_number, tally_of(cohort).support[[0, -1]]))
    formats = (
        subjects.unique("id", keep="first")["format"]
        .value_counts()
        .sort("count", "format", descending=[True, False])
    )
    rows = [
        *[("Files", files)] * bool(cohort.sources),
        ("Formats", ", ".join(f"{name} ({counted(count, 'subject')})" for name, count in formats.rows())),
        ("Subjects", f"{cohort.n_subjects:,}"),
        ("Readings", f"{cohort.n_readings:,}"),
        ("Values", f"{span} {unit_label(cohort.unit, cohort.epoch_seconds) or '(no stated unit)'}"),
        (f"Readings per {each}", _spread(subjects["n"])),
    ]
    if subjects["days"].count():
        rows.append((f"Days per {each}", _spread(subjects["days"])))
    for column, side in (("at_low_limit", "lower"), ("at_high_limit", "upper")):
        if count := subjects[column].sum():
            rows.append((f"Readings at the device's {side} limit", f"{count:,}"))
    return Table("What was read", (), rows, text_columns=2)


def _spread(counts: pl.Series) -> str:
    low, median, high = counts.quantile([0, 0.5, 1], interpolation="linear")
    return f"{low:,.10g}" if low == high else f"{low:,.10g} to {high:,.10g}, median {median:,.10g}"


def _left_out(left_out: pl.DataFrame, hide_names: bool) -> list[Table]:
    rows = []
    # The flow counts the subjects who were lost. Here they would be a row of no readings.
    left_out = left_out.filter(pl.col("reason") != NO_READINGS)
    for (reason,), omissions in left_out.group_by("reason", maintain_order=True):
        ids = omissions["id"].drop_nulls().unique(maintain_order=True)
        files = omissions.filter(pl.col("id").is_null())["source"].drop_nulls().unique(maintain_order=True)
        where = [
            counted(len(names), noun) + ("" if hide_names else f" ({some(names.to_list(), 5)})")
            for names, noun in ((ids, "subject"), (files, "file"))
            if len(names)
        ]
        rows.append((str(reason), "; ".join(where), f"{omissions['count'].sum():,}"))
    note = "The count is of readings or rows; a whole file counts as one. cutwise inspect lists them all."
    return [Table("Left out in reading", ("Reason", "Where", "Count"), rows, note, 2)] if rows else []
