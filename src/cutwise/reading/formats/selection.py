"""The rows that the user's --where and --missing leave out."""

import operator
import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import NO_TIME
from cutwise.reading.formats.vocabulary import signal_of
from cutwise.reading.option_values import Condition, parse_conditions
from cutwise.reading.options import Rules
from cutwise.reading.tables.numbers import MISSING_WORDS, Mark, parse_numbers
from cutwise.reading.tables.table import Cells, Mask, classify, tidy
from cutwise.reading.tables.times import Times, parse_times
from cutwise.runtime.phrases import quoted
from cutwise.signals.units import Signal
from cutwise.tally import Floats

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def unwanted(cells: Cells, rules: Rules, ignored: Mask) -> Iterator[tuple[str, Mask]]:
    """A reason and its rows for each condition. What the `ignored` rows hold is no error."""
    for condition in parse_conditions(rules.where):
        column = cells.other(condition.column, "--where")
        if condition.sign in _ORDERS:
            meets = _ORDERS[condition.sign](*_comparable(column, condition, cells, rules, ignored))
        else:
            meets = equals_any(column, [condition.value, *condition.value.split("|")]) == (
                condition.sign == "="
            )
        ignored = ignored | ~meets
        yield f"not --where {condition}", ~meets


def equals_any(cells: pl.Series, values: Sequence[str]) -> Mask:
    """As text in any case, or as numbers. Leading zeros make a text. A * at an end stands for any text."""
    texts = {tidy(value).casefold() for value in values}
    numbers = {number for text in texts if (number := _number(text)) is not None}
    truths = {1.0: "true", 0.0: "false"}
    texts |= {truths[number] for number in numbers & set(truths)}
    texts |= MISSING_WORDS if "" in texts else set()
    patterns = [
        ".*" * text.startswith("*") + re.escape(core) + ".*" * text.endswith("*")
        for text in texts
        if (core := text.strip("*")) not in ("", text)
    ]

    def is_equal(text: str) -> bool:
        text = tidy(text).casefold()
        return text in texts or _number(text) in numbers or any(re.fullmatch(p, text) for p in patterns)

    return classify(cells, is_equal).astype(bool)


def _number(text: str) -> float | None:
    is_number = re.fullmatch(r"[+-]?(?!0\d)(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", text, re.ASCII)
    return float(text.replace(",", ".")) if is_number else None


def _comparable(
    column: pl.Series, condition: Condition, cells: Cells, rules: Rules, ignored: Mask
) -> tuple[Floats, float]:
    """Numbers, or times by the wearer's clock. An empty cell is NaN, and meets no such condition."""
    if (bound := _number(re.sub(r"^0+(?=\d)", "", condition.value))) is not None:
        is_glucose = signal_of(column.name, rules).is_glucose
        values, marks = parse_numbers(
            column, cells.place, Signal(is_glucose, None), decimal=rules.decimal, ignored=ignored
        )
        if marks is not None:
            values = np.select(
                [marks == Mark.LOW, np.isin(marks, (Mark.HIGH, Mark.HI))], [-np.inf, np.inf], values
            )
        return values, bound
    limit, times = parse_times(pl.Series([condition.value]), "ymd"), parse_times(column, rules.date_order)
    if limit.stamps[0] == NO_TIME or not re.match(r"\d{4}", condition.value):
        raise CutwiseError(
            f"--where {condition} compares with neither a number nor a date like 2024-01-31. For words, "
            "use = or !=."
        )
    if times.doubt or (times.unreadable is not None and (times.unreadable & ~ignored).any()):
        raise CutwiseError(
            f"--where {condition} needs dates in {quoted(column.name)}. {times.doubt or 'Check the column.'}"
        )
    times = localised(times, rules)
    clock = times.stamps + (0.0 if times.shifts is None else times.shifts)
    return np.where(times.stamps == NO_TIME, np.nan, clock), float(limit.stamps[0])


def localised(times: Times, rules: Rules) -> Times:
    is_utc = times.is_utc or (rules.times_in_utc and times.shifts is None and times.dated)
    return times.in_zone(rules.timezone) if is_utc and rules.timezone else times
