"""Tables with a row per subject and day, and a column for each of the day's 1,440 minutes."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import DAY, MINUTE, NO_TIME
from cutwise.reading.formats import base
from cutwise.reading.formats.columns import id_columns
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.long_table import flagged_rows, quality_columns
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Source, Stray
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import Cells, find, key
from cutwise.reading.tables.times import Times, parse_times, scaled
from cutwise.runtime.phrases import listed
from cutwise.signals.units import COUNTS, GLUCOSE_UNITS

_MINUTES = 1440


def _minute_columns(names: list[str]) -> list[int] | None:
    """The places of the minutes in order: MIN1 or min_0001 onwards, or 00:00 onwards."""
    series: dict[str, dict[int, int]] = defaultdict(dict)
    for place, name in enumerate(names if len(names) >= _MINUTES else ()):
        if clock := re.fullmatch(r"\s*(\d\d?):(\d\d)(:00)?\s*", name):
            series[":"][60 * int(clock[1]) + int(clock[2])] = place
        elif numbered := re.fullmatch(r"([a-z]*)(\d{1,5})", key(name)):
            series[numbered[1]][int(numbered[2])] = place
    for places in series.values():
        if len(places) == _MINUTES and max(places) - min(places) == _MINUTES - 1:
            return [places[minute] for minute in sorted(places)]
    return None


def _header(document: Document, options: Options) -> int | None:
    return next((place for place, row in enumerate(document.rows) if _minute_columns(row)), None)


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    names, minutes = table.names, _minute_columns(table.names)
    assert minutes is not None
    people = [] if options.ids_from_paths else id_columns(names, options)
    if len(people) != 1 and not options.ids_from_paths:
        others = [name for place, name in enumerate(names) if place not in set(minutes)]
        raise CutwiseError(
            f"Name the column of ids with --id, among {listed(others)}, or use --id-from name."
        )
    day, date, flags = find(names, "paxdaym"), find(names, "date"), quality_columns(table)
    wide = table.load([*people, *minutes, day, date, *flags])
    empty = wide.empty_rows()
    days = np.repeat(np.arange(len(wide)) if empty is None else np.flatnonzero(~empty), _MINUTES)
    minute = np.arange(len(days)) % _MINUTES
    values = pl.concat(
        [wide[place] for place in minutes] if wide.separator else _alike(wide, minutes), rechunk=True
    )
    cells = Cells(
        {0: values.gather(minute * len(wide) + days).alias("of a minute")},
        lambda row: f"{wide.place(int(days[row]))}, under {names[minutes[minute[row]]]}",
    )
    starts = _day_starts(wide, day, date, options)
    stamps = np.where(starts.stamps[days] == NO_TIME, NO_TIME, starts.stamps[days] + minute * MINUTE)
    flagged = flagged_rows(wide, flags)
    ids = wide[people[0]] if people else None
    if ids is not None and key(ids.name) == "seqn":
        ids = base.numbered_ids(ids)
    # Only rnhanesdata's layout is known to hold counts. In others, the file's name alone says what they are.
    is_counts = names[minutes[0]].upper() == "MIN1" and options.unit not in GLUCOSE_UNITS
    return extract(
        cells,
        replace(
            origin, unit=COUNTS if is_counts else None, epoch=60, is_glucose=options.unit in GLUCOSE_UNITS
        ),
        options,
        value=0,
        times=Times(stamps, doubt=starts.doubt, dated=starts.dated),
        ids=None if ids is None else ids.gather(days),
        flagged=None if flagged is None else flagged[days],
    )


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


FORMATS = [base.Format("wide_1440", _header, _read, streams=True, check=_check)]
