"""NHANES 2003-2006: a row per minute of hip counts, from midnight on, with no dates."""

from dataclasses import replace

from cutwise.reading.clock import MINUTE
from cutwise.reading.formats import base
from cutwise.reading.formats.columns import signal_of
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.long_table import flagged_rows, quality_columns
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import find, require
from cutwise.reading.tables.times import Times, scaled

_COLUMNS = ("seqn", "paxn", "paxinten")
_OTHER_NAMES = {"counts": "PAXINTEN", "steps": "PAXSTEP"}


def _header(document: Document, options: Options) -> int | None:
    return base.first_row(
        document, lambda row: all(find(row, name) is not None for name in _COLUMNS), "paxinten"
    )


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    wanted = options.value or "counts"
    person, minute, value = (
        require(table.names, name, "--value")
        for name in ("SEQN", "PAXN", _OTHER_NAMES.get(wanted.lower(), wanted))
    )
    flags = quality_columns(table)
    cells = table.load([person, minute, value, *flags])
    return extract(
        cells,
        replace(origin, unit=signal_of(table.names[value], options).unit, epoch=60),
        options,
        value=value,
        times=Times(scaled(lenient_numbers(cells[minute]), MINUTE, 1), dated=False),
        ids=base.numbered_ids(cells[person]),
        flagged=flagged_rows(cells, flags),
    )


FORMATS = [base.Format("nhanes_paxraw", _header, _read, streams=True)]
