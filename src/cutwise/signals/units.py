"""Units of measurement: their spellings, and telling the glucose units apart."""

import re
from typing import NamedTuple

MG_DL = "mg/dL"
MMOL_L = "mmol/L"
COUNTS = "counts"
GLUCOSE_UNITS = (MG_DL, MMOL_L)
STEPS = "steps"
VECTOR_COUNTS = "vector magnitude counts"
# These are totals over an epoch. All but a vector's length add up to those of a longer epoch.
SUMMED_UNITS = (COUNTS, STEPS, "axis 2 counts", "axis 3 counts")
EPOCH_UNITS = (*SUMMED_UNITS, VECTOR_COUNTS)

# From the molar mass of glucose, 180.1559 g/mol.
MG_DL_PER_MMOL_L = 18.01559

# No sensor reports more than 33.3 mmol/L, and none less than 39 mg/dL as a rule.
_BETWEEN_GLUCOSE_UNITS = 35

_SPELLINGS = {"mgdl": MG_DL, "mg": MG_DL, "mmoll": MMOL_L, "mmol": MMOL_L, "counts": COUNTS, "count": COUNTS}


class Signal(NamedTuple):
    is_glucose: bool
    unit: str | None


def canonical_unit(unit: str | None) -> str | None:
    """The usual spelling of a known unit. Any other unit, such as bpm, is kept as given."""
    if unit is None or not unit.strip():
        return None
    return _SPELLINGS.get(re.sub(r"[\s/_.-]", "", unit.lower()), unit.strip())


def glucose_unit_of(typical_value: float) -> str:
    """The unit in which a median glucose of this size is plausible."""
    return MG_DL if typical_value >= _BETWEEN_GLUCOSE_UNITS else MMOL_L


def unit_label(unit: str | None, epoch_seconds: float | None = None) -> str:
    """The unit as it is printed: counts mean nothing without their epoch."""
    if unit == COUNTS and epoch_seconds:
        return "counts/min" if epoch_seconds == 60 else f"counts/{epoch_seconds:g} s"
    return unit or ""
