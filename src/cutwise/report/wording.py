"""Numbers as a reader sees them."""

import math
from collections.abc import Sequence

from cutwise.fitting import Result
from cutwise.losses.text import format_loss
from cutwise.signals.units import unit_label

# In place of a statistic that does not exist.
NONE = "-"


def fixed(value: float | None, decimals: int, sign: str = "") -> str:
    return NONE if value is None else f"{value:{sign}z.{decimals}f}"


def percent(share: float | None) -> str:
    """Never 0.0% or 100.0% for a share that is neither."""
    if share is None:
        return NONE
    text = f"{share:z.1%}"
    if text == "0.0%" and share > 0:
        return "<0.1%"
    return ">99.9%" if text == "100.0%" and share < 1 else text


def loss(value: float | None) -> str:
    return NONE if value is None else format_loss(value)


def points(share: float | None, decimals: int, sign: str = "") -> str:
    """A share in percentage points. One too small for its decimals gets a digit, to differ from none."""
    if share is not None and 1e-6 <= abs(100 * share) < 0.5 * 10**-decimals:
        decimals = -math.floor(math.log10(abs(100 * share)))
    return fixed(None if share is None else 100 * share, decimals, sign)


def step(share: float) -> str:
    return f"{100 * share:.7f}".rstrip("0").removesuffix(".")


def effect(value: float | None, low: float | None, high: float | None, *, is_ratio: bool) -> tuple[str, str]:
    """An estimate and its interval, with the decimals that show a standard error to two digits."""
    if value is None:
        return NONE, NONE
    width = abs(value) if low is None or high is None else (high - low) / 4
    decimals = min(max(1 - math.floor(math.log10(width or 1)), 0), 12)
    if is_ratio:
        decimals = max(2, decimals - 1)

    def text(number: float) -> str:
        if not is_ratio:
            return f"{number:+z,.{decimals}f}"
        if not 0.001 <= number <= 1000:
            return "<0.001" if number < 1 else ">1,000"
        return f"{number:.{max(decimals, 3 * (number < 0.01))}f}"

    return text(value), NONE if low is None or high is None else f"{text(low)} to {text(high)}"


def period(label: str, result: Result) -> str:
    """A bare number needs what it counts: week 2, visit 1."""
    return f"{(result.by or '').removeprefix('column:')} {label}" if label.isdigit() else label


def model(kind: str) -> str:
    return "Cox" if kind == "cox" else kind


def by_column(column: str | None) -> str:
    """What follows "groups" to name their column, unless that would only repeat the word."""
    return "" if column is None or column.casefold() in ("group", "groups") else f" (by {column})"


def p_value(p: float | None) -> str:
    return NONE if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def p_is(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p_value(p)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def with_unit(text: str, result: Result) -> str:
    return f"{text} {unit_label(result.unit, result.epoch_seconds)}".strip()


def heading_with_unit(text: str, result: Result) -> str:
    return f"{text} ({unit_label(result.unit, result.epoch_seconds)})" if result.unit else text


def published(name: str) -> str:
    """A published set, as the object of a sentence."""
    return (
        "the consensus thresholds" if name.startswith("consensus") else f"the {name.capitalize()} cut points"
    )
