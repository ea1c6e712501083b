"""Names for the ranges that thresholds make."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise


def format_number(value: float) -> str:
    """The shortest text that reads back as `value`, with no trailing zero."""
    return repr(float(value) + 0.0).removesuffix(".0")


def format_thresholds(thresholds: Sequence[float]) -> str:
    return ", ".join(map(format_number, thresholds)) or "none"


def range_labels(thresholds: Sequence[float], decimals: int | None) -> list[str]:
    """Labels with the true edges, such as <70, 70-180 and >=181.

    `decimals` is the precision of the readings. Where a range has no last value at that precision, its
    label says so: 70 to <180.5.
    """
    if not len(thresholds):
        return ["all"]
    edges = [Decimal(format_number(threshold)) for threshold in thresholds]
    step = None if decimals is None else Decimal(1).scaleb(-decimals)
    if step is None or any(abs(edge) > 1e15 or edge % step for edge in edges):
        inner = [f"{low:f} to <{high:f}" for low, high in pairwise(edges)]
    else:
        edges = [edge.quantize(step) for edge in edges]
        dash = " to " if edges[0] < 0 else "-"
        inner = [
            f"{low:f}" if low == high - step else f"{low:f}{dash}{high - step:f}"
            for low, high in pairwise(edges)
        ]
    return [f"<{edges[0]:f}", *inner, f">={edges[-1]:f}"]
