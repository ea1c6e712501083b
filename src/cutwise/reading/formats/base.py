"""The interface of a format, and what the formats of device exports share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import NO_TIME, SECOND
from cutwise.reading.formats.columns import id_columns
from cutwise.reading.formats.vocabulary import glucose_unit_in
from cutwise.reading.options import Options
from cutwise.reading.rows import AXES, Origin, Rows, losses
from cutwise.reading.sources.paths import Source
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import Cells, Mask, Table, distinct, key, named
from cutwise.reading.tables.times import Times
from cutwise.signals.devices import rounding_of
from cutwise.tally import Floats

CALIBRATION = "calibration or meter value"
OTHER_EVENT = "setting or other event"
SECOND_DEVICE = "repeat from a second device"


def require_readings(rows: Rows, source: Source) -> None:
    if len(rows):
        return
    kind = (
        "sensor glucose readings"
        if any(s.origin.is_glucose and s.origin.is_export for s in rows.subjects)
        else "readings"
    )
    others = losses(rows.left_out)
    raise CutwiseError(
        f"It holds no {kind}{f', only {others}' if others else ''}. "
        "Export a period in which the device was worn, or leave the file out."
    )


@dataclass(frozen=True)
class Format:
    name: str
    # The place of the header among the document's first rows, or None if it has another format.
    header: Callable[[Document, Options], int | None]
    # The readings below that header. The origin names the file, and the format adds what it knows.
    read: Callable[[Document, int, Origin, Options], Rows]
    # Whether the table can be cut between any two rows, and read piece by piece.
    streams: bool = False
    # Whether several files can be read as one table, given a column of ids.
    stacks: bool = False
    # The names of the files into which one person's export is split, if it is.
    parts: str | None = None
    # Raises if a whole file's readings are not what they should be.
    check: Callable[[Rows, Source], None] = require_readings


def first_row(document: Document, is_header: Callable[[list[str]], object], mention: str = "") -> int | None:
    """The first row that is a header. Only those that have `mention` in some cell's key are looked at."""
    for place in document.headings:
        row = document.rows[place]
        if len(row) > 1 and (not mention or mention in key(" ".join(row[:80]))) and is_header(row):
            return place
    return None


def glucose_export(origin: Origin, name: str, options: Options, *, top: int | None) -> Origin:
    """The origin of a sensor's readings, which are in the column `name`."""
    remarks = origin.remarks
    if options.value is not None and not named([name], options.value):
        remarks += ("--value does not apply to a device export. To read another column, add --format long.",)
    return replace(
        origin, is_glucose=True, unit=glucose_unit_in(name), top=top, is_export=True, remarks=remarks
    )


def added_id(table: Table, options: Options, *, numbers_records: bool = False) -> int | None:
    """The column of ids that a user added on putting several exports in one table.

    In formats that number their records under the name ID, that is it only if its cells recur.
    """
    for place in [] if options.ids_from_paths else id_columns(table.names, options):
        if not numbers_records or options.id is not None or key(table.names[place]) != "id":
            return place
        cells = table.sample(place).drop_nulls()
        if 0 < cells.n_unique() <= len(cells) / 2:
            return place
    return None


def numbered_ids(cells: pl.Series) -> pl.Series:
    """Ids that are numbers by definition, which a program may have written as 901.0."""
    return cells.str.strip_suffix(".0") if cells.dtype == pl.String else cells


def optional(cells: Cells, column: int | None) -> pl.Series | None:
    return None if column is None else cells[column]


def axes_of(cells: Cells, axes: Sequence[int]) -> dict[str, Floats]:
    return {name: lenient_numbers(cells[place]) for name, place in zip(AXES, axes, strict=False)}


def magnitudes(axes: Mapping[str, Floats]) -> pl.Series:
    """To two decimals, as ActiLife writes them."""
    return pl.Series("vector magnitude", np.round(np.sqrt(sum(axis**2 for axis in axes.values())), 2))


def second_device(devices: pl.Series, values: pl.Series, times: Times, is_reading: Mask) -> tuple[Mask, bool]:
    """The readings that another device also has, and whether devices overlap besides.

    A phone and a reader each store what one sensor gives, and stamp it with their own clocks.
    """
    repeats, overlaps = np.zeros(len(devices), dtype=bool), False
    names, codes = distinct(devices)
    is_reading = is_reading & (times.stamps != NO_TIME)
    counts = np.bincount(codes[is_reading], minlength=len(names))
    if np.count_nonzero(counts) < 2:
        return repeats, overlaps
    numbers, kept = np.nan_to_num(lenient_numbers(values), nan=-1), np.zeros(0, dtype=np.int64)
    for code in np.argsort(-counts, kind="stable")[: min(50, np.count_nonzero(counts))]:
        own = np.flatnonzero(is_reading & (codes == code))
        own = own[np.argsort(times.stamps[own], kind="stable")]
        if len(kept) > 1:
            stamps, theirs = times.stamps[own], times.stamps[kept]
            after = np.searchsorted(theirs, stamps).clip(1, len(kept) - 1)
            nearest = after - (stamps - theirs[after - 1] <= theirs[after] - stamps)
            # Less than half the interval, so that the next reading in turn is never taken for a repeat.
            reach = min(np.quantile(np.diff(theirs), 0.25) / 2, 450 * SECOND)
            is_near = np.abs(theirs[nearest] - stamps) < max(reach, 1)
            differences = np.abs(numbers[kept[nearest]] - numbers[own])
            is_alike = is_near & (differences <= rounding_of(numbers[own]))
            is_rounded = is_alike.sum() >= max(5, 0.95 * is_near.sum())
            repeats[own] = is_alike if is_rounded else is_near & (differences == 0)
            overlaps |= int((is_near & ~repeats[own]).sum()) >= 4
        kept = np.concatenate((kept, own[~repeats[own]]))
        kept = kept[np.argsort(times.stamps[kept], kind="stable")]
    return repeats, overlaps


def with_overlap(origin: Origin, overlaps: bool) -> Origin:
    remark = "Two devices recorded different values in the same period. Both are kept, so it counts twice."
    return origin.remarking(remark) if overlaps else origin


def regular_times(start: Times, epoch: float, cells: Cells) -> Times:
    """One row after another from the start. Which of two dates that is changes neither days nor epochs."""
    if start.stamps[0] == NO_TIME:
        raise CutwiseError("The start date and time in its header cannot be read. Export the file again.")
    empty = cells.empty_rows()
    steps = np.arange(len(cells)) if empty is None else np.cumsum(~empty) - 1
    return Times(
        start.stamps[0] + np.rint(steps * epoch * SECOND).astype(np.int64),
        dated=start.doubt is None,
        is_utc=start.is_utc,
    )
