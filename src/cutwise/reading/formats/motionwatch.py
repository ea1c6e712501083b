"""CamNtech MotionWatch (.mtn): XML with a list of numbers for each channel."""

import re
from collections import defaultdict
from dataclasses import replace

import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.records import PARENT, TEXT, Tree
from cutwise.reading.tables.table import Cells, key, require
from cutwise.reading.tables.times import parse_times
from cutwise.signals.units import COUNTS

_CHANGE = "motionfile/log2/change"


def _header(document: Document, options: Options) -> int | None:
    return 0 if isinstance(document, Tree) and document.root == "motionfile" else None


def _elements(document: Tree, path: str, *names: str) -> list[dict[str, str]]:
    """The texts of the named children of each element."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        for child in document.content.get(f"{_CHANGE}/{path}/{name}", pl.DataFrame()).iter_rows(named=True):
            found[child[PARENT]] |= {name: child.get(TEXT) or "", f"{name} encoding": child.get("encoding")}
    return list(found.values())


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    assert isinstance(document, Tree)
    channels = _elements(document, "channel", "name", "units", "epoch", "offset", "data")
    wanted = "motion" if options.value is None or key(options.value) == "counts" else options.value
    channel = channels[require([each.get("name", "") for each in channels], wanted, "--value")]
    properties = _elements(document, "property", "name", "content")
    starts = [each.get("content", "") for each in properties if each.get("name") == "=StartTime"]
    epoch = channel.get("epoch", "")
    is_plain = channel.get("data encoding") == "text" and channel.get("offset", "0") == "0"
    if not is_plain or len(set(starts)) != 1 or not re.fullmatch(r"[1-9]\d{0,4}", epoch, re.ASCII):
        raise CutwiseError(
            "Its channel is not one recording as text, with a start and an epoch. Export it as CSV."
        )
    values = pl.Series(channel["name"], channel["data"].rstrip(", \n").split(",")).str.strip_chars()
    cells = Cells({0: values}, lambda row: f"value {row + 1:,}")
    unit = COUNTS if "count" in key(channel.get("units", "")) else channel.get("units") or None
    origin = replace(origin, unit=unit, epoch=int(epoch) if unit == COUNTS else None, is_export=True)
    times = base.regular_times(parse_times(pl.Series(starts[:1])), int(epoch), cells)
    return extract(cells, origin, options, value=0, times=times)


FORMATS = [base.Format("motionwatch", _header, _read)]
