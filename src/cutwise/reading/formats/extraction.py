"""From the columns that a format names to rows of readings. Every format ends here."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cutwise.cohort.record import MISSING
from cutwise.errors import CutwiseError
from cutwise.reading.clock import NO_TIME
from cutwise.reading.formats.refusals import pasted, reading
from cutwise.reading.formats.selection import equals_any, localised, unwanted
from cutwise.reading.formats.splitting import by_id, by_unit, by_visit, disown
from cutwise.reading.formats.vocabulary import GLUCOSE, family_of, family_of_unit
from cutwise.reading.joining import grouped
from cutwise.reading.option_values import parse_codes
from cutwise.reading.options import Rules
from cutwise.reading.rows import (
    FLAGGED,
    SHIFT,
    UNTIMED,
    WEEKDAY,
    WORDS,
    Origin,
    Rows,
    Subject,
    added,
    chosen_rows,
)
from cutwise.reading.tables.numbers import Mark, Numbers, lenient_numbers, parse_numbers
from cutwise.reading.tables.table import Cells, Mask, find, key
from cutwise.reading.tables.times import Times
from cutwise.runtime.phrases import quoted
from cutwise.signals.devices import limits_of
from cutwise.signals.units import GLUCOSE_UNITS, MG_DL, Signal, canonical_unit, glucose_unit_of
from cutwise.tally import Floats, Ints

HEADING = "row of headings or units"
TOTAL = "row of totals"
CODED = "code for no reading, by --missing"
UNSTAMPED = "row with no time"
SEVERAL_TABLES = (
    "Its header comes again further down. All its readings count as one subject, so if it holds several "
    "people, give each a file."
)

SUMMARY_WORDS = re.compile("(grand)?total|sum|summe|gesamt|mean|average|mittelwert|moyenne|promedio")
_WITH_UNIT = r"(?i)(\d)\s*(mg ?/ ?dl|mmol ?/ ?l|bpm|%|steps)\s*$"


def extract(
    cells: Cells,
    origin: Origin,
    rules: Rules,
    *,
    value: int,
    times: Times | None,
    ids: pl.Series | None = None,
    units: pl.Series | None = None,
    excluded: Mapping[str, Mask] | None = None,
    extras: Mapping[str, Floats] | None = None,
    flagged: Mask | None = None,
    numbers: Numbers | None = None,
) -> Rows:
    """The readings in the column `value`, but for the `excluded` rows, which the first reason counts.

    Without `ids`, they all belong to the subject that the file's name gives.
    """
    if not origin.signal and not origin.is_glucose:
        origin = replace(origin, signal=family_of_unit(origin.unit) or family_of(cells[value].name))
    names, owners = ([origin.name or ""], np.zeros(len(cells), dtype=np.int32)) if ids is None else by_id(ids)
    empty = cells.empty_rows()
    is_out = np.zeros(len(cells), dtype=bool) if empty is None else empty.copy()
    reasons: dict[str, Mask] = {}

    def leave_out(reason: str, mask: Mask) -> None:
        if mask.any() and (mask := mask & ~is_out).any():
            reasons[reason] = mask
            np.logical_or(is_out, mask, out=is_out)

    if (total := _total_row(cells, names, owners, times, is_out)) is not None:
        leave_out(TOTAL, np.arange(len(cells)) == total)
    for reason, mask in (excluded or {}).items():
        leave_out(reason, mask)
    with reading(origin):
        for reason, mask in unwanted(cells, rules, is_out):
            leave_out(reason, mask)
    if rules.missing:
        leave_out(CODED, equals_any(cells[value], parse_codes(rules.missing)))
    if (
        origin.is_export
        and times is not None
        and 2 * (is_untimed := times.stamps == NO_TIME).sum() < len(cells)
    ):
        # Devices stamp every reading, so this is something that was added by hand.
        leave_out(UNSTAMPED, is_untimed if times.unreadable is None else is_untimed & ~times.unreadable)
    if numbers is None:
        with reading(origin):
            numbers, origin, units = _numbers(cells, value, origin, units, is_out, rules)
    values, marks = numbers
    if marks is not None:
        leave_out(HEADING, marks == Mark.HEADING)
    leave_out(MISSING, np.isnan(values) if marks is None else np.isnan(values) & (marks == Mark.NUMBER))
    if "" in names and (orphans := (owners == names.index("")) & ~is_out).any():
        raise CutwiseError(
            f"At {cells.place(int(orphans.argmax()))}, a reading has no subject id. Fill in every id."
        )
    if ids is not None and (TOTAL in reasons or HEADING in reasons):
        names, owners = disown(names, owners, reasons.get(TOTAL, False) | reasons.get(HEADING, False))
    # A header may have several rows, so only one that follows other rows starts a second table.
    if ids is None and HEADING in reasons and (reasons[HEADING][1:] & ~reasons[HEADING][:-1]).any():
        origin = origin.remarking(SEVERAL_TABLES)
    extras = dict(extras or {})
    if times is not None:
        origin = _with_times(origin, times := localised(times, rules), is_out, cells, rules)
        extras |= {} if times.shifts is None else {SHIFT: times.shifts}
    taken = (ids, times, cells[value], units)
    origin = replace(
        origin,
        signal=GLUCOSE if origin.is_glucose and not origin.signal else origin.signal,
        columns=tuple(None if each is None else each.name or None for each in taken),
    )
    origin = origin if flagged is None else replace(origin, has_flags=True)
    subjects = [Subject(origin, name, origin.unit) for name in names]
    if units is not None:
        subjects, owners = by_unit(subjects, owners, units, is_out, cells)
    if rules.by is not None:
        with reading(origin):
            subjects, owners = by_visit(subjects, owners, cells, rules, leave_out)
        if rules.by == "weekend" and not origin.dated and cells.table:
            weekday = find(cells.table.names, "paxday|paxdaywm")
            extras |= (
                {} if weekday is None else {WEEKDAY: lenient_numbers(cells.table.load([weekday])[weekday])}
            )

    def per_subject(mask: Mask) -> Ints:
        return np.bincount(owners[mask], minlength=len(subjects))

    left_out = {reason: per_subject(mask) for reason, mask in reasons.items()}
    noted: Mapping[str, Ints] = {}
    if marks is not None and (is_word := (marks != Mark.NUMBER) & ~is_out).any():
        values = _with_limits(values, marks * is_word, is_out, subjects, owners, rules)
        noted = added(noted, WORDS, per_subject(is_word))
    if flagged is not None:
        noted = added(noted, FLAGGED, per_subject(flagged & ~is_out))
    stamps = np.full(len(cells), NO_TIME) if times is None else times.stamps
    if times is not None and len(stamps) and stamps.min() == NO_TIME:
        noted = added(noted, UNTIMED, per_subject((stamps == NO_TIME) & ~is_out))
    if is_out.any():
        kept = ~is_out
        owners, values, stamps = owners[kept], values[kept], stamps[kept]
        extras = chosen_rows(extras, kept)
    return grouped(subjects, owners, values, stamps, extras, left_out, noted)


def _numbers(
    cells: Cells, value: int, origin: Origin, units: pl.Series | None, ignored: Mask, rules: Rules
) -> tuple[Numbers, Origin, pl.Series | None]:
    """Cells such as 4.3mmol/L state their own units."""

    def parsed(column: pl.Series) -> Numbers:
        signal = Signal(origin.is_glucose, origin.unit or rules.unit)
        return parse_numbers(
            column, cells.place, signal, decimal=rules.decimal, separator=cells.separator, ignored=ignored
        )

    column = cells[value]
    try:
        return parsed(column), origin, units
    except CutwiseError:
        if column.dtype != pl.String:
            raise
        # The title of a second export may hold a name, which must not be quoted.
        if origin.is_export and (again := np.flatnonzero((column == column.name).fill_null(False))).size:
            raise pasted(cells.place(int(again[0]))) from None
        if (stated := column.str.extract(_WITH_UNIT, 2)).null_count() == len(column):
            raise
    spelled = {canonical_unit(text) for text in stated.drop_nulls().unique()}
    origin = replace(
        origin, is_glucose=origin.is_glucose or (not origin.signal and spelled <= set(GLUCOSE_UNITS))
    )
    usual = units if units is not None else origin.unit or (spelled.pop() if len(spelled) == 1 else "")
    return parsed(column.str.replace(_WITH_UNIT, "${1}")), origin, stated.fill_null(usual)


def _total_row(
    cells: Cells, names: list[str], owners: NDArray[Any], times: Times | None, is_out: Mask
) -> int | None:
    """The last row, if a spreadsheet's user made it a total."""
    if len(owners) < 3 or is_out.all():
        return None
    row = len(owners) - 1 - (int(is_out[::-1].argmin()) if is_out[-1] else 0)
    if times is not None and times.stamps[row] != NO_TIME:
        return None
    if SUMMARY_WORDS.fullmatch(key(names[owners[row]])) and len(names) > 1:
        return row if (owners == owners[row]).sum() == 1 else None
    labels = [cells.last_label, "" if times is None or times.cells is None else str(times.cells[row])]
    is_total = any(SUMMARY_WORDS.fullmatch(key(label)) and label != names[owners[row]] for label in labels)
    return row if is_total else None


