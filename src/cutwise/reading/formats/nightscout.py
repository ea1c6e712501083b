"""Nightscout entries, as JSON or as CSV. They are in mg/dL whatever the site shows."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from cutwise.reading.clock import NO_TIME
from cutwise.reading.formats import base
from cutwise.reading.formats.columns import id_columns
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.records import at, cells_of
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import Document, JsonDocument
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import Cells, find, matching
from cutwise.reading.tables.text import TextDocument
from cutwise.reading.tables.times import Times, parse_times
from cutwise.signals.units import MG_DL

_COLUMNS = ("dateString", "date", "sgv", "direction", "device")
_HIGHEST_CODE, _LOWEST_READING = 12, 39


def _entries(document: JsonDocument) -> list[Any]:
    content = at(document.content, "result") or at(document.content, "entries") or document.content
    return content if isinstance(content, list) else []


def _is_entry(row: list[str]) -> bool:
    """A row of the CSV that has no header."""
    return (
        len(row) >= 3
        and bool(re.search(r"\d:\d\d", row[0]))
        and bool(re.fullmatch(r"\s*(1\d{12}([.,]\d+)?|1[.,]\d+E\+12)\s*", row[1]))
    )


def _is_header(row: list[str]) -> bool:
    if find(row, "sgv") is not None:
        return find(row, "datestring|direction") is not None and find(row, "date|datestring") is not None
    return all(
        find(row, name) is not None for name in ("date", "time", "glucose(mgdl|mmoll)", "type", "trend")
    )


def _header(document: Document, options: Options) -> int | None:
    if isinstance(document, JsonDocument):
        kinds = ("sgv", "mbg", "cal")
        return (
            0 if any(at(e, "sgv") is not None or at(e, "type") in kinds for e in _entries(document)) else None
        )
    header = base.first_row(document, _is_header, "date")
    if header is not None and not isinstance(document, TextDocument):
        # In Parquet, a column of ids makes it a study's plain table.
        return (
            None
            if any(name != "_id" and id_columns([name], options) for name in document.rows[0])
            else header
        )
    if header is None and isinstance(document, TextDocument):
        first = next((place for place, row in enumerate(document.rows) if _is_entry(row)), None)
        # With a header above them, such rows are a plain table.
        if first is not None and all(sum(map(bool, row)) < 3 for row in document.rows[:first]):
            return first - 1
    return header


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    if isinstance(document, JsonDocument):
        names = [*_COLUMNS, "type"]
        cells = cells_of(_entries(document), *((name,) for name in names))
        return _read_cells(cells, names, origin, options)
    if isinstance(document, TextDocument) and (header < 0 or not _is_header(document.rows[header])):
        table: Any = document.table(header, _COLUMNS)
    elif isinstance(document, TextDocument):
        # One exporter puts the treatments below the entries, under a comment line.
        section = next(s for s in document.sections(rb'"?#') if base.first_row(s, _is_header) is not None)
        table = section.table(base.first_row(section, _is_header) or 0)
    else:
        table = document.table(header)
    wanted = [
        find(table.names, name) for name in ("sgv|glucose.*", "date", "datestring", "time", "type", "device")
    ]
    ids = base.added_id(table.names, options, document.rows[header + 1 :])
    return _read_cells(table.load([*wanted, ids]), table.names, origin, options, ids)


def _read_cells(
    cells: Cells, names: list[str], origin: Origin, options: Options, ids: int | None = None
) -> Rows:
    value, kind, device = find(names, "sgv|glucose.*"), find(names, "type"), find(names, "device")
    assert value is not None
    origin = base.glucose_export(origin, names[value], options, top=400)
    origin = replace(origin, unit=origin.unit or MG_DL)
    excluded = {}
    if kind is not None:
        excluded[base.CALIBRATION] = matching(cells[kind], ("mbg", "cal").__contains__)
        excluded[base.OTHER_EVENT] = ~matching(cells[kind], ("sgv", "").__contains__)
    if origin.unit == MG_DL:
        numbers = lenient_numbers(cells[value])
        excluded["sensor error code"] = numbers <= _HIGHEST_CODE
        excluded["value from 13 to 38, an error to Nightscout but perhaps a real low"] = (
            numbers < _LOWEST_READING
        )
    times = _times(cells, names, options)
    if device is not None and ids is None:
        is_reading = cells.is_filled(value) & ~np.logical_or.reduce(
            [np.zeros(len(cells), bool), *excluded.values()]
        )
        excluded[base.SECOND_DEVICE], overlaps = base.second_device(
            cells[device], cells[value], times, is_reading
        )
        origin = base.with_overlap(origin, overlaps)
    return extract(
        cells, origin, options, value=value, times=times, ids=base.optional(cells, ids), excluded=excluded
    )


def _times(cells: Cells, names: list[str], options: Options) -> Times:
    date, text, clock = (find(names, name) for name in ("date", "datestring", "time"))
    if text is None and clock is not None:
        return parse_times(cells[clock], options.date_order, base.optional(cells, date))
    # A spreadsheet rounds the milliseconds to 1.73697E+12, which leaves only the text to go by.
    if date is None or (text is not None and cells[date].cast(str).str.contains(r"^1[.,]\d{0,9}E").any()):
        assert text is not None
        return parse_times(cells[text], options.date_order)
    times = parse_times(cells[date], options.date_order)
    if text is not None and (times.stamps == NO_TIME).any():
        stamps = np.where(
            times.stamps == NO_TIME, parse_times(cells[text], options.date_order).stamps, times.stamps
        )
        return Times(stamps, is_utc=True, name=times.name)
    return times


FORMATS = [base.Format("nightscout", _header, _read)]
