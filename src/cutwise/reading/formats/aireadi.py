"""AI-READI's Dexcom readings, in Open mHealth JSON."""

import polars as pl

from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.records import at, cells_of
from cutwise.reading.options import Options
from cutwise.reading.rows import SERIAL, Origin, Rows
from cutwise.reading.tables.documents import Document, JsonDocument
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import matching
from cutwise.reading.tables.times import parse_times


def _header(document: Document, options: Options) -> int | None:
    is_mine = isinstance(document, JsonDocument) and isinstance(at(document.content, "body", "cgm"), list)
    return 0 if is_mine else None


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    assert isinstance(document, JsonDocument)
    cells = cells_of(
        at(document.content, "body", "cgm"),
        ("blood_glucose", "value"),
        ("blood_glucose", "unit"),
        ("effective_time_frame", "time_interval", "start_date_time"),
        ("effective_time_frame", "date_time"),
        ("event_type",),
        ("transmitter_time", "value"),
    )
    _, unit, start, instant, kind, serial = cells.columns.values()
    # The study's own number, by which its other tables know the person.
    person = cells_of([document.content], ("header", "patient_id"))[0][0]
    ids = None
    if person and not options.ids_from_paths:
        ids = pl.repeat(person.removeprefix("AIREADI-"), len(cells), dtype=pl.String, eager=True)
    return extract(
        cells,
        base.glucose_export(origin, "blood_glucose", options, top=400),
        options,
        value=0,
        times=parse_times(start.fill_null(instant), options.date_order),
        ids=ids,
        units=unit,
        excluded={
            base.CALIBRATION: matching(kind, "calibration".__eq__),
            base.OTHER_EVENT: ~matching(kind, ("egv", "").__contains__),
        },
        extras={SERIAL: lenient_numbers(serial)},
    )


FORMATS = [base.Format("aireadi_omh", _header, _read)]
