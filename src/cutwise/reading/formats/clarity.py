"""Dexcom Clarity. Alert levels and calibrations share the glucose column with the readings."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import HOUR, NO_TIME
from cutwise.reading.formats.base import (
    CALIBRATION,
    OTHER_EVENT,
    SECOND_DEVICE,
    Format,
    added_id,
    first_row,
    glucose_export,
    optional,
)
from cutwise.reading.formats.extraction import SEVERAL_TABLES, extract
from cutwise.reading.formats.vocabulary import glucose_unit_in
from cutwise.reading.options import Options
from cutwise.reading.rows import SERIAL, Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import Mask, distinct, find, key
from cutwise.reading.tables.times import parse_times

_TYPE = "eventtype|ereignisart|tipodeevento|typedvnement|tipodievento|typegebeurtenis"
_READINGS = ("egv", "nivelesestimadosdeglucosa")
_CALIBRATION = re.compile("[ck]alib|talonn|fasting|bloodglucose")
_NOT_A_READING = re.compile(rf"{_CALIBRATION.pattern}|alert|warnung|^$")


class _Columns(NamedTuple):
    time: int
    kind: int
    value: int


def _columns(names: list[str], *, by_position: bool = False) -> _Columns | None:
    """Every language has the ISO pattern in the name of the times, and the type right after them."""
    time, kind = find(names, ".*thhmmss"), find(names, _TYPE)
    if (
        time is None
        and kind is not None
        and find(names, "eventsubtype|transmitter.*|sourcedeviceid") is not None
    ):
        time = find(names, "timestamp.*|zeitstempel.*|marcatemporal.*")
    value = find(names, ".*(mgdl|mmoll)")
    if kind is None and time is not None and value == time + 6:
        kind = time + 1
    if time is None or kind is None or value is None:
        return _Columns(1, 2, 7) if by_position and len(names) > 7 and glucose_unit_in(names[7]) else None
    return _Columns(time, kind, value)


def _header(document: Document, options: Options) -> int | None:
    return first_row(document, lambda row: _columns(row, by_position=options.format is not None), "m")


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    columns = _columns(table.names, by_position=True)
    assert columns is not None
    serial = find(
        table.names, "transmittertime.*|transmitterzeit.*|.*(longinteger|ganzzahl|enterolargo|entierlong)"
    )
    device = find(table.names, "sourcedeviceid|quellengertid")
    ids = added_id(table, options)
    cells = table.load([*columns, serial, ids])
    times = parse_times(cells[columns.time], options.date_order)
    has_value = cells.is_filled(columns.value)
    origin = glucose_export(origin, table.names[columns.value], options, top=400)
    is_reading, is_calibration, origin = _kinds(
        cells[columns.kind], has_value & (times.stamps != NO_TIME), origin
    )
    excluded = {CALIBRATION: is_calibration, OTHER_EVENT: ~is_reading}
    serials = None if serial is None else lenient_numbers(cells[serial])
    if serials is not None and device is not None:
        people = np.zeros(len(cells)) if ids is None else distinct(cells[ids])[1]
        if ((np.diff(serials[is_reading]) <= 0) & (np.diff(people[is_reading]) == 0)).any():
            known = {"id": people, "serial": serials, "value": cells[columns.value], "time": times.stamps}
            excluded[SECOND_DEVICE] = _seen_before(known, table.load([device])[device], is_reading)
    return extract(
        cells,
        origin,
        options,
        value=columns.value,
        times=times,
        ids=optional(cells, ids),
        excluded=excluded,
        extras=None if serials is None else {SERIAL: serials},
    )


def _seen_before(known: dict[str, Any], devices: pl.Series, is_reading: Mask) -> Mask:
    """A phone and a receiver each store a transmitter's readings, by clocks that may be zones apart."""
    frame = pl.DataFrame({**known, "device": devices, "is_reading": is_reading}, nan_to_null=True)
    is_apart = pl.col("device") != pl.col("device").first()
    is_near = (pl.col("time") - pl.col("time").first()).abs() <= 26 * HOUR
    is_repeat = (is_apart & is_near).over("id", "serial", "value", "is_reading") & pl.col(
        "serial"
    ).is_not_null()
    return frame.select(is_repeat.fill_null(False) & pl.col("is_reading")).to_series().to_numpy()


def _kinds(cells: pl.Series, is_measured: Mask, origin: Origin) -> tuple[Mask, Mask, Origin]:
    """Which rows are readings, and which are calibrations."""
    texts, codes = distinct(cells)
    kinds = [key(text) if text.isascii() else key(text) or text for text in texts]
    if any(re.fullmatch(_TYPE, kind) for kind in kinds):
        origin = origin.remarking(SEVERAL_TABLES)
    readings = set(kinds) & set(_READINGS)
    counts: Counter[str] = Counter()
    for kind, count in zip(
        kinds, np.bincount(codes[is_measured], minlength=len(kinds)).tolist(), strict=True
    ):
        if count and kind not in readings and not _NOT_A_READING.search(kind):
            counts[kind] += count
    if counts and not readings:
        # In a language that is not known, readings far outnumber all else that has a time and a value.
        kind, count = counts.most_common(1)[0]
        if count < 10 or count < 0.8 * counts.total():
            raise CutwiseError("Its event types do not show which rows are readings. Export it in English.")
        readings = {kind}
        remark = f"The rows of type {texts[kinds.index(kind)][:40]!r} are taken to be the sensor's readings."
        origin = origin.remarking(remark)
    elif counts:
        remark = "Rows of an unknown event type have a time and a glucose value. They are left out."
        origin = origin.remarking(remark)
    is_reading = np.array([kind in readings for kind in kinds], dtype=bool)
    is_calibration = np.array([bool(_CALIBRATION.search(kind)) for kind in kinds], dtype=bool)
    return is_reading[codes], is_calibration[codes], origin


FORMATS = [Format("dexcom_clarity", _header, _read, stacks=True)]
