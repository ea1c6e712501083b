"""Predictors for Wasserstein regression (Chen, Lin and Müller 2023, doi:10.1080/01621459.2021.1956937).

In one dimension it is regression on the leading principal components of the quantile functions. The
settings are those of the paper's analysis: 101 levels, and the fewest components that explain 95%.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cutwise.tally import Floats

# The levels between 0 and 1.
GRID = 99
_EXPLAINED = 0.95


def component_scores(
    curves: Floats, members: NDArray[Any] | slice = slice(None), weights: Floats | None = None
) -> Floats:
    """A row per quantile curve, and a column per component of the `members`. Curves all alike have none."""
    known = curves[members]
    n, levels = known.shape
    if n < 3 or not np.ptp(known, axis=0).any():
        return np.empty((len(curves), 0))
    weights = np.ones(n) if weights is None else weights[members] / weights[members].mean()
    centre = weights @ known / n
    scaled = (known - centre) * np.sqrt(weights)[:, None]
    noise = np.mean(np.diff(scaled, n=2, axis=1) ** 2) / 6
    variances, directions = np.linalg.eigh(scaled.T @ scaled / (n - 1))
    variances = (variances[::-1] - noise)[: min(levels, n) - 2]
    reached = np.cumsum(variances[variances > 0])
    kept = int(np.searchsorted(reached, _EXPLAINED * reached[-1])) + 1 if len(reached) else 0
    trapezoid = np.concatenate(([0.5], np.ones(levels - 2), [0.5])) / (levels - 1)
    return np.asarray((curves - centre) @ (trapezoid[:, None] * directions[:, ::-1][:, :kept]))
