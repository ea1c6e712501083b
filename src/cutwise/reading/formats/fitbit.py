"""Fitbit's own exports, and Fitabase's table with a row per minute or hour."""

import re
from dataclasses import replace
from functools import partial

from cutwise.reading.formats.declared import Layout, declared
from cutwise.reading.formats.vocabulary import PULSE, family_of, family_of_file
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows, with_origin
from cutwise.reading.sources.paths import Stray, stem
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.records import Records
from cutwise.signals.units import BPM, STEPS

_DAILY_FILES = r"[a-z_]+-\d{4}-\d\d-\d\d.*"

_signal = partial(Layout, is_glucose=False, date_order="mdy")
_PULSE = _signal(name="fitbit", value="valuebpm", time="datetime", unit=BPM, parts=_DAILY_FILES)
_STEPS = _signal(
    name="fitbit",
    value="value",
    time="datetime",
    test=lambda document, header: isinstance(document, Records) and len(document.rows[header]) == 2,
    unit=STEPS,
    parts=_DAILY_FILES,
)
# Here value is the day's total.
_INTRADAY = _signal(
    name="fitbit", value="datasetvalue", time="datasettime", marks=("datetime",), date="datetime"
)
_FITABASE = _signal(
    name="fitabase",
    value="steps|steptotal",
    time="activity(minute|hour|day)",
    date="date",
    unit=STEPS,
    is_export=False,
)


def _read_by_name(layout: Layout, document: Document, header: int, origin: Origin, options: Options) -> Rows:
    """Steps, calories and distance look alike, so only the file's name or --unit says which this is."""
    family = family_of_file(origin.source) or family_of(stem(origin.source or ""))
    unit = {STEPS: STEPS, PULSE: BPM}.get(family or "")
    if family is None and layout is _STEPS and re.fullmatch(_DAILY_FILES, name := stem(origin.source or "")):
        family = name.partition("-")[0].replace("_", " ")
    if unit is None and options.unit is None:
        if family is not None:
            raise Stray("a Fitbit file of another signal than steps or pulse, which --unit would have read")
        origin = origin.remarking(
            "Neither the file nor its name says what Fitbit measured. State its unit with --unit, such as "
            "--unit steps."
        )
    rows = declared(replace(layout, unit=unit)).read(document, header, origin, options)
    return rows if unit or not family else with_origin(rows, signal=family)


FORMATS = [
    declared(_PULSE),
    *(replace(declared(layout), read=partial(_read_by_name, layout)) for layout in (_STEPS, _INTRADAY)),
    declared(_FITABASE),
]
