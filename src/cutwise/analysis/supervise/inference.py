"""The test, the effects and the spans of one search."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cutwise.analysis.effects import STEP
from cutwise.analysis.models import Response, fit_model
from cutwise.analysis.supervise.resampling import Calibration, calibrate
from cutwise.analysis.supervise.search import Search
from cutwise.tally import Floats, Ints


@dataclass(frozen=True, eq=False)
class Inference:
    """`estimates`, `errors` and `margins` have a value for each free threshold, NaN where there is none.

    `kept` marks the allowed sets that the data cannot tell from the best, and `spans` has each free
    threshold's first and last place in them.
    """

    search: Search
    calibration: Calibration
    naive_p: float
    estimates: Floats
    errors: Floats
    margins: Floats
    kept: NDArray[np.bool_]
    spans: Ints


def infer(
    found: Search, shares: Floats, adjusting: Floats, response: Response, *, resamples: int, seed: int
) -> Inference:
    calibration, free = calibrate(found, resamples, seed), found.candidates.free
    model = fit_model(np.hstack((shares[:, found.places], adjusting)), response)
    errors, multiple = STEP * model.standard_errors[:free], calibration.steepest
    n, statistic, critical = len(response), found.statistic, calibration.critical
    if found.is_linear:
        # The resamples go by the variance before the search, and the standard errors by that after it.
        multiple *= np.sqrt(model.residual_df / (n - critical)) if critical < n else np.nan
        naive_p = special.betainc(model.residual_df / 2, free / 2, max(0.0, 1 - statistic / n))
    else:
        naive_p = special.chdtrc(free, statistic)
    kept = found.kept(critical)
    places = found.candidates.places(np.flatnonzero(kept))
    spans = np.column_stack((places.min(axis=0), places.max(axis=0)))
    estimates = STEP * model.coefficients[:free]
    return Inference(found, calibration, float(naive_p), estimates, errors, multiple * errors, kept, spans)