def _with_times(origin: Origin, times: Times, is_out: Mask, cells: Cells, rules: Rules) -> Origin:
    doubt = times.doubt
    if times.unreadable is not None and (rows := np.flatnonzero(times.unreadable & ~is_out)).size:
        assert times.cells is not None
        row = int(rows[0])
        cause = f"At {cells.place(row)}, {quoted(times.cells[row])} is not a date with a time."
        if len(rows) < (~is_out).sum() / 2 and not re.search(r"\d", str(times.cells[row])):
            raise CutwiseError(f"{cause} Correct the time, or remove the row if it is no reading.")
        doubt = f"{cause} Write times like 2024-01-31 13:05:00, or check --time and --date-order."
    dated = times.dated and origin.dated and times.doubt is None
    if rules.timezone and times.shifts is None:
        origin = origin.remarking(
            "Its times state no zone, so they are taken as the wearer's clock, and --timezone leaves them as "
            "they are. If they are in UTC, add --times-in-utc."
        )
    return replace(
        origin,
        time_doubt=doubt,
        dated=dated,
        date_order=times.order,
        is_utc=times.is_utc,
        has_clock=times.has_clock,
    )


def _with_limits(
    values: Floats,
    marks: NDArray[Any],
    is_out: Mask,
    subjects: list[Subject],
    owners: NDArray[Any],
    rules: Rules,
) -> Floats:
    """Low and High as the limits of the device, in the unit of the subject's other readings."""
    rows = np.flatnonzero((marks != Mark.NUMBER) & (marks != Mark.BOUND))
    is_number = ~is_out & ~np.isnan(values)
    numbers, theirs = values[is_number], owners[is_number]
    if len(subjects) > 1:
        order = np.argsort(theirs, kind="stable")
        numbers, theirs = numbers[order], theirs[order]
    limits = np.zeros((len(subjects), Mark.BOUND))
    for place in np.unique(owners[rows]).tolist():
        subject = subjects[place]
        start, stop = np.searchsorted(theirs, np.array([place, place + 1], dtype=theirs.dtype))
        own = numbers[start:stop] if stop > start else numbers
        unit = subject.unit or (rules.unit if rules.unit in GLUCOSE_UNITS else None)
        if len(own) and (unit is None or (stop > start and rules.unit not in (None, unit))):
            unit = glucose_unit_of(float(np.median(own)))
        unit = unit or MG_DL
        highest = float(own.max()) if stop > start else 0
        limits[place, [Mark.LOW, Mark.HIGH]] = limits_of(unit, subject.origin.top, highest)
        limits[place, Mark.HI] = limits_of(unit, subject.origin.top or 500, highest)[1]
    values = values.copy()
    values[rows] = limits[owners[rows], marks[rows]]
    return values
