"""Find a plain table's times by their content, where their name does not show them."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl

from cutwise.reading.clock import DAY, HOUR, MINUTE, NO_TIME
from cutwise.reading.formats.columns import Columns
from cutwise.reading.formats.vocabulary import words
from cutwise.reading.options import Rules
from cutwise.reading.tables.iso_times import iso_stamps
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import MOST_LOOKED_AT, Table, find, key
from cutwise.reading.tables.times import is_clock, parse_times
from cutwise.runtime.phrases import listed, quoted
from cutwise.tally import Ints

_NOT_WHEN_TAKEN = re.compile(
    r"birth|\bdob\b|geburt|creat|upload|sav|modif|updat|export|sync|insert|enrol|\bend|stop"
)
_TIME_WORD = re.compile(r"time|epoch|unix|stamp|date|\bts?\b")


class When(NamedTuple):
    time: int | None
    date: int | None = None
    # A column that numbers the days, beside one with the clock.
    day: int | None = None
    remarks: tuple[str, ...] = ()


def find_times(table: Table, columns: Columns, rules: Rules) -> When:
    names, time, date = table.names, columns.time, columns.date
    free = [
        place
        for place, name in enumerate(names[:MOST_LOOKED_AT])
        if place not in (columns.id, columns.value, time) and not _NOT_WHEN_TAKEN.search(words(name))
    ]
    if not free and time is not None:
        return When(time, date)
    kind = None if time is None else _kind(table.sample(time), names[time])
    if kind == "stamp" and rules.time is None and re.search(r"\b(utc|gmt)\b", words(names[time or 0])):
        local = [
            at for at in free if "local" in key(names[at]) and _kind(table.sample(at), names[at]) == kind
        ]
        return When(next(iter(local), time))
    if kind in ("stamp", "number") or (rules.time is not None and kind not in ("date", "clock")):
        return When(time, date)
    found: dict[str | None, list[int]] = defaultdict(list)
    for place in free:
        found[_kind(table.sample(place), names[place])].append(place)
    if kind == "clock":
        date = next(iter(found["date"]), None) if date is None else date
        return When(time, date, find(names, "(study)?day(number|no|nr)?") if date is None else None)
    if len(found["clock"]) == 1 and (kind == "date" or (found["date"] and not found["stamp"])):
        return When(found["clock"][0], time if kind == "date" else found["date"][0])
    stamps = [at for at in found["stamp"] or found["number"] if table.sample(at).n_unique() > 1]
    if not stamps or rules.time is not None:
        return When(time, date)
    # The wearer's own clock first, and a reading's own time before one that many rows share.
    stamps.sort(key=lambda at: (-table.sample(at).n_unique(), bool(re.search("utc|gmt", key(names[at])))))
    remark = (
        f"The times are taken from {quoted(names[stamps[0]])}, and not from "
        f"{listed([names[at] for at in stamps[1:]])}. To choose, use --time."
    )
    return When(stamps[0], remarks=(remark,) * (len(stamps) > 1))


def _kind(sample: pl.Series, name: str) -> str | None:
    """Whether the cells are stamps, dates, clocks, or numbers that count from 1970."""
    sample = sample.drop_nulls()
    if not len(sample) or sample.dtype.is_nested():
        return None
    if sample.dtype == pl.String and (known := iso_stamps(sample, sample[0])) is not None:
        return "stamp" if (known % DAY).any() else "date"
    if is_clock(sample):
        return "clock"
    if sample.dtype == pl.String and not sample.str.contains(r"\d[-/.: ]\w|\w[-/. ]\d|\d{8}").any():
        return None
    stamps = parse_times(sample).stamps
    if np.mean(stamps != NO_TIME) < 0.8:
        return None
    if not sample.dtype.is_temporal() and not np.isnan(lenient_numbers(sample)).all():
        is_date = not (stamps % DAY).any() and "date" in key(name)
        return "date" if is_date else "number" if _TIME_WORD.search(words(name)) else None
    return "stamp" if (stamps[stamps != NO_TIME] % DAY).any() else "date"


def is_series(stamps: Ints, longest: int = HOUR) -> bool:
    """Devices record at a steady interval, or very often. Meals, doses, meter values and visits do not."""
    gaps = np.abs(np.diff(stamps[stamps != NO_TIME]))
    if len(gaps := np.sort(gaps[gaps > 0])) < 4:
        return False
    alike = np.searchsorted(gaps, 1.1 * gaps, side="right") - np.arange(len(gaps))
    return bool(np.median(gaps) <= 10 * MINUTE or ((2 * alike >= len(gaps)) & (gaps <= longest)).any())
