"""The limits of devices, and what a subject's values say of their unit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cutwise.cohort.rows import Subject
from cutwise.cohort.rules import Rules
from cutwise.signals.units import COUNTS, MG_DL, MMOL_L
from cutwise.tally import Ints, Tally

SATURATED = 32_767

_LOW = {MG_DL: 40.0, MMOL_L: 2.2}
_HIGH = {(MG_DL, 400): 400.0, (MG_DL, 500): 500.0, (MMOL_L, 400): 22.2, (MMOL_L, 500): 27.8}
# Study tables write 401 for a reading above 400.
_CODE_FOR_HIGH = {MG_DL: 401.0, MMOL_L: 22.3}
# Wider than any sensor's range, since real files stray a little beyond it.
_PLAUSIBLE = {MG_DL: (20.0, 600.0), MMOL_L: (1.1, 33.3)}
_MIXED_SHARE = 0.1


def limits_of(unit: str, top: int | None, highest: float) -> tuple[float, float]:
    """A sensor's limits. One that is not known reaches 400 mg/dL, or 500 if its readings show that."""
    return _LOW[unit], _HIGH[unit, top or (500 if highest > _CODE_FOR_HIGH[unit] else 400)]


def describe_values(subjects: Sequence[Subject], tally: Tally, rules: Rules) -> dict[str, Any]:
    """Columns with a row per subject: the unit, and how many readings lie at or beyond the limits."""
    sizes = tally.sizes
    keys = np.repeat(np.arange(len(tally)) * len(tally.support), np.diff(tally.offsets)) + tally.codes

    def below(value: float, side: Any = "left") -> Ints:
        cut = np.searchsorted(tally.support, value, side=side)
        ends = np.searchsorted(keys, np.arange(len(tally)) * len(tally.support) + cut)
        return np.where(ends > tally.offsets[:-1], tally.ranks[ends - 1], 0)

    def above(value: float) -> Ints:
        return sizes - below(value, "right")

    shares = {
        MMOL_L: (below(_PLAUSIBLE[MMOL_L][1], "right") - below(2)) / sizes,
        MG_DL: (below(_PLAUSIBLE[MG_DL][1], "right") - below(35)) / sizes,
    }
    # Two units in one subject leave a gap between the highest mmol/L and the lowest mg/dL.
    has_gap = (sizes >= 10) & (below(38) - below(28) <= 0.01 * sizes)
    is_glucose = np.array([subject.origin.is_glucose for subject in subjects])
    looks = np.full(len(tally), None, dtype=object)
    for unit, share in shares.items():
        looks[is_glucose & (share >= 0.5)] = unit
    stated = np.array([subject.unit for subject in subjects], dtype=object)
    is_stated = np.array([subject.unit is not None for subject in subjects])
    units = np.where(is_stated, stated, looks if rules.unit is None else np.array(rules.unit, dtype=object))
    tops = np.array([subject.origin.top or 0 for subject in subjects])
    low, high = np.full(len(tally), np.nan), np.where(units == COUNTS, sizes - below(SATURATED), np.nan)
    implausible = np.where(units == COUNTS, below(0), 0)
    for unit, (least, most) in _PLAUSIBLE.items():
        if (chosen := is_glucose & (units == unit)).any():
            is_wide = (tops == 500) | ((tops == 0) & (above(_CODE_FOR_HIGH[unit]) > 0))
            low[chosen] = below(_LOW[unit], "right")[chosen]
            high[chosen] = (sizes - np.where(is_wide, below(_HIGH[unit, 500]), below(_HIGH[unit, 400])))[
                chosen
            ]
            implausible[chosen] = (below(least) + above(most))[chosen]
    return {
        "unit": units.tolist(),
        "looks_like": looks.tolist(),
        "is_stated": is_stated,
        "is_mixed": is_glucose & has_gap & (np.minimum(*shares.values()) >= _MIXED_SHARE),
        "at_low_limit": low,
        "at_high_limit": high,
        "implausible": implausible,
    }
