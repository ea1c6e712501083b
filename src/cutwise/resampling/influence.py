"""How hard each unit pulls on each threshold, and so how many of them decide it.

A unit's pull is the slope of its own loss along the way that the resamples move that threshold. The
threshold's variance is in proportion to the sum of the squared pulls.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cutwise.losses import Measure
from cutwise.losses.blocks import random_blocks
from cutwise.losses.curves import quantile_curves, summarised_curves
from cutwise.losses.pairs import PairLoss
from cutwise.resampling.draws import MOST_DRAWN_SINGLY, Draws
from cutwise.runtime import parallel
from cutwise.search import Problem
from cutwise.tally import Floats, Ints, Tally

# The slopes come from this many resamples, or in a large cohort from fewer.
_MOST_SETS = 100
_FEWEST_SETS = 12
_CURVES = 300_000


@dataclass(frozen=True)
class Influence:
    """How evenly the units share one threshold's variance."""

    degrees_of_freedom: float
    # The fewest units that hold half of the variance, and the share that they hold.
    leaders: int
    share: float


def influences(problem: Problem, fitted: Floats, samples: Floats, draws: Draws) -> list[Influence]:
    """One for each column of `samples`."""
    tally = problem.tally
    sets = samples[: min(max(_CURVES // len(tally), _FEWEST_SETS), _MOST_SETS)]
    losses = _own_losses(problem, tally.cuts(np.sort(np.vstack((fitted, sets)), axis=1)))
    slopes = (losses[1:] - losses[0]).T @ (sets - fitted)
    pulls = (slopes - tally.mean(slopes)) * tally.normalised().each_weight[:, np.newaxis]
    totals = np.zeros((draws.n_units, len(fitted)))
    np.add.at(totals, draws.units, pulls)
    return [_influence(own, draws) for own in totals.T]


def _influence(pulls: Floats, draws: Draws) -> Influence:
    sizes = draws.stratum_sizes
    centres = np.bincount(draws.strata, pulls) / sizes * (sizes > 1)
    gaps = (pulls - centres[draws.strata])[np.isin(draws.strata, draws.strata[draws.held])]
    if not gaps.any():
        return Influence(draws.degrees_of_freedom, len(draws.held), 1.0)
    squares = np.square(gaps / np.abs(gaps).max())
    shares = np.sort(squares / squares.sum())[::-1]
    # Satterthwaite's: twice the squared sum over its variance. Normal pulls give the design's own number.
    unevenness = max(float(np.square(shares - shares.mean()).sum()) * len(shares) / 2, 1.0)
    leaders = int(np.searchsorted(np.cumsum(shares), 0.5)) + 1
    return Influence(max(draws.degrees_of_freedom / unevenness, 1.0), leaders, float(shares[:leaders].sum()))


def _own_losses(problem: Problem, sets: Ints) -> Floats:
    """[set, distribution]: its own L1, or the mean L2 of its pairs."""
    tally = problem.tally
    whole = len(tally) <= MOST_DRAWN_SINGLY
    blocks = [np.arange(len(tally))] if whole else random_blocks(tally, problem.seed)
    parts = parallel.on_threads(partial(_of_block, tally, problem.measure, sets), blocks)
    return np.hstack(list(parts))[:, np.argsort(np.concatenate(blocks))]


def _of_block(tally: Tally, measure: Measure, sets: Ints, block: Ints) -> Floats:
    part = tally.take(block)
    if measure.name == "L2":
        used = np.unique(sets)
        return PairLoss(part, used, measure).by_subject(np.searchsorted(used, sets))
    quantiles = quantile_curves(part, measure.grid)
    gaps = (np.abs(summarised_curves(part, cuts, measure.grid) - quantiles) for cuts in sets)
    return np.array([(own**measure.p).mean(axis=1) for own in gaps])
