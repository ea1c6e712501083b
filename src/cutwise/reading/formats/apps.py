"""The exports of phone apps: xDrip, Juggluco, Lingo and Sibionics."""

from cutwise.reading.formats.declared import Layout, declared, only
from cutwise.signals.units import MG_DL

_LINGO_RANGE = "Lingo reports only 55 to 200 mg/dL, so thresholds beyond that would split nothing."

_LAYOUTS = (
    Layout(
        name="xdrip",
        value="udtcgms",
        time="time",
        date="day",
        unit=MG_DL,
        # A remark may run over several lines, which then have no sensor value.
        rules=(only("udtcgms", ".+", "meter value, treatment or remark"),),
        date_order="dmy",
    ),
    Layout(
        name="juggluco",
        value="mgdl|mmoll",
        time="unixtime",
        marks=("sensorid",),
        local="yyyymmdd.*",
        device="sensorid",
        top=500,
    ),
    Layout(
        name="lingo",
        value="measurement(mgdl|mmoll)",
        time="timeofglucosereading.*",
        top=None,
        complete=lambda origin, _: origin.remarking(_LINGO_RANGE),
    ),
    Layout(
        name="sibionics",
        value="sensorreading(mgdl|mmoll)",
        time="time",
        test=lambda document, header: sum(map(bool, document.rows[header])) == 2,
        top=None,
        date_order="dmy",
    ),
)

FORMATS = [declared(layout) for layout in _LAYOUTS]
