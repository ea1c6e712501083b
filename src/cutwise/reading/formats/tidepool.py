"""Tidepool, as JSON, CSV or a workbook. Records of type cbg are the sensor's."""

from dataclasses import replace

from cutwise.reading.formats import base
from cutwise.reading.formats.declared import Layout, Rule, companion, declared, has_columns, only
from cutwise.reading.formats.vocabulary import names_a_sensor
from cutwise.reading.rows import Rows
from cutwise.reading.sources.paths import Source, Stray
from cutwise.reading.tables.table import Table, distinct, find

_TYPE, _TIME = "type|tidepooldatatype", "time|zulutime"

_READINGS = declared(
    Layout(
        name="tidepool",
        value="value",
        time=_TIME,
        marks=(_TYPE, "units"),
        test=lambda document, header: _has_its_types(document.table(header)),
        local="localtime|devicetime",
        units="units",
        device="deviceid",
        rules=(Rule(_TYPE, "smbg", base.CALIBRATION), only(_TYPE, "cbg")),
    )
)


def _has_its_types(table: Table) -> bool:
    """A study's own table may have the same columns, with other words in them."""
    if find(table.names, "uploadid|tidepooldatatype") is not None:
        return True
    place = find(table.names, _TYPE) or 0
    kinds = distinct(table.load([place])[place])[0]
    # Beside a word for the sensor, cbg is capillary blood.
    is_marked = len(kinds) > 1 or find(table.names, "deviceid") is not None
    return is_marked and "cbg" in kinds and not any(map(names_a_sensor, kinds))


def _check(rows: Rows, source: Source) -> None:
    if not len(rows) and not source.is_alone:
        raise Stray("Tidepool records with no sensor readings, of type cbg")
    base.require_readings(rows, source)


FORMATS = [
    replace(_READINGS, check=_check),
    companion(
        "tidepool",
        "Tidepool records with no sensor readings, of type cbg",
        lambda document: (
            has_columns(document, _TYPE, _TIME, "uploadid") and not has_columns(document, "value")
        ),
    ),
]
