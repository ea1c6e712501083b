"""The values of --where, --missing, --hours and --timezone. Nothing is evaluated."""

import re
from itertools import combinations
from typing import Any, NamedTuple

from cutwise.errors import CutwiseError

_CONDITION = re.compile(r"\s*(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*?)\s*", re.DOTALL)
_WINDOW = re.compile(r"(\d\d?)(?::([0-5]\d))?\s*[-–]\s*(\d\d?)(?::([0-5]\d))?", re.ASCII)
_NAMED_WINDOWS = {"night": "00:00-06:00", "day": "06:00-24:00"}
MINUTES_A_DAY = 1440


class Condition(NamedTuple):
    column: str
    sign: str
    value: str

    def __str__(self) -> str:
        return "".join(self)


def parse_conditions(texts: Any) -> list[Condition]:
    conditions = []
    for text in texts or ():
        if not isinstance(text, str) or not (found := _CONDITION.fullmatch(text)):
            raise CutwiseError(
                f'--where must be like "type=cgm" or "quality>=2", in quotes, with one of = != < <= > >=, '
                f"not {text!r}."
            )
        column, value = (re.sub(r"""^(["'])(.*)\1$""", r"\2", part) for part in (found[1], found[3]))
        conditions.append(Condition(column, found[2].replace("==", "="), value))
    equal = [condition for condition in dict.fromkeys(conditions) if condition.sign == "="]
    for first, second in combinations(equal, 2):
        if first.column == second.column:
            raise CutwiseError(
                f"A row must meet every --where, and none has both {first} and {second}. "
                f'For either, give --where "{first}|{second.value}".'
            )
    return conditions


def parse_codes(given: Any) -> tuple[str, ...]:
    return tuple(code.strip() for each in given or () for code in str(each).split(",") if code.strip())


def window_of(hours: str) -> tuple[int, int]:
    """The first minute of the day that counts, and the first that does not."""
    text = str(hours).strip().lower()
    if found := _WINDOW.fullmatch(_NAMED_WINDOWS.get(text, text)):
        start, end = (60 * int(found[at]) + int(found[at + 1] or 0) for at in (1, 3))
        if start != end and start < MINUTES_A_DAY >= end:
            return start, end or MINUTES_A_DAY
    raise CutwiseError(
        f"--hours must be night, day, or two different times such as 22:00-06:00, not {hours!r}."
    )


def spell_hours(hours: str) -> str | None:
    window = window_of(hours)
    return None if window == (0, MINUTES_A_DAY) else "-".join(f"{at // 60:02}:{at % 60:02}" for at in window)


def check_zone(name: str | None) -> None:
    if name is None:
        return
    from difflib import get_close_matches
    from zoneinfo import available_timezones

    # Windows may have no list of its own. Polars, which converts the times, always has one.
    if (known := available_timezones()) and name not in known:
        near = get_close_matches(str(name), sorted(known), n=1)
        example = f"Did you mean {near[0]}?" if near else "Give a name such as America/New_York."
        raise CutwiseError(f"--timezone {name!r} is not a zone of the IANA database. {example}")
