"""ActiLife's epoch CSV: ten lines about the device, then counts with or without names and times."""

import re
from dataclasses import replace

import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import MINUTE, NO_TIME
from cutwise.reading.formats import base
from cutwise.reading.formats.columns import id_columns
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.long_table import axis_columns
from cutwise.reading.formats.vocabulary import activity_unit, signal_of
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import Cells, find, key, require
from cutwise.reading.tables.text import TextDocument
from cutwise.reading.tables.times import Times, parse_times
from cutwise.signals.units import COUNTS, VECTOR_COUNTS

_COUNTS = "axis1|activity|counts"
# Each bit of the mode adds these columns, in this order.
_MODES = (
    (4, ["axis2"]),
    (8, ["axis3"]),
    (1, ["steps"]),
    (2, ["heart rate"]),
    (16, ["lux"]),
    (32, ["inclinometer off", "inclinometer standing", "inclinometer sitting", "inclinometer lying"]),
)


def _header(document: Document, options: Options) -> int | None:
    """The last row about the device, or the row of names if only they show the format."""
    if not isinstance(document, TextDocument):
        return None
    lines = [" ".join(row) for row in document.rows[:20]]
    if not any(re.search(r"created by actigraph|epoch period \(hh", line, re.IGNORECASE) for line in lines):
        return None if options.id else base.first_row(document, _is_sleep_export, "axis1")
    last = max(
        p for p, line in enumerate(lines) if re.search(r"(?i)actigraph|period|battery|-{10}|#NAME", line)
    )
    about = "\n".join(lines[: last + 1])
    if _epoch(about) == 0 or any("accelerometerx" in key(line) for line in lines):
        rate = re.search(r"at (\d+ Hz)", about, re.IGNORECASE)
        raise CutwiseError(
            f"It holds raw {rate[1] + ' ' if rate else ''}acceleration in g, not epoch counts. "
            "Export epoch data from ActiLife instead, as .agd or CSV."
        )
    return last


def _is_sleep_export(row: list[str]) -> bool:
    is_pooled = bool(id_columns(row, Options()))
    return (
        all(find(row, name) is not None for name in ("date", "time|epoch", "axis1", "vm|vectormagnitude"))
        and not is_pooled
    )


def _epoch(about: str) -> int | None:
    found = re.search(r"(?:epoch|cycle) period\D*(\d\d?):(\d\d):(\d\d)", about, re.IGNORECASE)
    return None if found is None else 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3])


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    assert isinstance(document, TextDocument)
    is_bare = _is_sleep_export(document.rows[header])
    about = "" if is_bare else "\n".join(" ".join(row) for row in document.rows[: header + 1])
    epoch = _epoch(about)
    if epoch is None and not is_bare:
        raise CutwiseError("Its header has no line with the epoch period. Export it from ActiLife again.")
    below = (
        header if is_bare else next((p for p, r in enumerate(document.rows) if p > header and any(r)), header)
    )
    if below == header and not is_bare:
        raise CutwiseError("It holds no readings below its header. Export it from ActiLife again.")
    if find(document.rows[below], f"{_COUNTS}|axis[23]|steps|date|timestamp") is not None:
        table = document.table(below)
    else:
        names, origin = _implied_names(document.rows[below], about, origin, options)
        table = document.table(header, names)
    asked = None if options.value is None else activity_unit(options.value)
    axes = axis_columns(table.names, asked)
    value = find(table.names, _COUNTS) if options.value is None or key(options.value) == "counts" else None
    value = find(table.names, "vm|vectormagnitude") if asked == VECTOR_COUNTS else value
    if is_computed := value is None and bool(axes):
        value = axes[0]
    if value is None:
        value = require(table.names, options.value or "axis1", "--value")
    time, date = find(table.names, "timestamp|time|epoch"), find(table.names, "date")
    # With a neighbour, an empty count is not taken for an empty line, which would shift all later times.
    cells = table.load([value, time, date, *axes, *range(min(2, len(table.names)))])
    extras, is_counts = base.axes_of(cells, axes), find(table.names[value : value + 1], _COUNTS) == 0
    unit = asked if is_computed else COUNTS if is_counts else signal_of(table.names[value], options).unit
    if is_computed:
        cells.columns[value] = base.magnitudes(extras)
    return extract(
        cells,
        replace(origin, unit=unit, epoch=epoch, is_export=epoch is not None),
        options,
        value=value,
        times=_times(cells, time, date, about, epoch, options),
        extras=extras,
    )


def _implied_names(row: list[str], about: str, origin: Origin, options: Options) -> tuple[list[str], Origin]:
    leading = len([cell for cell in row[:2] if re.search(r"\d[:/-]\d|\d\.\d+\.\d", cell)])
    mode = re.search(r"mode\s*=\s*(\d{1,4})", about, re.IGNORECASE)
    names = [[], ["timestamp"], ["date", "time"]][leading] + ["axis1"]
    implied = [name for bit, added in _MODES if mode and int(mode[1]) & bit for name in added]
    width = max(place + 1 for place, cell in enumerate(row) if cell)
    if len(names) + len(implied) == width:
        return names + implied + [""] * (len(row) - width), origin
    remark = "Its columns have no names and are not those of its mode. The first is taken to be axis 1."
    return names + [""] * (len(row) - len(names)), origin.remarking(remark)


def _times(
    cells: Cells, time: int | None, date: int | None, about: str, epoch: int | None, options: Options
) -> Times:
    declared = re.search(r"date format ([dMy])", about)
    hint = {"d": "dmy", "M": "mdy", "y": "ymd"}[declared[1]] if declared else None

    def parsed(clocks: pl.Series, dates: pl.Series | None) -> Times:
        # The declared order can be wrong, so it only settles what the dates leave open.
        times = parse_times(clocks, options.date_order, dates)
        return parse_times(clocks, hint, dates) if times.doubt and hint else times

    if time is not None:
        times = parsed(cells[time], base.optional(cells, date))
        # A spreadsheet drops the seconds, which short epochs need.
        has_seconds = (times.stamps[times.stamps != NO_TIME] % MINUTE).any()
        if epoch is None or ((times.stamps != NO_TIME).any() and (epoch % 60 == 0 or has_seconds)):
            return times
    day, clock = (re.search(rf"start {word}\s*(.*\S)", about, re.IGNORECASE) for word in ("date", "time"))
    if not day or not clock or epoch is None:
        raise CutwiseError("Its header has no start date and time. Export it from ActiLife again.")
    return base.regular_times(parsed(pl.Series([f"{day[1]} {clock[1]}"]), None), epoch, cells)


FORMATS = [base.Format("actilife_csv", _header, _read)]
