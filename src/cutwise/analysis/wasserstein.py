"""Predictors for Wasserstein regression (Chen, Lin and Müller 2023, doi:10.1080/01621459.2021.1956937).

In one dimension it is regression on the leading principal components of the quantile functions. The
settings are those of the paper's analysis: 101 levels, and the fewest components that explain 95%.
"""

import numpy as np

from cutwise.tally import Floats

# The levels between 0 and 1.
GRID = 99
_EXPLAINED = 0.95


def component_scores(curves: Floats) -> Floats:
    """A row per quantile curve, and a column per component. Curves that are all alike have none."""
    n, levels = curves.shape
    if n < 3 or not np.ptp(curves, axis=0).any():
        return np.empty((n, 0))
    centred = curves - curves.mean(axis=0)
    noise = np.mean(np.diff(centred, n=2, axis=1) ** 2) / 6
    variances, directions = np.linalg.eigh(centred.T @ centred / (n - 1))
    variances = (variances[::-1] - noise)[: min(levels, n) - 2]
    reached = np.cumsum(variances[variances > 0])
    kept = int(np.searchsorted(reached, _EXPLAINED * reached[-1])) + 1 if len(reached) else 0
    trapezoid = np.concatenate(([0.5], np.ones(levels - 2), [0.5])) / (levels - 1)
    return np.asarray((centred * trapezoid) @ directions[:, ::-1][:, :kept])
