"""The user's choices about how a table of readings becomes a cohort."""

import math
from dataclasses import dataclass
from numbers import Real

from cutwise.errors import CutwiseError
from cutwise.signals.units import canonical_unit

GLUCOSE_RULES = ("consensus", "paper", "paper-aireadi")
COUNT_RULES = ("troiano", "choi")


@dataclass(frozen=True, kw_only=True)
class Rules:
    id: str | None = None
    value: str | None = None
    time: str | None = None
    unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    drop_repeats: bool = False
    epoch: float | None = None
    round_to: float | None = None
    wear: str | None = None
    min_days: int | None = None
    min_wear: float | None = None
    min_hours: float | None = None
    drop_flagged: bool = False
    drop_saturated: bool = False

    def __post_init__(self) -> None:
        for name in ("id", "value", "time", "unit"):
            if not isinstance(getattr(self, name), str | None):
                raise CutwiseError(f"--{name} must be text, not {getattr(self, name)!r}.")
        object.__setattr__(self, "unit", canonical_unit(self.unit))
        self._choose("date_order", ("dmy", "mdy", "ymd"))
        self._choose("decimal", ("point", "comma"))
        self._choose("wear", GLUCOSE_RULES + COUNT_RULES)
        self._bound("epoch", 0.001, 86_400, "a number of seconds up to a day, such as 60")
        self._bound("round_to", 1e-12, 1e12, "a step above zero, such as 0.1")
        self._bound("min_days", 0, 100_000, "a number of days, such as 14")
        self._bound("min_wear", 0, 100, "a percentage, such as 70")
        self._bound("min_hours", 0, 24, "a number of hours from 0 to 24")
        if self.min_wear is not None and 0 < self.min_wear <= 1:
            raise CutwiseError(f"--min-wear is a percentage: for 70%, give 70 and not {self.min_wear:g}.")
        for name, rules in (
            ("min_days", ("consensus", *COUNT_RULES)),
            ("min_wear", ("consensus",)),
            ("min_hours", COUNT_RULES),
        ):
            if getattr(self, name) is not None and self.wear not in rules:
                raise CutwiseError(f"{_flag(name)} adjusts a wear rule. Add --wear {' or '.join(rules)}.")

    def _choose(self, name: str, choices: tuple[str, ...]) -> None:
        if (given := getattr(self, name)) is None:
            return
        choice = str(given).strip().lower()
        if choice not in choices:
            raise CutwiseError(f"{_flag(name)} must be one of {', '.join(choices)}, not {given!r}.")
        object.__setattr__(self, name, choice)

    def _bound(self, name: str, least: float, most: float, meaning: str) -> None:
        given = getattr(self, name)
        number = float(given) if isinstance(given, Real) and not isinstance(given, bool) else math.nan
        if given is not None and not least <= number <= most:
            raise CutwiseError(f"{_flag(name)} must be {meaning}, not {given!r}.")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
