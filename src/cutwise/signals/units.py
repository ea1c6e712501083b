"""Units of measurement: their spellings, and telling the glucose units apart."""

import re
from typing import NamedTuple

MG_DL = "mg/dL"
MMOL_L = "mmol/L"
COUNTS = "counts"
GLUCOSE_UNITS = (MG_DL, MMOL_L)
STEPS = "steps"
# As a phone stores them: each record spans any length of time, so they have no epoch.
STEPS_AS_GIVEN = "steps per record"
MIMS = "MIMS"
MILLI_G, G, BPM, PERCENT = "mg", "g", "bpm", "%"
VECTOR_COUNTS = "vector magnitude counts"
# These are totals over an epoch. All but a vector's length add up to those of a longer epoch.
SUMMED_UNITS = (COUNTS, STEPS, MIMS, "axis 2 counts", "axis 3 counts")
EPOCH_UNITS = (*SUMMED_UNITS, VECTOR_COUNTS)

# From the molar mass of glucose, 180.1559 g/mol.
MG_DL_PER_MMOL_L = 18.01559

# No sensor reports more than 33.3 mmol/L, and none less than 39 mg/dL as a rule.
_BETWEEN_GLUCOSE_UNITS = 35

_SPELLINGS = {
    MG_DL: "mgdl|mgperdl",
    # Apple Health puts the molar mass inside.
    MMOL_L: "mmol(<\\d+>)?l?|mmolperl",
    COUNTS: "counts?",
    STEPS: "steps?",
    MIMS: "mims(units?)?",
    MILLI_G: "mg|millig",
    BPM: "bpm|beatsmin|beatsperminute",
    PERCENT: "%|percent|pct",
}


class Signal(NamedTuple):
    is_glucose: bool
    unit: str | None


def canonical_unit(unit: str | None, *, of_glucose: bool = False) -> str | None:
    """The usual spelling of a known unit, and any other as given. Only for glucose is mg short for mg/dL."""
    if unit is None or not unit.strip():
        return None
    bare = re.sub(r"[\s/_.-]", "", unit.lower())
    if of_glucose and bare == MILLI_G:
        return MG_DL
    return next((usual for usual, pattern in _SPELLINGS.items() if re.fullmatch(pattern, bare)), unit.strip())


def glucose_unit_of(typical_value: float) -> str:
    """The unit in which a median glucose of this size is plausible."""
    return MG_DL if typical_value >= _BETWEEN_GLUCOSE_UNITS else MMOL_L


def unit_label(unit: str | None, epoch_seconds: float | None = None) -> str:
    """The unit as it is printed: totals mean nothing without their epoch."""
    if unit in EPOCH_UNITS and epoch_seconds:
        return f"{unit}/min" if epoch_seconds == 60 else f"{unit}/{epoch_seconds:g} s"
    return "milli-g" if unit == MILLI_G else unit or ""
