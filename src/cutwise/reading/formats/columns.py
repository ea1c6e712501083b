"""The usual names of columns, and what a name tells of the signal."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from cutwise.errors import CutwiseError
from cutwise.reading.options import Rules
from cutwise.reading.tables.table import find, key, named, require
from cutwise.runtime.phrases import listed
from cutwise.signals.units import COUNTS, GLUCOSE_UNITS, MG_DL, MMOL_L, STEPS, VECTOR_COUNTS, Signal

_PERSON = "subject|subj|patient|participant|person|user|individual|proband|paciente|teilnehmer|sujet"
_ID = rf"id|({_PERSON})(id|no|nr|num|number|code)?|id({_PERSON})|ptid|pid|patid|usubjid|seqn|eid"
_STAMP = "(device|display|local|reading|event|measurement|cgm)?(timestamp|datetime|dateandtime|dttm)"
_TIMES = (
    rf"({_STAMP}|zeitstempel|horodatage|fechahora)(utc|local)?(yyyymmdd.*)?",
    "(device|display|local|reading|event|measurement|cgm)?time(utc|local|ofday)?|zeit|uhrzeit|hora|heure|tijd",
    "ts|datadttm|measuredat|recordedat",
)
_DATE = "date|datum|fecha"
_GLUCOSE = "gl|glu|gluc|glucose|glukose|glucosa|glycemie|glycaemia|glycemia|cgm|sgv|sg|egv|bg"
_ASIDE = (
    "value|val|values|wert|level|reading|sensor|blood|interstitial|historic|concentration|in|mgdl|mmoll?|mg"
)
_GLUCOSE_NAME = re.compile(rf"({_ASIDE})*(({_GLUCOSE})({_ASIDE})*)+|({_ASIDE})*(mgdl|mmoll)")
_ACTIVITY = {
    COUNTS: "(activity)?counts(permin(ute)?|min)?|activitycount|cpm|axis1|paxinten",
    STEPS: "steps?(count)?|paxstep",
    "axis 2 counts": "axis2",
    "axis 3 counts": "axis3",
    VECTOR_COUNTS: "vm|vectormagnitude",
}


class Columns(NamedTuple):
    value: int
    id: int | None
    time: int | None
    date: int | None


def glucose_unit_in(name: str) -> str | None:
    return MG_DL if "mgdl" in key(name) else MMOL_L if "mmol" in key(name) else None


def signal_of(name: str, rules: Rules) -> Signal:
    """Only a name that is wholly about glucose counts: log_glucose and glucose_rate are other signals."""
    if _is_glucose(name):
        return Signal(rules.unit in (None, *GLUCOSE_UNITS), glucose_unit_in(name))
    unit = next((unit for unit, pattern in _ACTIVITY.items() if re.fullmatch(pattern, key(name))), None)
    return Signal(rules.unit in GLUCOSE_UNITS, unit)


def _is_glucose(name: str) -> bool:
    spelled = key(name) if name.isascii() else key(unicodedata.normalize("NFKD", name))
    return len(spelled) < 48 and bool(_GLUCOSE_NAME.fullmatch(spelled))


def value_columns(names: Sequence[str], rules: Rules) -> list[int]:
    if rules.value is not None:
        return named(names, rules.value)
    known = [
        place
        for place, name in enumerate(names)
        if _is_glucose(name) or re.fullmatch(_ACTIVITY[COUNTS], key(name))
    ]
    return known or _all(names, "values?|reading|activity|count")


def id_columns(names: Sequence[str], rules: Rules) -> list[int]:
    return _all(names, _ID) if rules.id is None else named(names, rules.id)


def time_columns(names: Sequence[str], rules: Rules) -> tuple[int | None, int | None]:
    """The column of times, and the column of dates that goes with it if it has only the clock."""
    date = find(names, _DATE)
    if rules.time is not None:
        time = next(iter(named(names, rules.time)), None)
    else:
        time = next((place for pattern in _TIMES if (place := find(names, pattern)) is not None), date)
    return time, None if date == time else date


def choose_columns(names: Sequence[str], rules: Rules, *, with_id: bool = True) -> Columns:
    for wanted, flag in ((rules.value, "--value"), (rules.id, "--id"), (rules.time, "--time")):
        if wanted is not None:
            require(names, wanted, flag)
    values, ids = value_columns(names, rules), id_columns(names, rules) if with_id else []
    if not values:
        raise CutwiseError(
            f"No column has a usual name for readings, such as gl, glucose or counts. The columns are "
            f"{listed(names)}. Name the right one with --value."
        )
    for places, what, flag in ((values, "readings", "--value"), (ids, "subject ids", "--id")):
        if len(places) > 1:
            raise CutwiseError(
                f"The columns {listed([names[place] for place in places])} could each hold the {what}. "
                f"Name the right one with {flag}."
            )
    if values == ids:
        raise CutwiseError(
            f"{listed([names[ids[0]]])} cannot hold both ids and readings. Check --id and --value."
        )
    return Columns(values[0], ids[0] if ids else None, *time_columns(names, rules))


def _all(names: Sequence[str], pattern: str) -> list[int]:
    return [place for place, name in enumerate(names) if re.fullmatch(pattern, key(name))]
