"""Numbers as a reader sees them."""

from collections.abc import Sequence

from cutwise.fitting import Result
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
    return NONE if value is None else f"{value:.6g}" if value < 1e6 else f"{value:,.0f}"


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
