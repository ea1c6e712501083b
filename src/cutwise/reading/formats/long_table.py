"""A table with a row per reading, in a file or in a frame."""

from dataclasses import replace

import polars as pl

from cutwise.reading.formats.columns import Columns, signal_of
from cutwise.reading.formats.extraction import extract
from cutwise.reading.options import Rules
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import Cells, Mask, Table, distinct, find, key, tidy
from cutwise.reading.tables.times import parse_times
from cutwise.runtime.phrases import quoted
from cutwise.signals.units import GLUCOSE_UNITS, canonical_unit

_NOT_SENSOR = ("calib", "scan", "meter", "strip", "finger")


def read_long_table(table: Table, columns: Columns, origin: Origin, rules: Rules) -> Rows:
    names = table.names
    is_glucose, unit = signal_of(names[columns.value], rules)
    is_unnamed = key(names[columns.value]) in ("value", "values", "reading")
    units = find(names, "units?|glucoseunits?|uom") if (is_glucose or is_unnamed) and not unit else None
    kinds = find(names, "(record|event|reading)?type") if is_glucose or is_unnamed else None
    flags = quality_columns(table)
    cells = table.load([columns.id, columns.time, columns.value, columns.date, units, kinds, *flags])
    if units is not None:
        stated = {canonical_unit(tidy(text)) for text in distinct(cells[units])[0]}
        if stated & set(GLUCOSE_UNITS):
            is_glucose = True
        elif is_glucose:
            units = None  # A ward, or a dose of insulin.
    remarks = origin.remarks
    if kinds is not None and any(
        word in key(text) for text in distinct(cells[kinds])[0] for word in _NOT_SENSOR
    ):
        remarks += (
            f"The column {quoted(names[kinds])} marks calibrations, scans or meter values. Every row of a "
            "plain table counts as a reading, so remove those rows first.",
        )
    if is_unnamed and units is None and rules.unit is None:
        remarks += (
            f"The column {quoted(names[columns.value])} names no signal. State its unit with --unit.",
        )
    times = None
    if columns.time is not None:
        dates = None if columns.date is None else cells[columns.date]
        times = parse_times(cells[columns.time], rules.date_order, dates)
    return extract(
        cells,
        replace(origin, is_glucose=is_glucose, unit=unit, remarks=remarks),
        rules,
        value=columns.value,
        times=times,
        ids=None if columns.id is None else cells[columns.id],
        units=None if units is None else cells[units],
        flagged=flagged_rows(cells, flags),
    )


def quality_columns(table: Table) -> tuple[int | None, int | None]:
    return find(table.names, "paxstat"), find(table.names, "paxcal")


def flagged_rows(cells: Cells, columns: tuple[int | None, int | None]) -> Mask | None:
    """PAXSTAT 2 marks questionable data, and PAXCAL 2 or 9 a monitor not known to be calibrated."""
    flags = [pl.Series(lenient_numbers(cells[column]) > 1) for column in columns if column is not None]
    return (flags[0] | flags[-1]).to_numpy() if flags else None
