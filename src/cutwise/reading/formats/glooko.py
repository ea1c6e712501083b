"""Glooko: a zip or folder for each person, in which the files cgm_data_1.csv and so on are one series."""

import re
import zlib
from dataclasses import replace

from cutwise.reading.formats.declared import Layout, companion, declared, has_columns
from cutwise.reading.rows import Origin
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import key

_TITLE = re.compile(r"\s*(name|nom|nombre|naam|namn|navn|nome)\s*:", re.IGNORECASE)


def _title(document: Document) -> str | None:
    rows = (row for row in document.rows[:5] if len(row) > 1 and _TITLE.match(row[0]))
    return next((row[0] for row in rows if re.search(r":.*\d.* - .*\d", " ".join(row[1:]))), None)


def _with_wearer(origin: Origin, document: Document) -> Origin:
    title = _title(document)
    return replace(origin, wearer=None if title is None else zlib.crc32(key(title).encode()))


_TIME = (
    "timestamp|zeitstempel|horodatage|tijdstempel|marcadetiempo|tids?ste?mpel|aikaleima"
    "|(data|fecha)[ey]?h?ora"
)
_SENSOR = "(cgm.*|.*(cgm|mcg|sgc))"

# The codes for out of range. In mg/dL, 111.1 is an ordinary value.
_CODES = {"mmoll": {"0.1": "Low", "111.1": "High"}, "mgdl": {"1": "Low", "2001": "High"}}

FORMATS = [
    *(
        declared(
            Layout(
                name="glooko",
                value=_SENSOR + unit,
                time=_TIME,
                test=lambda document, _: (
                    _title(document) or has_columns(document, "serialnumber|seriennummer")
                ),
                codes=codes,
                title=rb"(name|nom|nombre|naam|namn|navn|nome) *:",
                parts=r"cgm_data(_\d+)?",
                complete=_with_wearer,
            )
        )
        for unit, codes in _CODES.items()
    ),
    companion(
        "glooko",
        "a Glooko table of meter values, insulin or events",
        lambda document: _title(document) and not has_columns(document, _SENSOR + "(mgdl|mmoll)"),
    ),
]
