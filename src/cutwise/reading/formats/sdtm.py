"""The laboratory table (LB) of CDISC's SDTM, in which sensor readings lie among other tests."""

from dataclasses import replace

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.reading.clock import SECOND
from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import find, matching, named
from cutwise.reading.tables.times import Times, parse_times, scaled
from cutwise.reading.tables.transport import SECONDS_TO_1970

_UNITS = {"lborres": "lborresu", "lbstresc": "lbstresu", "lbstresn": "lbstresu"}


def _header(document: Document, options: Options) -> int | None:
    return base.first_row(
        document, lambda row: None not in (find(row, "usubjid"), find(row, "|".join(_UNITS))), "lb"
    )


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    names = table.names
    results = [name for name in _UNITS if find(names, name) is not None]
    if options.value is not None and not (
        results := [name for name in results if named([name], options.value)]
    ):
        raise CutwiseError(
            "In an LB table, --value names LBORRES, LBSTRESC or LBSTRESN. For others, add --format long."
        )
    patterns = (results[0], _UNITS[results[0]], "usubjid", "lbcat", "lbdtc")
    value, unit, person, category, time = (find(names, pattern) for pattern in patterns)
    if category is None or value is None:
        raise CutwiseError(
            "It has no column LBCAT to tell sensor readings from other tests. If all rows are readings, "
            f"add --format long --value {results[0].upper()}."
        )
    person = next(iter(named(names, options.id or "")), person)
    cells = table.load([value, unit, person, category, time])
    times = None
    if time is not None:
        seconds = lenient_numbers(cells[time]) if not cells[time].dtype.is_temporal() else np.zeros(0)
        is_sas = (seconds > 1e8).any()
        times = (
            Times(scaled(seconds, SECOND, SECONDS_TO_1970))
            if is_sas
            else parse_times(cells[time], options.date_order)
        )
    is_sensor = matching(cells[category], lambda text: "cgm" in text or "continuousglucose" in text)
    return extract(
        cells,
        replace(origin, is_glucose=True),
        options,
        value=value,
        times=times,
        ids=base.optional(cells, person),
        units=base.optional(cells, unit),
        excluded={"test whose LBCAT is not CGM": ~is_sensor},
    )


FORMATS = [base.Format("sdtm_lb", _header, _read, streams=True)]
