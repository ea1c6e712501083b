"""What a subject's values say of their unit, and how many lie at a device's limits."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cutwise.reading.formats.vocabulary import ACTIVITY, GLUCOSE, PULSE, family_of_unit
from cutwise.reading.options import Rules
from cutwise.reading.rows import Subject
from cutwise.runtime.phrases import some
from cutwise.signals.devices import CODE_FOR_HIGH, HIGH_LIMIT, LOW_LIMIT, PLAUSIBLE, SATURATED
from cutwise.signals.ranges import format_number
from cutwise.signals.units import (
    COUNTS,
    EPOCH_UNITS,
    MG_DL,
    MILLI_G,
    MMOL_L,
    STEPS,
    STEPS_AS_GIVEN,
    G,
    canonical_unit,
)
from cutwise.tally import Ints, Tally

_MIXED_SHARE = 0.1
_CODES = (-9999, -999, -99, -9, -1, -0.01, 0, 254, 255, 999, 9999, 32_767, 65_535, 99_999)
_POSSIBLE = {PULSE: (1, 253), "oxygen": (0.01, 100), STEPS: (0, np.inf), GLUCOSE: (0.01, 998)}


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
    # Shares that the other unit cannot explain, since no sensor reports under 25 mg/dL or over 38 mmol/L.
    is_mixed = (sizes >= 10) & (np.minimum(below(25) - below(2), above(38)) >= _MIXED_SHARE * sizes)
    is_glucose = np.array([subject.origin.is_glucose for subject in subjects])
    looks = np.full(len(tally), None, dtype=object)
    for unit, share in shares.items():
        looks[is_glucose & (share >= 0.5)] = unit
    stated = np.array([subject.unit for subject in subjects], dtype=object)
    is_stated = np.array([subject.unit is not None for subject in subjects])
    given = canonical_unit(rules.unit, of_glucose=bool(is_glucose.all()))
    units = np.where(is_stated, stated, looks if given is None else np.array(given, dtype=object))
    tops = np.array([subject.origin.top or 0 for subject in subjects])
    low, high = np.full(len(tally), np.nan), np.where(units == COUNTS, sizes - below(SATURATED), np.nan)
    implausible = np.zeros(len(tally), dtype=np.int64)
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
        "is_mixed": is_glucose & is_mixed,
        "at_low_limit": low,
        "at_high_limit": high,
        "implausible": implausible,
    }


def suspected_codes(tally: Tally, units: Sequence[str | None], signals: set[str | None]) -> Iterator[str]:
    """Values that cannot be readings, and usual codes for no reading that lie far from all other values."""
    support, unit = tally.support, units[0]
    signal = family_of_unit(unit) or next(iter(signals - {None}), None)
    is_amount = unit in (*EPOCH_UNITS, STEPS_AS_GIVEN, MILLI_G) or signal in (STEPS, ACTIVITY)
    least, most = (0, np.inf) if is_amount else _POSSIBLE.get(signal or "", (-np.inf, np.inf))
    if signal == ACTIVITY and unit in (None, G):
        least = -np.inf  # An axis has both signs.
    is_code = np.isin(support, _CODES)
    is_suspect = (support < least) | (support > most)
    if len(rest := support[~is_code & ~is_suspect]) >= 5 and signal != GLUCOSE:
        span = rest[-1] - rest[0]
        is_below = (support < rest[0] - span / 5) | ((support < 0) & (rest[0] >= 0) & (0 in support))
        is_above = (support > rest[-1] + span / 2) & (unit != COUNTS)
        is_suspect |= is_code & ((is_below & ~((support == 0) & is_amount)) | is_above)
    if is_suspect.any():
        counts = tally.pooled_counts[is_suspect]
        codes = [format_number(value) for value in support[is_suspect][np.argsort(-counts, kind="stable")]]
        yield (
            f"{counts.sum():,} reading(s) of {some(codes)} look like codes for no reading. They are kept; "
            f"--missing={','.join(codes[:5])} leaves {'them' if len(codes) <= 5 else 'the commonest'} out."
        )
