"""Readings as the decimals that they were before floating point."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Some hundreds of rounding errors, and far below the precision of any sensor.
_DUST = 1e-13
_MOST_DECIMALS = 6


def dust(values: Floats, support: Floats) -> Floats:
    """How far a number may lie from each of `values` and still be the same reading."""
    # A difference that should be zero carries the dust of typical values, not its own.
    typical = min(abs(support[(len(support) - 1) // 2]), abs(support[len(support) // 2]))
    return np.asarray(_DUST * np.maximum(np.abs(values), typical))


def without_dust(support: Floats) -> Floats:
    """Rising values, with those that differ only by rounding errors made equal."""
    if np.array_equal(support, np.rint(support)):
        return support + 0.0
    support = _from_single_precision(support)
    tolerance = dust(support, support)
    scale = 10.0 ** np.clip(-np.ceil(np.log10(np.maximum(tolerance, 1e-300))) - 3, 0, 22)
    short = np.rint(support * scale) / scale
    values = np.maximum.accumulate(np.where(np.abs(short - support) <= tolerance, short, support)) + 0.0
    is_new = np.concatenate(([True], np.diff(values) > tolerance[1:]))
    return np.asarray(values[is_new][np.cumsum(is_new) - 1])


def _from_single_precision(support: Floats) -> Floats:
    """Undo storage as float32, which turns 5.6 into 5.5999999 and so moves it below a threshold of 5.6."""
    with np.errstate(over="ignore"):
        single = support.astype(np.float32)
    if np.array_equal(single, support):
        for decimals in range(1, _MOST_DECIMALS + 1):
            if np.abs(support).max() * 10**decimals >= 1e6:
                break
            short = np.round(support, decimals)
            if np.array_equal(short.astype(np.float32), single):
                return short
    return support


def decimals_of(support: Floats) -> int | None:
    """The decimal places that the readings have, or None for continuous data."""
    for decimals in range(_MOST_DECIMALS + 1):
        if all(np.array_equal(np.round(part, decimals), part) for part in (support[:64], support)):
            return decimals
    return None


def shortest_between(low: float, high: float) -> float:
    """The lowest of the shortest decimals above `low` and not above `high`."""
    if low < 0 <= high:
        return 0.0
    exponent = math.ceil(math.log10(max(abs(low), abs(high))))
    for digits in range(18):
        step = Fraction(10) ** (exponent - digits)
        decimal = float((Fraction(low) // step + 1) * step)
        if low < decimal <= high:
            return decimal
    return high
