"""Nightscout entries, as JSON or as CSV. They are in mg/dL, but for those of a few uploaders."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import MINUTE, NO_TIME
from cutwise.reading.formats import base
from cutwise.reading.formats.columns import id_columns
from cutwise.reading.formats.extraction import extract
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.records import Records
from cutwise.reading.tables.table import Cells, Mask, distinct, find, matching
from cutwise.reading.tables.text import TextDocument
from cutwise.reading.tables.times import Times, parse_times
from cutwise.signals.units import MG_DL, MMOL_L
from cutwise.tally import Floats

_COLUMNS = ("dateString", "date", "sgv", "direction", "device")
_HIGHEST_CODE, _LOWEST_READING = 12, 39
_PERHAPS_LOW = "value from 13 to 38, an error to Nightscout but perhaps a real low"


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
    if isinstance(document, Records) and document.whole.root is None:
        names = document.rows[0]
        is_mine = "sgv" in names or ("type" in names and ("mbg" in names or "slope" in names))
        return 0 if is_mine and {"date", "dateString"} & set(names) else None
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
    if isinstance(document, TextDocument) and (header < 0 or not _is_header(document.rows[header])):
        table: Any = document.table(header, _COLUMNS)
    elif isinstance(document, TextDocument):
        # One exporter puts the treatments below the entries, under a comment line.
        section = next(s for s in document.sections(rb'"?#') if base.first_row(s, _is_header) is not None)
        table = section.table(base.first_row(section, _is_header) or 0)
    else:
        table = document.table(header)
    names = table.names
    value, kind, device, valid = (
        find(names, name) for name in ("sgv|glucose.*", "type", "device", "isvalid")
    )
    if value is None:
        raise CutwiseError(
            "It holds no sensor glucose readings. Export a period in which the device was worn."
        )
    ids = base.added_id(table, options, numbers_records=True)
    when = [find(names, name) for name in ("date", "datestring", "time", "utcoffset")]
    cells = table.load([value, kind, device, valid, ids, *when])
    origin, units = base.glucose_export(origin, names[value], options, top=400), None
    excluded = {}
    if kind is not None:
        excluded[base.CALIBRATION] = matching(cells[kind], ("mbg", "cal").__contains__)
        excluded[base.OTHER_EVENT] = ~matching(cells[kind], ("sgv", "").__contains__)
    if valid is not None:
        excluded["deleted, by isValid"] = matching(cells[valid], ("false", "falsch", "0").__contains__)
    if origin.unit != MMOL_L:
        numbers = lenient_numbers(cells[value])
        is_mmol = _in_mmol(numbers, base.optional(cells, device), options)
        if is_mmol.any():
            units = pl.Series(np.where(is_mmol, MMOL_L, MG_DL))
            origin = origin.remarking("Its sgv has values in mmol/L, though Nightscout expects mg/dL.")
        origin = replace(origin, unit=MG_DL)
        excluded["sensor error code"] = np.where(is_mmol, numbers <= 0, numbers <= _HIGHEST_CODE)
        excluded[_PERHAPS_LOW] = (numbers < _LOWEST_READING) & ~is_mmol
    times = _times(cells, when, options)
    if device is not None and ids is None and not options.where:
        is_reading = cells.is_filled(value) & ~np.logical_or.reduce(
            [np.zeros(len(cells), bool), *excluded.values()]
        )
        excluded[base.SECOND_DEVICE], overlaps = base.second_device(
            cells[device], cells[value], times, is_reading
        )
        origin = base.with_overlap(origin, overlaps)
    people = base.optional(cells, ids)
    return extract(
        cells, origin, options, value=value, times=times, ids=people, units=units, excluded=excluded
    )


def _in_mmol(numbers: Floats, devices: pl.Series | None, options: Options) -> Mask:
    """Error codes are whole numbers, so an uploader whose small values often have decimals writes mmol/L."""
    codes = np.zeros(len(numbers), dtype=np.int32) if devices is None else distinct(devices)[1]
    is_small = numbers < 34
    small, fractional = (np.bincount(codes, each) for each in (is_small, is_small & (numbers % 1 > 0)))
    is_tiny = np.bincount(codes, numbers < 20) > small / 2
    return np.asarray(is_small & (((3 * fractional > small) & is_tiny)[codes] | (options.unit == MMOL_L)))


def _times(cells: Cells, columns: list[int | None], options: Options) -> Times:
    """The wearer's clock shows in utcOffset, which is often 0 for not known, or else in the text."""
    date, text, clock, offset = columns
    times = _instants(cells, date, text, clock, options)
    if times.is_utc and offset is not None:
        minutes = np.nan_to_num(lenient_numbers(cells[offset])).clip(-1440, 1440)
        times = times.shifted(minutes * MINUTE * (times.stamps != NO_TIME))
    if (
        times.is_utc
        and text is not None
        and cells[text].cast(str).head(50).str.contains(r"[+-]\d\d:?\d\d$").any()
    ):
        shifts = parse_times(cells[text], options.date_order).shifts
        return times if shifts is None else times.shifted(shifts * (times.stamps != NO_TIME))
    return times


def _instants(cells: Cells, date: int | None, text: int | None, clock: int | None, options: Options) -> Times:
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
