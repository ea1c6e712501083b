"""Empatica E4: a file for each signal, with its start and its rate in Hz above the values."""

import re
from dataclasses import replace

import polars as pl

from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.vocabulary import family_of, words
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Stray, stem
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import Cells
from cutwise.reading.tables.text import TextDocument
from cutwise.reading.tables.times import parse_times
from cutwise.signals.units import BPM

_UNITS = {"hr": BPM, "eda": "µS", "temp": "°C"}


def _header(document: Document, options: Options) -> int | None:
    if not isinstance(document, TextDocument) or len(lines := document.lines[:3]) < 3:
        return None
    is_start = re.match(r'[ "]*1\d{9}([.,]\d+)?\b(?!\d)', lines[0])
    if is_start and "IBI" in lines[0]:
        raise Stray("Empatica's intervals between heartbeats")
    return 1 if is_start and re.fullmatch(r'([ "]*\d\d?([.,]0+)?[ "]*[,;\t]*)+', lines[1]) else None


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    assert isinstance(document, TextDocument)
    start, rate = (
        [int(n) for n in re.findall(r"(\d+)(?:[.,]0+|\.\d+)?", line)] for line in document.lines[:2]
    )
    name = stem(origin.source or "")
    if len(start) > 1 or not rate[0]:
        raise Stray("Empatica's raw acceleration")
    lines = pl.Series(name, document.data.decode().split("\n")[2:], dtype=pl.String).str.strip_chars(' \t,;"')
    cells = Cells({0: lines}, lambda row: f"line {row + 3:,}", document.separator)
    unit = next((unit for word in words(name).split() if (unit := _UNITS.get(word))), None)
    origin = replace(origin, unit=unit, signal=family_of(name))
    if unit is None and options.unit is None:
        origin = origin.remarking("Its name does not say what the E4 measured. State the unit with --unit.")
    times = base.regular_times(parse_times(pl.Series(start)), 1 / rate[0], cells)
    return extract(cells, origin, options, value=0, times=times)


FORMATS = [base.Format("empatica_e4", _header, _read, parts="(?i:hr|eda|temp|bvp)")]
