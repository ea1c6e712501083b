"""The statistic against the thresholds, for drawing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cutwise.analysis.supervise.inference import Inference
from cutwise.tally import Floats


@dataclass(frozen=True, eq=False)
class Landscape:
    """`profiles` has a row per free threshold: at each of `values`, the highest statistic with it there.

    For two free thresholds, `surface` and `kept` have a row for each value of the lower and a column for each
    of the upper. The statistic is NaN wherever no set is allowed.
    """

    values: Floats
    profiles: Floats
    surface: Floats | None = None
    kept: NDArray[np.bool_] | None = None

    @staticmethod
    def of(inference: Inference, values: Floats) -> "Landscape":
        found = inference.search
        sets = np.flatnonzero(np.isfinite(found.statistics))
        places, statistics = found.candidates.places(sets).T, found.statistics[sets]
        profiles = np.full((len(places), len(values)), np.nan)
        for profile, column in zip(profiles, places, strict=True):
            np.fmax.at(profile, column, statistics)
        if len(places) != 2:
            return Landscape(values, profiles)
        surface, kept = np.full((len(values),) * 2, np.nan), np.zeros((len(values),) * 2, dtype=bool)
        surface[*places], kept[*places] = statistics, inference.kept[sets]
        return Landscape(values, profiles, surface, kept)
