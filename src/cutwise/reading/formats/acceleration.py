"""Mean acceleration in each epoch, from UK Biobank, OxWearables and GGIR."""

import re
from dataclasses import replace
from functools import partial

import polars as pl

from cutwise.reading.formats import base
from cutwise.reading.formats.base import regular_times
from cutwise.reading.formats.declared import Layout, declared
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.refusals import pasted
from cutwise.reading.formats.unused import examine, worth_a_look
from cutwise.reading.formats.vocabulary import ACTIVITY, family_of
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Stray
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.times import parse_times
from cutwise.signals.units import MILLI_G, G

_BIOBANK = re.compile(
    r"\s*acceleration \(mg\) - (.+?) - .+ - sampleRate = (\d{1,5}) seconds\s*", re.IGNORECASE
)

_table = partial(Layout, is_glucose=False, is_export=False)
_LAYOUTS = (
    _table(
        name="oxwearables",
        value="acc",
        time="time",
        marks=("sedentary|moderatevigorous|mvpa|imputed",),
        unit=MILLI_G,
    ),
    _table(name="ggir", value="acc", time="timenum", marks=("invalidepoch",), unit=MILLI_G),
    _table(name="ggir", value="enmo", time="timestamp", marks=("angle[xyz]",), unit=G),
)


def _header(document: Document, options: Options) -> int | None:
    return next(
        (at for at, row in enumerate(document.rows[:9]) if any(map(_BIOBANK.fullmatch, row[:9]))), None
    )


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    """The header has the start and the epoch, and the rows have no times."""
    table = document.table(header)
    value, about = next(
        (at, found) for at, name in enumerate(document.rows[header]) if (found := _BIOBANK.fullmatch(name))
    )
    table.names[value] = "acceleration (mg)"
    if options.value is not None and family_of(options.value) != ACTIVITY:
        raise Stray("a UK Biobank file, which has only acceleration")
    cells = table.load(range(len(table.names)))
    if (again := cells[value].cast(pl.String).str.contains("sampleRate").fill_null(False)).any():
        raise pasted(cells.place(again.arg_max() or 0))
    times = regular_times(parse_times(pl.Series([about[1]])), int(about[2]), cells)
    origin = replace(origin, unit=MILLI_G, is_export=True)
    others = worth_a_look(table, [value], options)
    origin = examine(cells, others, origin, options, value=value, ids=None, times=times).origin
    return extract(cells, origin, options, value=value, times=times)


FORMATS = [base.Format("uk_biobank", _header, _read), *map(declared, _LAYOUTS)]
