"""Formats that differ only in their columns and in the rows that count, and so need no parser."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from cutwise.reading.clock import DAY, MINUTE, NO_TIME
from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.refusals import pasted, reading
from cutwise.reading.formats.selection import equals_any
from cutwise.reading.formats.unused import examine, worth_a_look
from cutwise.reading.formats.vocabulary import PULSE, activity_unit, family_of, family_of_unit, signal_of
from cutwise.reading.joining import joined
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Stray
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import Cells, Mask, find, key, matching, named, require
from cutwise.reading.tables.text import TextDocument
from cutwise.reading.tables.times import Times, parse_times
from cutwise.signals.units import BPM


class Rule(NamedTuple):
    """Rows whose cell in `column` matches `cells` (or, if `keeps`, does not) are left out for `reason`."""

    column: str
    cells: str
    reason: str
    keeps: bool = False


def only(column: str, cells: str, reason: str = base.OTHER_EVENT) -> Rule:
    return Rule(column, cells, reason, keeps=True)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Columns and cells are patterns for their keys: lower case, with only ASCII letters and digits."""

    name: str
    value: str
    time: str
    # Other columns that the header must have, and any further test of the document and its header.
    marks: tuple[str, ...] = ()
    test: Callable[[Document, int], object] = lambda document, header: True
    # The cell under the name of the readings, where several columns have that name.
    subheading: str | None = None
    # The rest of the columns may be absent. `local` is the wearer's clock, where `time` is UTC.
    date: str | None = None
    local: str | None = None
    units: str | None = None
    device: str | None = None
    # It says low or high where the value is empty.
    limit: str | None = None
    rules: tuple[Rule, ...] = ()
    # Cells that stand for something else, such as Low. Their place is taken before numbers are read.
    codes: Mapping[str, str] = field(default_factory=dict)
    is_glucose: bool = True
    # Where the name of the readings has none.
    unit: str | None = None
    # The highest glucose that the device reports, in mg/dL.
    top: int | None = 400
    # For dates that do not show it.
    date_order: str | None = None
    # False for a study's table, whose rows are kept even if they repeat.
    is_export: bool = True
    # Whether a column with a usual name for ids has the subjects.
    has_ids: bool = True
    # A cell of each line at which one of the file's tables begins, if it has several.
    sections: bytes | None = None
    # The start of the file's first line, which holds a name and must not come again.
    title: bytes | None = None
    # As in `Format`.
    parts: str | None = None
    # What else is known of the file, such as an id outside the table.
    complete: Callable[[Origin, Document], Origin] = lambda origin, document: origin

    def is_header(self, row: list[str]) -> bool:
        return _has_all(tuple(row), (self.value, self.time, *self.marks))


def declared(layout: Layout) -> base.Format:
    streams = not layout.is_export and layout.sections is None
    return base.Format(
        layout.name, partial(_header, layout), partial(_read, layout), streams, parts=layout.parts
    )


def companion(name: str, what: str, test: Callable[[Document], object]) -> base.Format:
    """The other files or sheets of an export, which hold no readings however much they look like it."""

    def header(document: Document, options: Options) -> None:
        if options.sheet is None and options.value is None and test(document):
            raise Stray(what)

    return base.Format(name, header, lambda *_: NotImplemented)


def has_columns(document: Document, *columns: str) -> bool:
    return base.first_row(document, lambda row: _has_all(tuple(row), columns)) is not None


@lru_cache(maxsize=1024)
def _has_all(row: tuple[str, ...], columns: tuple[str, ...]) -> bool:
    """The files of a study share their header, so each layout need look at it only once."""
    return all(find(row, column) is not None for column in columns)


def _header(layout: Layout, document: Document, options: Options) -> int | None:
    header = base.first_row(document, layout.is_header)
    if header is None and layout.sections and isinstance(document, TextDocument) and layout.test(document, 0):
        return 0 if _tables(layout, document, 0) else None
    if header is None or not layout.test(document, header):
        return None
    row = document.rows[header]
    # A user who names other columns of a glucose table wants it read as a plain one.
    asked = ((options.value, layout.value), (options.time, layout.time))
    is_other = any(
        name and named(row, name) not in ([], [find(row, own)])
        for name, own in asked[not layout.is_glucose :]
    )
    return (
        None if is_other and options.format is None and not layout.sections and not layout.rules else header
    )


def _tables(layout: Layout, document: Document, header: int) -> list[tuple[Document, int]]:
    if layout.sections is None or not isinstance(document, TextDocument):
        return [(document, header)]
    sections = document.sections(
        rb'(?:[^\n]{0,200}[,;\t|])?[ "]*(?i:' + layout.sections + rb')[ "]*[,;\t|\n]'
    )
    return [(each, at) for each in sections if (at := base.first_row(each, layout.is_header)) is not None]


