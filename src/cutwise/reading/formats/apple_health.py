"""Apple Health's export.xml, and the same records as CSV. One file holds many signals from many apps."""

from dataclasses import replace

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.formats import base
from cutwise.reading.formats.declared import companion
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.selection import equals_any
from cutwise.reading.formats.unused import examine
from cutwise.reading.formats.vocabulary import GLUCOSE, PULSE, family_of
from cutwise.reading.option_values import parse_conditions
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Stray
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.records import PARENT, Records, Tree
from cutwise.reading.tables.table import Mask, distinct, find, key, tidy
from cutwise.reading.tables.times import Times, parse_times
from cutwise.runtime.phrases import listed
from cutwise.signals.units import BPM, STEPS, STEPS_AS_GIVEN

_PREFIX = "HKQuantityTypeIdentifier"
_NEEDED = ("type", "value", "startdate")
# Any two of these will do. People delete columns, above all the source, which may hold the wearer's name.
_TELLING = ("sourcename", "unit", "sourceversion", "creationdate")
_NO_EPOCH = (
    "Each record of steps spans any length of time, and times with no steps have none. So the values are no "
    "steps per minute, and a share of them is no share of time."
)
_NO_SOURCE = "It has no column sourceName, so what a phone and a watch both recorded may count twice."
_USUAL = ("BloodGlucose", "StepCount", "HeartRate")
_OTHER_NAMES = {GLUCOSE: "BloodGlucose", STEPS: "StepCount", PULSE: "HeartRate"}


def _header(document: Document, options: Options) -> int | None:
    if isinstance(document, Records) and document.whole.root and document.title != "HealthData/Record":
        return None
    return base.first_row(document, lambda row: _count(row, _NEEDED) == 3 and _count(row, _TELLING) >= 2)


def _count(row: list[str], names: tuple[str, ...]) -> int:
    return sum(find(row, name) is not None for name in names)


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    kind, value, start = (find(table.names, name) or 0 for name in _NEEDED)
    source, unit = find(table.names, "sourcename"), find(table.names, "unit")
    ids = base.added_id(table, options, numbers_records=True)
    cells = table.load([kind, value, start, source, unit, ids])
    texts, codes = distinct(cells[kind])
    kinds = [tidy(text).removeprefix(_PREFIX) for text in texts]
    is_wanted = np.ones(len(cells), dtype=bool)
    for condition in parse_conditions(options.where):
        if key(condition.column) == "type" and condition.sign == "=":
            is_wanted &= equals_any(cells[kind], condition.value.split("|"))
    present = [
        kinds[code] for code in np.unique(codes[is_wanted]).tolist() if kinds[code] not in ("", "type")
    ]
    chosen, origin = _chosen(present, origin, options)
    is_chosen = np.array([each == chosen for each in kinds], dtype=bool)[codes]
    excluded = {"record of another type": ~is_chosen, "typed in by hand": _typed_in(document, len(cells))}
    is_reading = is_chosen & ~excluded["typed in by hand"]
    times = _times(cells[start], is_chosen, options)
    people, family = base.optional(cells, ids), family_of(chosen)
    origin, units = replace(origin, is_export=True, signal=family), base.optional(cells, unit)
    if source is None:
        origin = origin.remarking(_NO_SOURCE)
    if chosen == "BloodGlucose":
        origin = replace(origin, is_glucose=True)
        if source is not None and ids is None and not options.where:
            excluded[base.SECOND_DEVICE], overlaps = base.second_device(
                cells[source], cells[value], times, is_reading
            )
            origin = base.with_overlap(origin, overlaps)
    elif chosen == "StepCount":
        origin, units = replace(origin, unit=STEPS_AS_GIVEN).remarking(_NO_EPOCH), None
    elif chosen == "HeartRate":
        origin, units = replace(origin, unit=BPM), None
    if source is not None and not origin.is_glucose:
        others = (
            [] if any(key(c.column) == "sourcename" for c in parse_conditions(options.where)) else [source]
        )
        found = examine(
            cells, others, origin, options, value=value, ids=people, times=times, counts=is_reading
        )
        origin = found.origin
    return extract(
        cells, origin, options, value=value, times=times, ids=people, units=units, excluded=excluded
    )


def _chosen(present: list[str], origin: Origin, options: Options) -> tuple[str, Origin]:
    """The type of record that --value names, or else the only one, or else glucose."""
    asked = options.value if options.value and key(options.value) != "value" else None
    if asked is not None:
        wanted = [key(asked.removeprefix(_PREFIX)), key(_OTHER_NAMES.get(family_of(asked) or "", ""))]
        if chosen := [kind for name in wanted for kind in present if key(kind) == name]:
            return chosen[0], origin
        raise Stray(f"Apple Health records with none of the type that --value names, only {listed(present)}")
    if not present:
        raise CutwiseError("It holds no records, or none that --where keeps. Check the file and the options.")
    if len(present) == 1 or "BloodGlucose" in present:
        return "BloodGlucose" if len(present) > 1 else present[0], origin
    example = next((kind for kind in _USUAL if kind in present), present[0])
    raise CutwiseError(
        f"It has no glucose, but records of the types {listed(present)}. Choose one, as with --value "
        f"{example}."
    )


def _times(cells: pl.Series, is_chosen: Mask, options: Options) -> Times:
    """Most records are of other types, and their times need no parsing."""
    return parse_times(cells.clone().scatter(np.flatnonzero(~is_chosen), None), options.date_order)


def _typed_in(document: Document, count: int) -> Mask:
    is_typed = np.zeros(count, dtype=bool)
    if isinstance(document, Records) and document.whole.root:
        notes = document.whole.content.get("HealthData/Record/MetadataEntry", pl.DataFrame())
        if {"key", "value"} <= set(notes.columns):
            is_typed[notes.filter(key="HKWasUserEntered", value="1")[PARENT].cast(pl.Int64).to_numpy()] = True
    return is_typed


FORMATS = [
    base.Format("apple_health", _header, _read, parts="(?i:export)"),
    companion(
        "apple_health",
        "Apple Health's copy of its records as a clinical document",
        lambda document: isinstance(document, Tree) and document.root == "ClinicalDocument",
    ),
]
