"""Which columns of a plain table hold the ids, the readings and the times, by their names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cutwise.errors import CutwiseError
from cutwise.reading.formats.vocabulary import (
    activity_unit,
    family_of,
    glucose_unit_in,
    is_glucose_name,
    may_name_a_meter,
    names_a_sensor,
)
from cutwise.reading.options import Rules
from cutwise.reading.tables.table import find, key, named, require
from cutwise.runtime.phrases import listed
from cutwise.signals.units import COUNTS

_PERSON = "subject|subj|patient|participant|person|user|individual|proband|paciente|teilnehmer|sujet"
_ID = rf"id|({_PERSON})(id|no|nr|num|number|code)?|id({_PERSON})|ptid|pid|patid|usubjid|seqn|eid"
_STAMP = "(device|display|local|reading|event|measurement|cgm)?(timestamp|datetime|dateandtime|dttm)"
_TIMES = (
    rf"({_STAMP}|zeitstempel|horodatage|fechahora)(utc|local)?(yyyymmdd.*)?",
    "(device|display|local|reading|event|measurement|cgm)?time(utc|local|ofday)?|zeit|uhrzeit|hora|heure|tijd",
    "ts|datadttm|measuredat|recordedat",
)
_ALONE = "steps?(count|total)?|enmo(m?g)?|mims(units?)?"
_DATE = "date|datum|fecha"


class Columns(NamedTuple):
    value: int
    id: int | None
    time: int | None
    date: int | None


def is_unnamed(name: str) -> bool:
    """Whether the name says that these are the readings, but not of what."""
    return key(name) in ("value", "values", "reading") and name.isascii()


def value_columns(names: Sequence[str], rules: Rules) -> list[int]:
    if rules.value is not None:
        return named(names, rules.value)
    known = [at for at, name in enumerate(names) if is_glucose_name(name) or activity_unit(name) == COUNTS]
    sensors = [at for at in known if names_a_sensor(names[at])]
    if len(sensors) == 1 and all(may_name_a_meter(names[at]) for at in known if at not in sensors):
        return sensors
    if known := known or _all(names, "values?|reading|activity|count"):
        return known
    # Steps and acceleration are the readings only where there is no other signal.
    signals = [at for at, name in enumerate(names) if family_of(name) or glucose_unit_in(name)]
    is_alone = len(signals) == 1 and re.fullmatch(_ALONE, key(names[signals[0]]))
    return signals if is_alone else []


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


def no_readings_column(names: Sequence[str]) -> CutwiseError:
    return CutwiseError(
        f"No column has a usual name for readings, such as gl, glucose or counts. The columns are "
        f"{listed(names)}. Name the right one with --value."
    )


def choose_columns(names: Sequence[str], rules: Rules, *, with_id: bool = True) -> Columns:
    for wanted, flag in ((rules.value, "--value"), (rules.id, "--id"), (rules.time, "--time")):
        if wanted is not None:
            require(names, wanted, flag)
    values, ids = value_columns(names, rules), id_columns(names, rules) if with_id else []
    if not values:
        raise no_readings_column(names)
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
