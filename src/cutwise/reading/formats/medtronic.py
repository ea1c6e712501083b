"""Medtronic CareLink, old and new, and iPro. Only Sensor Glucose counts, never a meter's value."""

from functools import partial

from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.joining import joined
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import Mask, Table, find, matching
from cutwise.reading.tables.text import TextDocument
from cutwise.reading.tables.times import parse_times

_SENSOR = (
    "(sensorgl[uy][ck]ose(wert|waarde)?|glucosadelsensor|glucoseducapteur"
    "|capteurdeglyc.?mie|valeurdecapteur)(mgdl|mmoll)"
)
_METER = "(bgreading|sensorcalibrationbg|lecturedeglyc.?mie)(mgdl|mmoll)"
_DATE, _CLOCK, _STAMP = (
    "date|datum|fecha",
    "time|tijd|zeit|hora|heure",
    "timestamp|tijdstempel|zeitstempel|horodatage",
)
# Each section of a CareLink file begins with a line of dashes, which a spreadsheet may take for a formula.
_SECTION = rb"[^\n]{0,400}?(?:-------|#NAME\?)"


def _kind(names: list[str]) -> str | None:
    if find(names, _SENSOR) is None or (find(names, _STAMP) is None and find(names, _CLOCK) is None):
        return None
    if find(names, "horodatage") is not None and find(names, "capteurdeglyc.*|valeurdecapteur.*") is not None:
        return "ipro"
    if find(names, f"index|isig.*|{_METER}") is None:
        return None  # A plain table that has borrowed the name.
    if find(names, "exclu(ded)?|usedincalibration") is not None:
        return "ipro"
    return "carelink" if find(names, _STAMP) is None else "carelink_legacy"


def _header(name: str, document: Document, options: Options) -> int | None:
    return base.first_row(document, lambda row: _kind(row) == name or (options.format and _kind(row)), "l")


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    tables: list[Table] = []
    if origin.format == "carelink" and isinstance(document, TextDocument):
        for section in document.sections(_SECTION):
            if (place := base.first_row(section, _kind, "sensor")) is not None:
                tables.append(section.table(place))
    return joined([_read_table(table, origin, options) for table in tables or [document.table(header)]])


def _read_table(table: Table, origin: Origin, options: Options) -> Rows:
    names = table.names
    value, stamp, barred = find(names, _SENSOR), find(names, _STAMP), find(names, "exclu(ded)?")
    time, date = (find(names, _CLOCK), find(names, _DATE)) if stamp is None else (stamp, None)
    assert value is not None
    assert time is not None
    meters = [place for place in range(len(names)) if find(names[place : place + 1], _METER) is not None]
    ids = base.added_id(table, options)
    cells = table.load([value, time, date, barred, ids, *meters])
    is_reading = cells.is_filled(value)
    excluded: dict[str, Mask] = {}
    for meter in meters:
        excluded[base.CALIBRATION] = excluded.get(base.CALIBRATION, False) | (
            cells.is_filled(meter) & ~is_reading
        )
    excluded[base.OTHER_EVENT] = ~is_reading
    if barred is not None:
        excluded["marked as excluded"] = matching(
            cells[barred], ("true", "wahr", "vrai", "oui", "yes", "1").__contains__
        )
    return extract(
        cells,
        base.glucose_export(origin, names[value], options, top=400),
        options,
        value=value,
        times=parse_times(cells[time], options.date_order, base.optional(cells, date)),
        ids=base.optional(cells, ids),
        excluded=excluded,
    )


FORMATS = [
    base.Format(name, partial(_header, name), _read) for name in ("carelink", "carelink_legacy", "ipro")
]
