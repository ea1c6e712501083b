"""NHANES, which has a row per minute and no dates: hip counts in 2003-2006, and wrist MIMS in 2011-2014."""

from dataclasses import replace
from functools import partial

import numpy as np

from cutwise.reading.clock import MINUTE
from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.long_table import flagged_rows, quality_columns
from cutwise.reading.formats.vocabulary import activity_unit, signal_of
from cutwise.reading.option_values import parse_conditions
from cutwise.reading.options import Options
from cutwise.reading.rows import DAY_NUMBER, Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import Table, find, key, require
from cutwise.reading.tables.times import Times, scaled
from cutwise.signals.units import MIMS
from cutwise.tally import Floats

_RAW_NAMES = {"counts": "PAXINTEN", "steps": "PAXSTEP"}
_SAMPLES_A_MINUTE = 4800
_NOT_WORN = 3


def _header(columns: tuple[str, ...], document: Document, options: Options) -> int | None:
    return base.first_row(document, lambda row: all(find(row, name) is not None for name in columns), "pax")


def _ids(table: Table, options: Options) -> int | None:
    """A file with no SEQN is one person's."""
    return find(table.names, "seqn") if options.id is None else require(table.names, options.id, "--id")


def _read_raw(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table, wanted = document.table(header), options.value or "counts"
    minute, value = (
        require(table.names, name, "--value") for name in ("PAXN", _RAW_NAMES.get(wanted.lower(), wanted))
    )
    person, flags = _ids(table, options), quality_columns(table)
    cells = table.load([person, minute, value, *flags])
    return extract(
        cells,
        replace(origin, unit=signal_of(table.names[value], options).unit, epoch=60),
        options,
        value=value,
        times=Times(scaled(lenient_numbers(cells[minute]), MINUTE, 1), dated=False, name="PAXN"),
        ids=None if person is None else base.numbered_ids(cells[person]),
        flagged=flagged_rows(cells, flags),
    )


def _read_minutes(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    is_own = options.value is None or activity_unit(options.value) == MIMS
    value = require(table.names, "PAXMTSM" if is_own else str(options.value), "--value")
    sample, day, state, faults = (
        find(table.names, name) for name in ("paxssnmp", "paxdaym", "paxpredm", "paxqfm")
    )
    cells = table.load([person := _ids(table, options), value, sample, day, state, faults])

    def numbers(place: int | None) -> Floats:
        return np.full(len(cells), np.nan) if place is None else lenient_numbers(cells[place])

    is_settled = any(key(condition.column) == "paxpredm" for condition in parse_conditions(options.where))
    if (numbers(state) == _NOT_WORN).any() and not is_settled:
        origin = origin.remarking(
            'PAXPREDM marks some minutes as non-wear. They are kept; --where "PAXPREDM!=3" leaves them out.'
        )
    minutes = numbers(sample) / _SAMPLES_A_MINUTE
    return extract(
        cells,
        replace(origin, unit=MIMS if is_own else None, epoch=60),
        options,
        value=value,
        times=Times(scaled(minutes, MINUTE), dated=False, has_clock=False, name="PAXSSNMP"),
        ids=None if person is None else base.numbered_ids(cells[person]),
        excluded={
            "MIMS of -0.01, which could not be computed": np.isclose(numbers(value), -0.01),
            "minute that PAXQFM marks as invalid": numbers(faults) > 0,
        },
        extras={DAY_NUMBER: numbers(day)},
    )


FORMATS = [
    base.Format("nhanes_paxraw", partial(_header, ("paxn", "paxinten")), _read_raw, streams=True),
    base.Format(
        "nhanes_paxmin", partial(_header, ("paxmtsm", "paxssnmp", "paxdaym")), _read_minutes, streams=True
    ),
]
