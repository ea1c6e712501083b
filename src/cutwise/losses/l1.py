"""L1, distribution preservation, straight from its definition."""

from functools import partial

import numpy as np

from cutwise.losses.curves import quantile_curves, summarised_curves
from cutwise.losses.measure import Measure
from cutwise.runtime import parallel, progress
from cutwise.tally import Floats, Ints, Tally

_CELLS_PER_PIECE = 2**20


def l1_loss(tally: Tally, cuts: Ints, measure: Measure) -> float:
    tally = tally.normalised()
    pieces = tally.chunks(max(1, _CELLS_PER_PIECE // (measure.grid + 2)))
    if len(pieces) == 1:
        return _piece_sum(tally, cuts, measure) / len(tally)
    loss = 0.0
    with progress.task("Scoring thresholds", len(pieces)) as task:
        for piece_sum in parallel.on_threads(partial(_piece_sum, cuts=cuts, measure=measure), pieces):
            loss += piece_sum
            task.advance()
    return loss / len(tally)


def summed_gaps(tally: Tally, quantiles: Floats, cuts: Ints, measure: Measure) -> float:
    """The sum over subjects of weight * distance ** p between their full and summarised curves."""
    gaps = summarised_curves(tally, cuts, measure.grid)
    gaps -= quantiles
    if measure.p == 2:
        powers = np.einsum("ij,ij->i", gaps, gaps)
    else:
        powers = (np.abs(gaps, out=gaps) ** measure.p).sum(axis=1)
    return float((powers * tally.each_weight).sum()) / (measure.grid + 1)


def _piece_sum(tally: Tally, cuts: Ints, measure: Measure) -> float:
    return summed_gaps(tally, quantile_curves(tally, measure.grid), cuts, measure)
