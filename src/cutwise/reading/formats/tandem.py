"""Tandem's t:connect, with several tables in one file, and Tandem Source, with a file for each."""

from cutwise.reading.formats import base
from cutwise.reading.formats.declared import Layout, Rule, companion, declared, has_columns, only

_MARKS = ("devicetype", "serialnumber")

FORMATS = [
    declared(
        Layout(
            name="tandem",
            value="readings(cgmbgm|mgdl|mmoll)",
            time="eventdatetime",
            marks=(*_MARKS, "description"),
            rules=(Rule("description", "bg|calibration", base.CALIBRATION), only("description", "egv")),
            date_order="mdy",
            sections=rb"(device ?)?type",
            title=rb"tandem diabetes care",
        )
    ),
    companion(
        "tandem",
        "a Tandem table of meter values or insulin",
        lambda document: (
            has_columns(document, *_MARKS, "eventdatetime", "bg(mgdl|mmoll)")
            and not has_columns(document, "readings.*|.*(cgm|sensor).*")
        ),
    ),
]
