"""Thresholds as users give them (a list, a preset or a result), checked against a cohort's unit."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from cutwise.cohort import Cohort, tally_of
from cutwise.errors import CutwiseError, notify
from cutwise.fitting.checks import require_cohort, rising_numbers
from cutwise.fitting.result import Result
from cutwise.fitting.weighting import design_settings, option_text
from cutwise.signals.presets import PRESET_EPOCH_SECONDS, PRESETS, consensus_for, preset_name
from cutwise.signals.ranges import format_thresholds
from cutwise.signals.units import (
    COUNTS,
    GLUCOSE_UNITS,
    MG_DL,
    MG_DL_PER_MMOL_L,
    MMOL_L,
    glucose_unit_of,
    unit_label,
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
    if result := as_result(thresholds):
        _check_same_unit(cohort, result)
        _note_other_design(cohort, result)
        values = result.thresholds
    elif isinstance(thresholds, str):
        return _preset(cohort, thresholds)
    else:
        values = rising_numbers(thresholds, name)
    support = tally_of(cohort).support
    if values and np.isin(tally_of(cohort).cuts(values), (0, len(support))).all():
        notify(
            f"The {name} ({format_thresholds(values)}) split none of the readings, which run from "
            f"{support[0]:g} to {support[-1]:g}. Check that they are in the same unit."
        )
    return values


def reference_preset(cohort: Cohort, k: int) -> str | None:
    """The published set that k thresholds for this cohort are compared with, if there is one."""
    if cohort.unit in GLUCOSE_UNITS:
        return consensus_for(k)
    return "troiano" if (cohort.unit, cohort.epoch_seconds) == (COUNTS, PRESET_EPOCH_SECONDS) else None


def _preset(cohort: Cohort, text: str) -> tuple[float, ...]:
    name = preset_name(text)
    if name is None:
        raise CutwiseError(
            f"There is no preset {text!r}. Give a list of numbers, a result (cutwise.load opens a saved "
            f"one), or one of: {', '.join(PRESETS)}."
        )
    by_unit, unit = PRESETS[name], cohort.unit
    if unit is None:
        unit = COUNTS if COUNTS in by_unit else _likely_glucose_unit(cohort)
        notify(f"The cohort states no unit. The preset {name} takes it to be {unit}; give a unit to be sure.")
    if unit not in by_unit:
        raise CutwiseError(
            f"The preset {name} is for {' or '.join(by_unit)}, but the readings are in {unit}. "
            "Choose another preset, or give the thresholds as numbers."
        )
    if unit == COUNTS and cohort.epoch_seconds is None:
        notify(f"The preset {name} is for counts per minute, and the epoch of these counts is not known.")
    elif unit == COUNTS and cohort.epoch_seconds != PRESET_EPOCH_SECONDS:
        raise CutwiseError(
            f"The preset {name} is for counts per minute, but the epoch of these counts is "
            f"{cohort.epoch_seconds:g} s. Sum them to minutes with --epoch 60."
        )
    decimals = tally_of(cohort).decimals
    if unit in GLUCOSE_UNITS and (decimals is None or decimals > (0 if unit == MG_DL else 1)):
        example = "180.5 is below 181" if unit == MG_DL else "10.05 is below 10.1"
        notify(
            f"Some readings are finer than the steps that the preset {name} was written for. Each "
            f"threshold is the first value of the range above it, so {example} and counts with the lower "
            "range."
        )
    return tuple(map(float, by_unit[unit]))


def _likely_glucose_unit(cohort: Cohort) -> str:
    return glucose_unit_of(float(tally_of(cohort).pooled_quantiles(0.5)))


def _check_same_unit(cohort: Cohort, result: Result) -> None:
    ours, theirs = cohort.unit, result.unit
    # Where only one side states a glucose unit, the size of the other's numbers still shows a clash.
    if ours is None and theirs in GLUCOSE_UNITS:
        ours = _likely_glucose_unit(cohort)
    elif theirs is None and ours in GLUCOSE_UNITS and result.thresholds:
        theirs = glucose_unit_of(float(np.median(result.thresholds)))
    if ours is None or theirs is None:
        if ours != theirs:
            notify(
                "Only one of the thresholds and the readings states its unit; both are taken as "
                f"{ours or theirs}."
            )
    elif ours != theirs:
        raise CutwiseError(
            f"These thresholds are in {theirs}, but the readings are in {ours}. "
            f"{_remedy(result, theirs, ours)}"
        )
    elif ours == COUNTS and result.epoch_seconds != cohort.epoch_seconds:
        if None in (result.epoch_seconds, cohort.epoch_seconds):
            notify("The epoch of the thresholds or of the counts is not known. Check that they are the same.")
            return
        raise CutwiseError(
            f"These thresholds are in {unit_label(theirs, result.epoch_seconds)}, but the readings are in "
            f"{unit_label(ours, cohort.epoch_seconds)}. Sum both to one epoch with --epoch, and fit again."
        )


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


def _remedy(result: Result, source: str, target: str) -> str:
    if {source, target} != set(GLUCOSE_UNITS):
        return "Fit thresholds to readings in that unit."
    # The true edge lies half a step below a threshold, since readings are rounded to their step.
    values = np.array(result.thresholds)
    if target == MMOL_L:
        nearest = np.ceil((values - 0.5) / MG_DL_PER_MMOL_L * 10) / 10
    else:
        nearest = np.ceil((values - 0.05) * MG_DL_PER_MMOL_L)
    return (
        "Devices round to a different step in each unit, so no conversion keeps the ranges exactly. "
        f"Fit again, or give the nearest thresholds yourself: {format_thresholds(nearest.tolist())}."
    )
