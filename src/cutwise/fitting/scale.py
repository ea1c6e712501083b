"""Check presets, results and plain numbers against the unit and the epoch of the readings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cutwise.errors import CutwiseError, notify
from cutwise.fitting.result import Result
from cutwise.signals.presets import PRESET_EPOCH_SECONDS, PRESETS, preset_name
from cutwise.signals.ranges import format_thresholds
from cutwise.signals.units import (
    EPOCH_UNITS,
    GLUCOSE_UNITS,
    MG_DL,
    MG_DL_PER_MMOL_L,
    MMOL_L,
    canonical_unit,
    glucose_unit_of,
    unit_label,
)


@dataclass(frozen=True)
class Scale:
    """What is known of the readings' numbers. The median is only asked for where no unit is stated."""

    unit: str | None
    epoch_seconds: float | None
    decimals: int | None
    median: Callable[[], float]


def preset_on(scale: Scale, text: str) -> tuple[float, ...]:
    name = preset_name(text)
    if name is None:
        raise CutwiseError(
            f"There is no preset {text!r}. Give a list of numbers, a result (cutwise.load opens a saved "
            f"one), or one of: {', '.join(PRESETS)}."
        )
    by_unit = PRESETS[name]
    unit = scale.unit or _assumed_unit(scale, name)
    if unit not in by_unit:
        raise CutwiseError(
            f"The preset {name} is for {' or '.join(by_unit)}, but the readings are in {unit}. "
            "Choose another preset, or give the thresholds as numbers."
        )
    if unit in EPOCH_UNITS and scale.epoch_seconds is None:
        notify(f"The preset {name} is for {unit} per minute, and the epoch of these {unit} is not known.")
    elif unit in EPOCH_UNITS and scale.epoch_seconds != PRESET_EPOCH_SECONDS:
        raise CutwiseError(
            f"The preset {name} is for {unit} per minute, but the epoch of these {unit} is "
            f"{scale.epoch_seconds:g} s. {_summing(scale.epoch_seconds, PRESET_EPOCH_SECONDS)}"
        )
    if unit in GLUCOSE_UNITS and (scale.decimals is None or scale.decimals > (0 if unit == MG_DL else 1)):
        example = "180.5 is below 181" if unit == MG_DL else "10.05 is below 10.1"
        notify(
            f"Some readings are finer than the steps that the preset {name} was written for. Each "
            f"threshold is the first value of the range above it, so {example} and counts with the lower "
            "range."
        )
    return tuple(map(float, by_unit[unit]))


def _assumed_unit(scale: Scale, name: str) -> str:
    units = tuple(PRESETS[name])
    if len(units) > 1 and units != GLUCOSE_UNITS:
        raise CutwiseError(
            f"The preset {name} has thresholds in {' and in '.join(units)}, and the readings state no unit. "
            f"Give {' or '.join(f'--unit {unit}' for unit in units)}."
        )
    unit = units[0] if len(units) == 1 else glucose_unit_of(scale.median())
    notify(f"The cohort states no unit. The preset {name} takes it to be {unit}; give a unit to be sure.")
    return unit


def note_epoch(scale: Scale, name: str) -> None:
    """Published numbers are per minute, and look just like any others."""
    if scale.unit in EPOCH_UNITS and scale.epoch_seconds not in (None, PRESET_EPOCH_SECONDS):
        label = unit_label(scale.unit, scale.epoch_seconds)
        notify(f"The {name} are taken as {label}, like the readings, and not per minute.")


def check_same_unit(scale: Scale, result: Result) -> None:
    # An earlier release may have kept a unit as it was typed.
    ours, theirs = scale.unit, canonical_unit(result.unit)
    # Where only one side states a glucose unit, the size of the other's numbers still shows a clash.
    if ours is None and theirs in GLUCOSE_UNITS:
        ours = glucose_unit_of(scale.median())
    elif theirs is None and ours in GLUCOSE_UNITS and result.thresholds:
        theirs = glucose_unit_of(float(np.median(result.thresholds)))
    unit = ours or theirs
    if ours and theirs and ours != theirs:
        raise CutwiseError(
            f"These thresholds are in {theirs}, but the readings are in {ours}. "
            f"{_remedy(result, theirs, ours)}"
        )
    if ours != theirs:
        notify(f"Only one of the thresholds and the readings states its unit; both are taken as {unit}.")
    if unit in EPOCH_UNITS and result.epoch_seconds != scale.epoch_seconds:
        if result.epoch_seconds and scale.epoch_seconds:
            raise CutwiseError(
                f"These thresholds are in {unit_label(unit, result.epoch_seconds)}, but the readings are in "
                f"{unit_label(unit, scale.epoch_seconds)}. "
                + _summing(scale.epoch_seconds, result.epoch_seconds)
            )
        notify(f"The epoch of the thresholds or of the {unit} is not known. Check that they are the same.")


def _summing(own: float | None, wanted: float) -> str:
    if own and round(wanted * 1000) % max(round(own * 1000), 1) == 0:
        return f"Sum the readings with --epoch {wanted:g}."
    return "They cannot be summed to that. Fit thresholds at their own epoch."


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