def _read(layout: Layout, document: Document, header: int, origin: Origin, options: Options) -> Rows:
    if layout.title and isinstance(document, TextDocument):
        titles = list(islice(re.finditer(rb'(?im)^[ "]*(?:' + layout.title + b")", document.data), 2))
        if len(titles) > 1:
            raise pasted(f"{document.line_word} {document.data.count(10, 0, titles[1].start()) + 1:,}")
    origin = layout.complete(origin, document)
    return joined([_read_table(layout, *each, origin, options) for each in _tables(layout, document, header)])


def _read_table(layout: Layout, document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    names, value = table.names, find(table.names, layout.value)
    assert value is not None
    if layout.subheading:
        alike = (at for at, name in enumerate(names) if name == names[value or 0])
        value = next((at for at in alike if key(str(table.sample(at).first())) == layout.subheading), value)
    if layout.is_glucose:
        stated_outside, origin = (
            origin.unit,
            base.glucose_export(origin, names[value], options, top=layout.top),
        )
        origin = replace(origin, unit=origin.unit or stated_outside or layout.unit)
    else:
        own = value
        if options.value is not None and not _means_own(options.value, layout):
            with reading(replace(origin, signal=family_of_unit(layout.unit))):
                value = require(names, options.value, "--value")
        unit = layout.unit if value == own else signal_of(names[value], options).unit
        origin = replace(origin, unit=unit, is_export=layout.is_export, signal=family_of_unit(unit))
    optional = (layout.time, layout.date, layout.local, layout.units, layout.device, layout.limit)
    time, date, local, units, device, limit = (
        None if each is None else find(names, each) for each in optional
    )
    assert time is not None
    tested = [find(names, rule.column) for rule in layout.rules]
    ids = base.added_id(table, options, numbers_records=layout.is_export) if layout.has_ids else None
    used = [value, time, date, local, units, device, limit, ids, *tested]
    others = worth_a_look(table, used, options) if not layout.is_glucose else []
    cells = table.load([*used, *others])
    if limit is not None:
        words = cells[limit].cast(pl.String).str.extract("(?i)^(low|high)$")
        cells.columns[value] = cells[value].cast(pl.String).fill_null(words)
    if layout.codes:
        cells.columns[value] = _decoded(cells[value], layout.codes)
    times = _times(cells, time, date, local, layout, options)
    excluded: dict[str, Mask] = {}
    for rule, place in zip(layout.rules, tested, strict=True):
        if place is not None:
            mask = matching(cells[place], re.compile(rule.cells).fullmatch) != rule.keeps
            excluded[rule.reason] = excluded.get(rule.reason, False) | mask
    is_reading = cells.is_filled(value) & ~np.logical_or.reduce(
        [np.zeros(len(cells), bool), *excluded.values()]
    )
    people = base.optional(cells, ids)
    origin = examine(
        cells, others, origin, options, value=value, ids=people, times=times, counts=is_reading
    ).origin
    if device is not None and ids is None and not options.where:
        excluded[base.SECOND_DEVICE], overlaps = base.second_device(
            cells[device], cells[value], times, is_reading
        )
        origin = base.with_overlap(origin, overlaps)
    stated = base.optional(cells, units)
    return extract(
        cells, origin, options, value=value, times=times, ids=people, units=stated, excluded=excluded
    )


def _means_own(asked: str, layout: Layout) -> bool:
    return activity_unit(asked) == layout.unit is not None or (layout.unit, family_of(asked)) == (BPM, PULSE)


def _decoded(cells: pl.Series, codes: Mapping[str, str]) -> pl.Series:
    texts = cells.cast(pl.String).clone()
    for code, meaning in codes.items():
        texts.scatter(np.flatnonzero(equals_any(cells, [code])), meaning)
    return texts


def _times(
    cells: Cells, time: int, date: int | None, local: int | None, layout: Layout, options: Options
) -> Times:
    def parsed(place: int) -> Times:
        times = parse_times(cells[place], options.date_order, base.optional(cells, date))
        if times.doubt and layout.date_order:
            return parse_times(cells[place], layout.date_order, base.optional(cells, date))
        return times

    times = parsed(time)
    if local is None:
        return times if layout.local is None or times.shifts is not None else replace(times, is_utc=True)
    clock = parsed(local)
    shifts = clock.stamps + (0.0 if clock.shifts is None else clock.shifts) - times.stamps
    is_known = (np.abs(shifts) <= DAY) & (times.stamps != NO_TIME)
    if not is_known.any():
        return replace(times, is_utc=True)
    # The two clocks drift apart by seconds. A row with only one has the shift of the row before it.
    known = pl.Series(np.where(is_known, np.rint(shifts / MINUTE) * MINUTE, np.nan), nan_to_null=True)
    filled = known.fill_null(strategy="forward").fill_null(strategy="backward").to_numpy()
    return replace(times, shifts=filled * (times.stamps != NO_TIME), is_utc=False)
