"""What a subject's values say of their unit, and how many lie at a device's limits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cutwise.reading.options import Rules
from cutwise.reading.rows import Subject
from cutwise.signals.devices import CODE_FOR_HIGH, HIGH_LIMIT, LOW_LIMIT, PLAUSIBLE, SATURATED
from cutwise.signals.units import COUNTS, MG_DL, MMOL_L
from cutwise.tally import Ints, Tally

_MIXED_SHARE = 0.1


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
        MMOL_L: (below(PLAUSIBLE[MMOL_L][1], "right") - below(2)) / sizes,
        MG_DL: (below(PLAUSIBLE[MG_DL][1], "right") - below(35)) / sizes,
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
    for unit, (least, most) in PLAUSIBLE.items():
        if (chosen := is_glucose & (units == unit)).any():
            is_wide = (tops == 500) | ((tops == 0) & (above(CODE_FOR_HIGH[unit]) > 0))
            low[chosen] = below(LOW_LIMIT[unit], "right")[chosen]
            high[chosen] = (
                sizes - np.where(is_wide, below(HIGH_LIMIT[unit, 500]), below(HIGH_LIMIT[unit, 400]))
            )[chosen]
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
