"""Diasend's workbook. The sheet CGM has the readings, and the first sheet the meter's in the same layout."""

import re

from cutwise.reading.formats import base
from cutwise.reading.formats.declared import Layout, companion, declared
from cutwise.reading.formats.vocabulary import GLUCOSE, family_of, names_a_sensor
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import find, key

_UNIT, _TIME = "mgdl|mmoll", "time|zeit|tid|tijd|heure|hora|ora|aika"


def _has_preamble(document: Document, header: int) -> bool:
    return header >= 3 and any(
        row and re.fullmatch("patient.*|n[ao]m.*|naam", key(row[0])) for row in document.rows[:header]
    )


def _is_meter(document: Document) -> bool:
    header = base.first_row(document, lambda row: find(row, _TIME) == 0 and find(row, _UNIT) == 1)
    return header is not None and _has_preamble(document, header) and family_of(document.title) == GLUCOSE


FORMATS = [
    declared(
        Layout(
            name="diasend",
            value=_UNIT,
            time=_TIME,
            test=lambda document, header: names_a_sensor(document.title) and _has_preamble(document, header),
            top=None,
            date_order="dmy",
        )
    ),
    companion("diasend", "Diasend's sheet of meter values; a sensor's would be in a sheet CGM", _is_meter),
]
