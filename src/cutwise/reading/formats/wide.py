"""Tables with a column for each minute: of a day, as for NHANES, or of an hour, as from Fitabase."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import DAY, MINUTE, NO_TIME
from cutwise.reading.formats import base
from cutwise.reading.formats.columns import id_columns
from cutwise.reading.formats.extraction import SUMMARY_WORDS, TOTAL, extract
from cutwise.reading.formats.long_table import flagged_rows, quality_columns
from cutwise.reading.formats.vocabulary import activity_unit
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Source, Stray
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import Cells, FrameTable, find, key
from cutwise.reading.tables.times import Times, parse_times, scaled
from cutwise.runtime.phrases import listed
from cutwise.signals.units import COUNTS, GLUCOSE_UNITS


def _minute_columns(names: list[str], count: int) -> list[int] | None:
    """The places of the minutes in order: MIN1 or min_0001 onwards, or 00:00 onwards."""
    series: dict[str, dict[int, int]] = defaultdict(dict)
    for place, name in enumerate(names if len(names) >= count else ()):
        if clock := re.fullmatch(r"\s*(\d\d?):(\d\d)(:00)?\s*", name):
            series[":"][60 * int(clock[1]) + int(clock[2])] = place
        elif numbered := re.fullmatch(r"([a-z]*)(\d{1,5})", key(name)):
            series[numbered[1]][int(numbered[2])] = place
    for places in series.values():
        if len(places) == count and max(places) - min(places) == count - 1:
            return [places[minute] for minute in sorted(places)]
    return None


def _header(count: int, document: Document, options: Options) -> int | None:
    rows = enumerate(document.rows)
    found = (at for at, row in rows if len(row) >= count and _minute_columns(row, count))
    return next(
        (at for at in found if count > 60 or find(document.rows[at], "activityhour") is not None), None
    )


def _read(count: int, document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    names, minutes = table.names, _minute_columns(table.names, count)
    assert minutes is not None
    others = sorted(set(range(len(names))) - set(minutes))
    people = [] if options.ids_from_paths else id_columns(names, options)
    if len(people) != 1 and not options.ids_from_paths and (people or count > 60):
        raise CutwiseError(
            f"Name the column of ids with --id, among {listed([names[at] for at in others])}, or use "
            "--id-from name."
        )
    day, date, hour = (find(names, name) for name in ("paxdaym", "date", "activityhour"))
    wide = table.load([*people, *minutes, day, date, hour, *(flags := quality_columns(table))])
    empty = wide.empty_rows()
    rows = np.repeat(np.arange(len(wide)) if empty is None else np.flatnonzero(~empty), count)
    is_total = (rows == rows[-1:].sum()) & bool(SUMMARY_WORDS.fullmatch(key(wide.last_label)))
    minute = np.arange(len(rows)) % count
    values = pl.concat(
        [wide[at] for at in minutes] if wide.separator else _alike(wide, minutes), rechunk=True
    )
    prefix = re.sub(r"[\W\d_]+$", "", names[minutes[0]])

    def fetch(place: int) -> pl.Series:
        if place:
            return table.load([others[place - 1]])[others[place - 1]].gather(rows)
        return values.gather(minute * len(wide) + rows).alias(prefix or "of a minute")

    long = FrameTable(
        [prefix or "value", *(names[at] for at in others)],
        fetch,
        lambda row: f"{wide.place(int(rows[row]))}, under {names[minutes[minute[row]]]}",
    )
    starts = _hour_starts(wide, hour, date, options) if count == 60 else _day_starts(wide, day, date, options)
    stamps = np.where(starts.stamps[rows] == NO_TIME, NO_TIME, starts.stamps[rows] + minute * MINUTE)
    flagged, ids = flagged_rows(wide, flags), wide[people[0]] if people else None
    if ids is not None and key(ids.name) == "seqn":
        ids = base.numbered_ids(ids)
    # Of the names MIN1 and on, only rnhanesdata's are known to hold counts.
    is_glucose = options.unit in GLUCOSE_UNITS
    unit = COUNTS if names[minutes[0]].upper() == "MIN1" and not is_glucose else activity_unit(prefix)
    return extract(
        long.load([0]),
        replace(origin, unit=unit, epoch=60, is_glucose=is_glucose),
        options,
        value=0,
        times=Times(stamps, doubt=starts.doubt, dated=starts.dated, name=starts.name),
        ids=None if ids is None else ids.gather(rows),
        excluded={TOTAL: is_total},
        flagged=None if flagged is None else flagged[rows],
    )


def _hour_starts(wide: Cells, hour: int | None, date: int | None, options: Options) -> Times:
    assert hour is not None
    times = parse_times(wide[hour], options.date_order, base.optional(wide, date))
    return parse_times(wide[hour], "mdy", base.optional(wide, date)) if times.doubt else times


def _alike(wide: Cells, minutes: list[int]) -> list[pl.Series]:
    kinds = {wide[place].dtype for place in minutes}
    is_numeric = all(kind.is_numeric() or kind in (pl.Null, pl.Boolean) for kind in kinds)
    common = kinds.pop() if len(kinds) == 1 else pl.Float64 if is_numeric else pl.String
    return [wide[place].cast(common) for place in minutes]


def _day_starts(wide: Cells, day: int | None, date: int | None, options: Options) -> Times:
    if date is not None:
        times = parse_times(wide[date], options.date_order)
        return replace(times, stamps=np.where(times.stamps == NO_TIME, NO_TIME, times.stamps // DAY * DAY))
    if day is not None:
        return Times(scaled(lenient_numbers(wide[day]), DAY), dated=False)
    # A subject's rows are its days in turn. The row's number in the whole file keeps pieces in step.
    first = int(re.sub(r"\D", "", wide.place(0))) if len(wide) else 0
    return Times((first + np.arange(len(wide))) * DAY, dated=False)


def _check(rows: Rows, source: Source) -> None:
    base.require_readings(rows, source)
    if rows.values.max() == 1 and np.isin(rows.values, (0, 1)).all():
        raise Stray("a table of wear flags, with only zeros and ones")


FORMATS = [
    base.Format(name, partial(_header, count), partial(_read, count), streams=True, check=_check)
    for name, count in (("wide_1440", 1440), ("fitabase_wide", 60))
]
