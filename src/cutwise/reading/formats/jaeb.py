"""The public study tables of the Jaeb Center, keyed by PtID."""

from dataclasses import replace

import numpy as np

from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Source, Stray
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import Mark, Numbers, lenient_numbers, parse_numbers
from cutwise.reading.tables.table import Cells, Mask, find, matching, named
from cutwise.reading.tables.times import Times, clock_times, parse_times
from cutwise.signals.units import Signal

_STAMPS = "datadttm|devicedttm|displaytime|utcdttm"
_ADJUSTED = "(datadttm|devicedttm|displaytime)(adj|adjusted)"
_DAYS, _CLOCK = "devicedt(tm)?daysfromenroll(ment)?", "devicetm"
_NOT_SENSOR = "row that is not of type CGM"


def _value_column(names: list[str]) -> int | None:
    value = find(names, "cgm|cgmval(ue)?")
    if value is None and find(names, "recordtype") is not None:
        return find(names, "value|glucosevalue|glucose")
    return value


def _header(document: Document, options: Options) -> int | None:
    def is_header(row: list[str]) -> bool:
        value = _value_column(row)
        has_times = find(row, _STAMPS) is not None or None not in (find(row, _DAYS), find(row, _CLOCK))
        if value is None or not has_times or (person := find(row, "ptid")) is None:
            return False
        # A user who names other columns wants a plain table.
        choices = ((options.value, value), (options.id, person))
        return all(name is None or named(row, name) in ([], [own]) for name, own in choices)

    return base.first_row(document, is_header, "ptid")


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    names, value = table.names, _value_column(table.names)
    assert value is not None
    patterns = (
        "ptid",
        "recordtype",
        "highlowindicator",
        "unusu?able",
        "units?",
        _STAMPS,
        _ADJUSTED,
        _DAYS,
        _CLOCK,
    )
    person, kind, indicator, unusable, unit, *when = (find(names, pattern) for pattern in patterns)
    cells = table.load([value, person, kind, indicator, unusable, unit, *when])
    excluded = {}
    if kind is not None:
        excluded[base.CALIBRATION] = matching(cells[kind], "calibration".__eq__)
        excluded[_NOT_SENSOR] = ~matching(cells[kind], "cgm".__eq__)
    if unusable is not None:
        excluded["marked as unusable"] = matching(cells[unusable], ("true", "yes", "1").__contains__)
    ignored = np.logical_or.reduce([np.zeros(len(cells), dtype=bool), *excluded.values()])
    numbers = parse_numbers(
        cells[value], cells.place, Signal(True, None), decimal=options.decimal, ignored=ignored
    )
    if indicator is not None:
        numbers = _with_indicators(numbers, lenient_numbers(cells[indicator]))
    excluded["zero, which means out of range, with no sign of which end"] = numbers.values == 0
    return extract(
        cells,
        replace(origin, is_glucose=True, top=400),
        options,
        value=value,
        numbers=numbers,
        times=_times(cells, when, options),
        ids=None if person is None else base.numbered_ids(cells[person]),
        units=base.optional(cells, unit),
        excluded=excluded,
    )


def _with_indicators(numbers: Numbers, indicators: np.ndarray) -> Numbers:
    is_void: Mask = ~(numbers.values > 0)
    is_high, is_low = is_void & (indicators == 1), is_void & (indicators == 2)
    marks = np.select([is_high, is_low], [Mark.HIGH, Mark.LOW], 0 if numbers.marks is None else numbers.marks)
    return Numbers(np.where(is_high | is_low, np.nan, numbers.values), marks.astype(np.int8))


def _times(cells: Cells, columns: list[int | None], options: Options) -> Times:
    stamp, adjusted, days, clock = columns
    if stamp is None:
        assert days is not None
        assert clock is not None
        return clock_times(cells[clock], lenient_numbers(cells[days]))
    stamps = cells[stamp]
    if adjusted is not None and (is_adjusted := cells.is_filled(adjusted)).any():
        stamps = stamps.clone().scatter(np.flatnonzero(is_adjusted), cells[adjusted].filter(is_adjusted))
    times = parse_times(stamps, options.date_order)
    # The Center writes the month first.
    return parse_times(stamps, "mdy") if times.doubt else times


def _check(rows: Rows, source: Source) -> None:
    if not len(rows) and _NOT_SENSOR in rows.left_out:
        raise Stray("a study table with no rows of type CGM")
    base.require_readings(rows, source)


FORMATS = [base.Format("jaeb", _header, _read, streams=True, check=_check)]
