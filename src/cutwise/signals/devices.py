"""The lowest and highest values that devices report."""

from typing import Any

from cutwise.signals.units import MG_DL, MMOL_L

SATURATED = 32_767
LOW_LIMIT = {MG_DL: 40.0, MMOL_L: 2.2}
HIGH_LIMIT = {(MG_DL, 400): 400.0, (MG_DL, 500): 500.0, (MMOL_L, 400): 22.2, (MMOL_L, 500): 27.8}
# Study tables write 401 for a reading above 400.
CODE_FOR_HIGH = {MG_DL: 401.0, MMOL_L: 22.3}
# Wider than any sensor's range, since real files stray a little beyond it.
PLAUSIBLE = {MG_DL: (20.0, 600.0), MMOL_L: (1.1, 33.3)}


def limits_of(unit: str, top: int | None, highest: float) -> tuple[float, float]:
    """A sensor's limits. One that is not known reaches 400 mg/dL, or 500 if its readings show that."""
    return LOW_LIMIT[unit], HIGH_LIMIT[unit, top or (500 if highest > CODE_FOR_HIGH[unit] else 400)]


def rounding_of(glucose: Any) -> Any:
    """How far a reading moves when it is rounded through the other unit."""
    return 0.101 + 0.9 * (glucose >= 35)
