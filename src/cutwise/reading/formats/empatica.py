"""Empatica E4: a file for each signal, with its start and its rate in Hz above the values."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.vocabulary import family_of, words
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Stray, stem
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import Cells
from cutwise.reading.tables.text import TextDocument
from cutwise.reading.tables.times import parse_times
from cutwise.signals.units import BPM
from cutwise.tally import Floats

_PADDING = ' \t,;"'
_RATES = (1, 4, 32, 64)
_UNITS = {"hr": BPM, "eda": "µS", "temp": "°C"}


def _numbers(line: str) -> Floats:
    """A comma is a decimal mark only before zeros, since these numbers are whole."""
    cells = re.split(r"[,;\t]", re.sub(r"(?<=\d),0+\b", "", line).strip(_PADDING))
    return lenient_numbers(pl.Series([cell.strip(_PADDING) for cell in cells], dtype=pl.String))


def _top(document: TextDocument) -> list[int]:
    """The first lines that begin with a number."""
    return [at for at, line in enumerate(document.lines[:12]) if line.strip(_PADDING)[:1].isdigit()][:3]


def _header(document: Document, options: Options) -> int | None:
    if not isinstance(document, TextDocument) or any(len(row) > 4 for row in document.rows[-1:]):
        return None
    if len(top := _top(document)) < 3 or not re.match(
        r'[ "]*1(\d{9}|\.\d+[eE]\+?0?9)\b', document.lines[top[0]]
    ):
        return None
    if "IBI" in document.lines[top[0]]:
        raise Stray("Empatica's intervals between heartbeats")
    return top[1] if np.isin(_numbers(document.lines[top[1]]), _RATES).all() else None


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    assert isinstance(document, TextDocument)
    start, rate = (_numbers(document.lines[at]) for at in _top(document)[:2])
    name = stem(origin.source or "")
    if len(start) > 1:
        raise Stray("Empatica's raw acceleration")
    lines = pl.Series(name, document.data.decode().split("\n")[header + 1 :], dtype=pl.String)
    cells = Cells(
        {0: lines.str.strip_chars(_PADDING)}, lambda row: f"line {header + row + 2:,}", document.separator
    )
    unit = next((unit for word in words(name).split() if (unit := _UNITS.get(word))), None)
    origin = replace(origin, unit=unit, signal=family_of(name))
    if unit is None and options.unit is None:
        origin = origin.remarking("Its name does not say what the E4 measured. State the unit with --unit.")
    times = base.regular_times(parse_times(pl.Series(start)), 1 / rate[0], cells)
    return extract(cells, origin, options, value=0, times=times)


FORMATS = [base.Format("empatica_e4", _header, _read, parts="(?i:hr|eda|temp|bvp)")]
