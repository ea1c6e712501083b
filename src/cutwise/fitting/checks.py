"""Turn users' options into a well-posed problem, or say why they are not one."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from cutwise.cohort import Cohort, tally_of
from cutwise.errors import CutwiseError
from cutwise.losses import Measure
from cutwise.signals.ranges import format_number

MOST_THRESHOLDS = 50
_LARGEST_GRID = 10_000
# Powers of gaps must stay well inside the range of doubles.
_LARGEST_EXPONENT = 140


def whole_number(value: Any, name: str, lowest: int, highest: int | None = None) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or value < lowest or (highest is not None and value > highest):
        span = f"of {lowest} or more" if highest is None else f"from {lowest} to {highest:,}"
        raise CutwiseError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def number(value: Any, name: str, lowest: float, highest: float = math.inf) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or not lowest <= value <= highest:
        span = f"of {lowest:g} or more" if highest == math.inf else f"from {lowest:g} to {highest:g}"
        raise CutwiseError(f"{name} must be a finite number {span}, not {value!r}.")
    return float(value)


def seed_of(value: Any) -> int:
    return whole_number(value, "seed", 0, 2**32 - 1)


def rising_numbers(values: Any, name: str, *, repeats_allowed: bool = False) -> tuple[float, ...]:
    try:
        listed = (
            list(values) if isinstance(values, Iterable) and not isinstance(values, str | bytes) else [values]
        )
        # By way of text, a float32 5.6 stays 5.6.
        numbers = sorted(
            float(str(value)) if isinstance(value, np.float32) else float(value) for value in listed
        )
    except (TypeError, ValueError, OverflowError):
        raise CutwiseError(f"The {name} must be a list of numbers, such as [70, 181].") from None
    if not all(map(math.isfinite, numbers)):
        raise CutwiseError(f"The {name} must be finite numbers. The outer ranges are open by themselves.")
    distinct = tuple(dict.fromkeys(numbers))
    if len(distinct) < len(numbers) and not repeats_allowed:
        twice = next(value for value in distinct if numbers.count(value) > 1)
        raise CutwiseError(f"{format_number(twice)} is repeated in the {name}. Give each one once.")
    return distinct


def require_cohort(cohort: Any) -> None:
    if not isinstance(cohort, Cohort):
        raise CutwiseError(
            f"Expected a Cohort, not {type(cohort).__name__}. "
            "Make one with cutwise.read, Cohort.from_frame or Cohort.from_arrays."
        )


def measure_for(cohort: Cohort, loss: Any, p: Any, grid: Any) -> Measure:
    require_cohort(cohort)
    name = str(loss).upper()
    if name not in ("L1", "L2"):
        raise CutwiseError(
            f"The loss must be L1 (keep each subject's distribution) or L2 (keep the differences between "
            f"subjects), not {loss!r}."
        )
    if name == "L2" and len(cohort) < 2:
        raise CutwiseError("L2 compares pairs of subjects, and this cohort has only one subject. Use L1.")
    measure = Measure(name, number(p, "p", 1), whole_number(grid, "grid", 1, _LARGEST_GRID))
    support = tally_of(cohort).support
    span = float(support[-1]) - float(support[0])
    if span and max(abs(math.log10(span)), 2) * max(measure.p, 2) > _LARGEST_EXPONENT:
        raise CutwiseError(
            f"Readings that span {span:.3g}, raised to the power {measure.p:g}, are beyond the precision of "
            "floating point. Use a smaller p, or rescale the readings."
        )
    return measure


def check_k(k: Any, fixed: int, free_candidates: int, are_given: bool, name: str = "k") -> int:
    k = whole_number(k, name, 0, MOST_THRESHOLDS)
    if k < fixed:
        raise CutwiseError(
            f"{name} = {k} is fewer than the {fixed} fixed thresholds. It counts the fixed ones too, so "
            f"use {fixed} or more."
        )
    if k - fixed > free_candidates:
        what = "candidates" if are_given else "distinct values"
        raise CutwiseError(
            f"{name} = {k} needs {k - fixed} free thresholds, but there are only {free_candidates} {what} to "
            f"choose from. Use {fixed + free_candidates} or fewer."
        )
    return int(k)
