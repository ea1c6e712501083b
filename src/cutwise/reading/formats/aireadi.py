"""AI-READI's Dexcom readings, in Open mHealth JSON."""

import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.options import Options
from cutwise.reading.rows import SERIAL, Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.records import Tree, at, table_of
from cutwise.reading.tables.table import find, matching
from cutwise.reading.tables.times import parse_times

_TIMES = ("effectivetimeframetimeintervalstartdatetime", "effectivetimeframedatetime")
_COLUMNS = ("bloodglucosevalue", "bloodglucoseunit", "eventtype", "transmittertimevalue", *_TIMES)


def _header(document: Document, options: Options) -> int | None:
    return 0 if isinstance(document, Tree) and isinstance(at(document.content, "body", "cgm"), list) else None


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    assert isinstance(document, Tree)
    table = table_of(at(document.content, "body", "cgm"))
    value, unit, kind, serial, start, instant = places = [find(table.names, name) for name in _COLUMNS]
    if value is None or (time := instant if start is None else start) is None:
        raise CutwiseError("It holds no sensor glucose readings with times. Leave the file out.")
    cells = table.load(places)
    # The study's own number, by which its other tables know the person.
    person, ids = at(document.content, "header", "patient_id"), None
    if person and isinstance(person, str | int) and not options.ids_from_paths:
        name = ascii(person).strip("'").removeprefix("AIREADI-")
        ids = pl.repeat(name, len(cells), dtype=pl.String, eager=True).alias("patient_id")
    excluded = {}
    if kind is not None:
        excluded[base.CALIBRATION] = matching(cells[kind], "calibration".__eq__)
        excluded[base.OTHER_EVENT] = ~matching(cells[kind], ("egv", "").__contains__)
    return extract(
        cells,
        base.glucose_export(origin, "blood_glucose", options, top=400),
        options,
        value=value,
        times=parse_times(
            cells[time].fill_null(cells[time if instant is None else instant]), options.date_order
        ),
        ids=ids,
        units=base.optional(cells, unit),
        excluded=excluded,
        extras=None if serial is None else {SERIAL: lenient_numbers(cells[serial])},
    )


FORMATS = [base.Format("aireadi_omh", _header, _read)]
