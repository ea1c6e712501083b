"""Abbott's LibreView and Libre desktop software. Historic values are the readings; scans are extra looks."""

from functools import partial
from typing import NamedTuple

from cutwise.errors import CutwiseError
from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.vocabulary import glucose_unit_in
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import find, key
from cutwise.reading.tables.times import parse_times

# Keys have no letters outside ASCII.
_HISTORIC = (
    "(historicglucose|glukosewertverlauf|historialdeglucosa|histricoglucosa|historiquedelaglycmie"
    "|historischeglucose|historischerglukosewert)(mgdl|mmoll)?"
)
_SCAN = "(scanglucose|glukosescan|escaneodeglucosa|numrisationdelaglycmie|glucosaleda)(mgdl|mmoll)?"
_STRIP = "(stripglucose|glukoseteststreifen).*"
_DESKTOP_TIME = "time|hora|uhrzeit|zeit|heure|tijd"
_TIME = (
    "(device|meter)timestamp|gertezeitstempel|sellodetiempodeldispositivo|horodatagedelappareil"
    "|tijdstempelapparaat"
)
_TYPE = "recordtype|aufzeichnungstyp|tipoderegistro|typedenregistrement|gegevenstype"
_DEVICE = "serialnumber|seriennummer|nmerodeserial|nmerodeserie|numrodesrie|serienummer"


class _Columns(NamedTuple):
    time: int
    historic: int
    scan: int | None
    strip: int | None
    device: int | None
    is_desktop: bool


def _columns(names: list[str], *, is_libre: bool) -> _Columns | None:
    """By name, or in any other language by position: time, type, historic value, scan."""
    historic, scan = find(names, _HISTORIC), find(names, _SCAN)
    time, device = find(names, f"{_TIME}|{_DESKTOP_TIME}"), find(names, _DEVICE)
    if historic is None or time is None or (scan is None and find(names, _TYPE) is None):
        units = [place for place, name in enumerate(names) if glucose_unit_in(name)]
        if len(units) < 2 or units[0] not in (3, 4) or units[1] != units[0] + 1:
            return None
        if historic != units[0] and not is_libre and not (len(names) >= 16 and len(units) >= 4):
            return None
        time, historic, scan, device = units[0] - 2, units[0], units[1], 1 if units[0] == 4 else None
    is_desktop = device is None and find(names, _TIME) is None
    return _Columns(time, historic, scan, find(names, _STRIP), device, is_desktop)


def _header(is_desktop: bool, document: Document, options: Options) -> int | None:
    is_libre = options.format is not None or any(
        "freestyle" in key(row[0]) for row in document.rows[-3:] if row
    )

    def is_header(row: list[str]) -> bool:
        columns = _columns(row, is_libre=is_libre)
        return columns is not None and (columns.is_desktop == is_desktop or options.format is not None)

    return base.first_row(document, is_header, "o")


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    columns = _columns(table.names, is_libre=True)
    assert columns is not None
    ids = base.added_id(table, options, numbers_records=columns.is_desktop)
    cells = table.load([*columns[:5], ids])
    times = parse_times(cells[columns.time], options.date_order)
    is_reading = cells.is_filled(columns.historic)
    excluded = {
        reason: cells.is_filled(column) & ~is_reading
        for reason, column in (("scan", columns.scan), (base.CALIBRATION, columns.strip))
        if column is not None
    }
    if cells.separator == "," and columns.scan is not None:
        is_split = is_reading & cells[columns.scan].str.contains(r"^\d$").fill_null(False).to_numpy()
        if is_split.any():
            raise CutwiseError(
                f"At {cells.place(int(is_split.argmax()))}, a decimal comma has split a reading into two "
                "cells. Export the file again."
            )
    excluded[base.OTHER_EVENT] = ~is_reading
    origin = base.glucose_export(origin, table.names[columns.historic], options, top=500)
    if columns.device is not None and ids is None:
        repeats, overlaps = base.second_device(
            cells[columns.device], cells[columns.historic], times, is_reading
        )
        excluded[base.SECOND_DEVICE], origin = repeats, base.with_overlap(origin, overlaps)
    return extract(
        cells,
        origin,
        options,
        value=columns.historic,
        times=times,
        ids=base.optional(cells, ids),
        excluded=excluded,
    )


FORMATS = [base.Format(n, partial(_header, n != "libreview"), _read) for n in ("libreview", "libre_desktop")]
