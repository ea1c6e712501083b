"""Dexcom's API and Dexcom Studio. Clarity has a file of its own."""

from dataclasses import replace

from cutwise.reading.formats.declared import Layout, companion, declared, has_columns, only
from cutwise.reading.rows import Origin
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.records import Records, Tree, at
from cutwise.signals.units import canonical_unit


def _is_egv(document: Document, header: int) -> bool:
    content = document.whole.content if isinstance(document, Records) else None
    kind = "egv" if at(content, "egvs") else at(content, "recordType")
    return kind == "egv" or (kind is None and has_columns(document, "trend|trendrate|status"))


def _with_unit(origin: Origin, document: Document) -> Origin:
    """Version 2 of the API states the unit once."""
    content = document.whole.content if isinstance(document, Records) else None
    return replace(
        origin, unit=canonical_unit(unit) if isinstance(unit := at(content, "unit"), str) else None
    )


_LAYOUTS = (
    Layout(
        name="dexcom_api",
        value="value",
        time="systemtime",
        marks=("displaytime",),
        test=_is_egv,
        local="displaytime",
        units="unit",
        device="displaydevice",
        limit="status",
        complete=_with_unit,
    ),
    Layout(
        name="dexcom_studio",
        value="value",
        time="displaytime",
        test=lambda document, _: document.title.endswith("GlucoseReadings/Glucose"),
    ),
    Layout(
        name="dexcom_studio",
        value="glucosevalue",
        time="glucosedisplaytime",
        rules=(only("glucosevalue", ".+"),),
    ),
)

FORMATS = [
    *map(declared, _LAYOUTS),
    companion(
        "dexcom_api",
        "Dexcom records of calibrations or events",
        lambda document: (
            isinstance(document, Tree)
            and at(document.content, "recordType") in ("calibration", "event", "alert", "device")
        ),
    ),
]
