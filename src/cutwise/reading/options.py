"""Every option of reading, declared once for `read`, `Cohort.from_frame` and the commands."""

import codecs
import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeVar, cast

from cutwise.errors import CutwiseError
from cutwise.reading.option_values import check_zone, parse_codes, parse_conditions, spell_hours
from cutwise.signals.units import canonical_unit

GLUCOSE_RULES = ("consensus", "paper", "paper-aireadi")
COUNT_RULES = ("troiano", "choi")
CALENDAR_PERIODS = ("day", "week", "weekend")

Given = TypeVar("Given")
Made = TypeVar("Made")
Parameters = ParamSpec("Parameters")


def option(metavar: str, text: str, default: Any = None, **more: Any) -> Any:
    """`more` may have the `choices`, the `span` of a number with its meaning, the `usual` value, and
    whether the flag `repeats`.
    """
    return field(default=default, metadata={"metavar": metavar, "help": text, **more})


def choice(choices: str, text: str) -> Any:
    return option(choices, text, choices=choices.split("|"))


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How a table of readings becomes a cohort."""

    id: str | None = option("COLUMN", "Column of subject ids.")
    value: str | None = option("COLUMN", "Column of readings, of any signal.")
    time: str | None = option("COLUMN", "Column of times.")
    unit: str | None = option("UNIT", "mg/dL, mmol/L, counts or any other. It converts nothing.")
    date_order: str | None = choice("dmy|mdy|ymd", "The order of dates that do not show it.")
    decimal: str | None = choice("point|comma", "The decimal mark, where 1,234 could mean two things.")
    where: str | Sequence[str] | None = option(
        "CONDITION",
        "Keep only the rows with COLUMN=VALUE; also != < <= > >=, and A|B for either. May be repeated.",
        repeats=True,
    )
    missing: str | float | Sequence[str | float] | None = option(
        "CODES", "Values that stand for no reading, such as 0,255.", repeats=True
    )
    timezone: str | None = option("NAME", "The wearers' zone, such as Europe/Paris, for times in UTC.")
    times_in_utc: bool = option("", "Take times that state no zone to be in UTC.", False)
    hours: str | None = option(
        "WINDOW", "Keep this part of the wearer's day: 22:00-06:00, night (00:00-06:00) or day (06:00-24:00)."
    )
    by: str | None = option(
        "PERIOD", "Split each subject by day, week, weekend, folder, or a column such as visit."
    )
    time_weighted: bool = option("", "Weigh each reading by the sampling interval in force.", False)
    drop_repeats: bool = option("", "In tables too, count the same id, time and value once.", False)
    epoch: float | None = option(
        "SECONDS",
        "Sum counts to epochs of this length.",
        span=(0.001, 86_400, "a number of seconds up to a day, such as 60"),
    )
    round_to: float | None = option(
        "STEP",
        "Round readings to multiples of this, so that continuous data take less memory.",
        span=(1e-12, 1e12, "a step above zero, such as 0.1"),
    )
    wear: str | None = option(
        "RULE",
        "For glucose, keep subjects by consensus, paper or paper-aireadi. For counts, leave out non-wear and "
        "short days by troiano or choi.",
        choices=GLUCOSE_RULES + COUNT_RULES,
    )
    min_days: int | None = option(
        "N",
        "Days that a subject needs: of recording for the consensus, else valid days.",
        usual="14; for counts 4 valid days",
        span=(0, 100_000, "a number of days, such as 14"),
    )
    min_wear: float | None = option(
        "PERCENT", "Wear that the consensus asks for.", usual="70", span=(0, 100, "a percentage, such as 70")
    )
    min_hours: float | None = option(
        "N",
        "Hours of wear, or with no wear rule of readings, that make a day valid.",
        usual="10",
        span=(0, 24, "a number of hours from 0 to 24"),
    )
    drop_flagged: bool = option("", "Leave out subjects that NHANES flags by PAXSTAT or PAXCAL.", False)
    drop_saturated: bool = option("", "Leave out counts of 32767 or more.", False)

    def __post_init__(self) -> None:
        for each in fields(self):
            if (given := getattr(self, each.name)) is not None:
                object.__setattr__(self, each.name, _checked(flag_of(each.name), given, each.metadata))
        object.__setattr__(self, "unit", canonical_unit(self.unit))
        if self.min_wear is not None and 0 < self.min_wear <= 1:
            raise CutwiseError(f"--min-wear is a percentage: for 70%, give 70 and not {self.min_wear:g}.")
        needs = {
            "min_days": ("consensus", *COUNT_RULES, None),
            "min_wear": ("consensus",),
            "min_hours": (*COUNT_RULES, None),
        }
        for name, rules in needs.items():
            if getattr(self, name) is not None and self.wear not in rules:
                fitting = " or ".join(filter(None, rules))
                raise CutwiseError(f"{flag_of(name)} adjusts a wear rule. Add --wear {fitting}.")
        object.__setattr__(self, "missing", parse_codes(self.missing) or None)
        object.__setattr__(self, "hours", None if self.hours is None else spell_hours(self.hours))
        parse_conditions(self.where)
        check_zone(self.timezone)
        if self.by is not None and self.by.strip().lower() in (*CALENDAR_PERIODS, "folder"):
            object.__setattr__(self, "by", self.by.strip().lower())
        if self.times_in_utc and self.timezone is None:
            raise CutwiseError(
                "--times-in-utc needs the wearers' zone. Add --timezone, such as Europe/Paris."
            )

    @property
    def judges_days(self) -> bool:
        """Whether only valid days count."""
        return self.wear in COUNT_RULES or (
            self.wear is None and (self.min_days, self.min_hours) != (None, None)
        )

    @property
    def by_column(self) -> str | None:
        return (
            None if self.by in (None, *CALENDAR_PERIODS, "folder") else str(self.by).removeprefix("column:")
        )


@dataclass(frozen=True, kw_only=True)
class Options(Rules):
    """With the choices that only files have."""

    format: str | None = option("NAME", "Format of all files, such as long or libreview.", usual="by content")
    sheet: str | None = option("NAME", "The one sheet to read from each workbook.")
    encoding: str | None = option("NAME", "Code page of text that is not Unicode, such as cp1251.")
    id_from: str | None = choice("name|folder", "Take ids from the path, and join files with the same id.")
    id_pattern: str | None = option("REGEX", "The same, where the id is this pattern's first group.")
    same_id: str | None = choice("merge|separate", "Whether an id in two tables is one person or two.")
    skip_unreadable: bool = option("", "Go on without the data files that cannot be read.", False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(choice is not None for choice in (self.id, self.id_from, self.id_pattern)) > 1:
            raise CutwiseError("--id, --id-from and --id-pattern each say where the ids are. Give only one.")
        try:
            re.compile(self.id_pattern or "")
        except (re.error, TypeError) as error:
            raise CutwiseError(
                f"--id-pattern {self.id_pattern!r} is not a regular expression: {error}."
            ) from None
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise CutwiseError(
                    f"--encoding {self.encoding!r} is not known. Give a name such as utf-8 or cp1252."
                ) from None

    @property
    def ids_from_paths(self) -> bool:
        return self.id_from is not None or self.id_pattern is not None

    @property
    def merges(self) -> bool:
        """Whether the same id in two files is one person."""
        return self.same_id == "merge" or (
            self.same_id is None and (self.ids_from_paths or self.by == "folder")
        )


@dataclass(frozen=True)
class FrameRequest(Rules):
    frame: Any


def _checked(flag: str, given: Any, declared: Mapping[str, Any]) -> Any:
    if choices := declared.get("choices"):
        if (chosen := str(given).strip().lower()) not in choices:
            raise CutwiseError(f"{flag} must be one of {', '.join(choices)}, not {given!r}.")
        return chosen
    if declared.get("repeats"):
        return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if span := declared.get("span"):
        number = float(given) if isinstance(given, Real) and not isinstance(given, bool) else math.nan
        if not span[0] <= number <= span[1]:
            raise CutwiseError(f"{flag} must be {span[2]}, not {given!r}.")
    elif declared.get("metavar") in ("COLUMN", "UNIT", "PERIOD") and not isinstance(given, str):
        raise CutwiseError(f"{flag} must be text, not {given!r}.")
    return given


def taking(
    request: Callable[Parameters, Given],
) -> Callable[[Callable[[Given], Made]], Callable[Parameters, Made]]:
    """Give a function the fields of the dataclass `request` as parameters, for `help` and mypy."""

    def decorate(function: Callable[[Given], Made]) -> Callable[Parameters, Made]:
        @wraps(function, assigned=("__module__", "__name__", "__qualname__"))
        def spelled_out(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Made:
            return function(request(*args, **kwargs))

        declared, returned = fields(cast(Any, request)), function.__annotations__["return"]
        lines = (f"    {each.name}: {each.metadata['help']}" for each in declared if each.metadata)
        spelled_out.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", "Args:", *lines])
        vars(spelled_out)["__signature__"] = inspect.signature(request).replace(return_annotation=returned)
        return spelled_out

    return decorate
