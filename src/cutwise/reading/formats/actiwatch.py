"""Actiwatch AWD: seven unlabelled lines, then a count on each line."""

import re
from dataclasses import replace

import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.formats import base
from cutwise.reading.formats.base import regular_times
from cutwise.reading.formats.extraction import extract
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import Cells, key
from cutwise.reading.tables.text import TextDocument
from cutwise.reading.tables.times import parse_times
from cutwise.signals.units import COUNTS

_EPOCHS = {"1": 15, "2": 30, "4": 60, "8": 120, "20": 300, "81": 2, "C1": 5, "C2": 10}
_PADDING = ' \t,;"'


def _header(document: Document, options: Options) -> int | None:
    """The line of the start date, which the start time and the epoch code follow."""
    lines = (
        [line.strip(_PADDING) for line in document.lines[:12]] if isinstance(document, TextDocument) else []
    )
    for place, (day, clock, code) in enumerate(zip(lines, lines[1:], lines[2:], strict=False)):
        is_start = re.fullmatch(r"\d+[-/. ]\w+\.?[-/. ]\d+", day) and re.fullmatch(
            r"\d\d?:[\d:]+( ?[APap][Mm])?", clock
        )
        if is_start and re.fullmatch(r"\w{1,2}", code):
            return place
    return None


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    assert isinstance(document, TextDocument)
    if options.value is not None and key(options.value) not in ("counts", "activity"):
        raise CutwiseError("Only the counts of an AWD file are read. Leave out --value.")
    lines = document.data.decode().split("\n")
    day, clock, code = (line.strip(_PADDING) for line in lines[header : header + 3])
    if (epoch := _EPOCHS.get(code.upper())) is None:
        raise CutwiseError(
            f"At line {header + 3}, the epoch code {code!r} is not known. Export the counts as CSV."
        )
    # Actical's files have five more lines of settings, which look like counts.
    first = header + (11 if (origin.source or "").lower().endswith(".awc") else 6)
    counts = pl.Series("counts", lines[first:], dtype=pl.String).str.strip_chars(_PADDING)
    cells = Cells(
        {0: counts.str.replace(r'^(\d+)(\s*[,;\t"].*|\s*M|\s+[\d.]+\s*M?)$', "${1}")},
        lambda row: f"line {first + row + 1:,}",
        document.separator,
    )
    times = regular_times(parse_times(pl.Series([f"{day} {clock}"]), options.date_order), epoch, cells)
    return extract(
        cells, replace(origin, unit=COUNTS, epoch=epoch, is_export=True), options, value=0, times=times
    )


FORMATS = [base.Format("actiwatch_awd", _header, _read)]
