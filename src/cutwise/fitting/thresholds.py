"""Thresholds as users give them (a list, a preset or a result), checked against a cohort's unit."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from cutwise.cohort import Cohort, tally_of
from cutwise.errors import notify
from cutwise.fitting.checks import require_cohort, rising_numbers
from cutwise.fitting.result import Result
from cutwise.fitting.scale import Scale, check_same_unit, note_epoch, preset_on
from cutwise.fitting.weighting import design_settings, option_text
from cutwise.signals.presets import PRESET_EPOCH_SECONDS, consensus_for
from cutwise.signals.ranges import format_thresholds
from cutwise.signals.units import (
    COUNTS,
    GLUCOSE_UNITS,
)


class HasResult(Protocol):
    @property
    def result(self) -> Result: ...


Thresholds = Iterable[float] | str | Result | HasResult


def as_result(thresholds: object) -> Result | None:
    """The result that was given, alone or inside what an analysis returned."""
    held = getattr(thresholds, "result", thresholds)
    return held if isinstance(held, Result) else None


def resolve(cohort: Cohort, thresholds: Thresholds, name: str = "thresholds") -> tuple[float, ...]:
    """Rising numbers in the cohort's unit."""
    require_cohort(cohort)
    tally = tally_of(cohort)
    scale = Scale(
        cohort.unit, cohort.epoch_seconds, tally.decimals, lambda: float(tally.pooled_quantiles(0.5))
    )
    values, support = resolve_on(scale, thresholds, name), tally.support
    if result := as_result(thresholds):
        _note_other_design(cohort, result)
    if values and not isinstance(thresholds, str) and np.isin(tally.cuts(values), (0, len(support))).all():
        notify(
            f"The {name} ({format_thresholds(values)}) split none of the readings, which run from "
            f"{support[0]:g} to {support[-1]:g}. Check that they are in the same unit."
        )
    return values


def resolve_on(scale: Scale, thresholds: Thresholds, name: str) -> tuple[float, ...]:
    """The same with no cohort at hand."""
    if result := as_result(thresholds):
        check_same_unit(scale, result)
        return result.thresholds
    if isinstance(thresholds, str):
        return preset_on(scale, thresholds)
    values = rising_numbers(thresholds, name)
    # A tuple of floats is what a result holds, and what was resolved before: it was not typed from a paper.
    if values and not (isinstance(thresholds, tuple) and all(type(each) is float for each in thresholds)):
        note_epoch(scale, name)
    return values


def reference_preset(cohort: Cohort, k: int) -> str | None:
    """The published set that k thresholds for this cohort are compared with, if there is one."""
    if cohort.unit in GLUCOSE_UNITS:
        return consensus_for(k)
    return "troiano" if (cohort.unit, cohort.epoch_seconds) == (COUNTS, PRESET_EPOCH_SECONDS) else None


def _note_other_design(cohort: Cohort, result: Result) -> None:
    ours = design_settings(cohort)
    # Strata and clusters change standard errors, but no threshold.
    names = [
        name
        for name in ("hours", "by", "time_weighted", "survey_weights")
        if ours[name] != getattr(result, name)
    ]
    if names:
        then = " and ".join(option_text(name, getattr(result, name)) for name in names)
        now = " and ".join(option_text(name, ours[name]) for name in names)
        notify(
            f"These thresholds were fitted {then}, and are used here {now}. Other thresholds may suit "
            "these readings better. Give the same options, or fit again."
        )
