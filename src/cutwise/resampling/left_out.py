"""The loss of each resample's thresholds on the subjects that it did not hold."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cutwise.losses import Measure
from cutwise.losses.curves import quantile_curves
from cutwise.losses.l1 import summed_gaps
from cutwise.losses.pairs import PairLoss
from cutwise.resampling.draws import Draws, runs
from cutwise.runtime import parallel, progress
from cutwise.tally import Floats, Ints, Tally

# Averaged over the resamples, a random few hundred tell as much as all of them.
_MOST_LEFT_OUT = 256
_RESAMPLES_PER_PIECE = 25


def left_out_losses(
    tally: Tally, measure: Measure, draws: Draws, cuts: Ints, reference: Ints | None
) -> Floats:
    """[resample, 0] for its own `cuts` and [resample, 1] for the `reference`; NaN where there is none."""
    if draws.is_rescaled:
        # Small strata are left out more often, and would count for too much.
        tally = replace(tally, weights=tally.each_weight / draws.chance_left_out).normalised()
    found = []
    with progress.task("Scoring the subjects left out", len(cuts)) as task:
        work = partial(_piece, tally, measure, draws, cuts, reference)
        for losses in parallel.on_threads(work, runs(len(cuts), _RESAMPLES_PER_PIECE)):
            found.append(losses)
            task.advance(len(losses))
    return np.concatenate(found)


def _piece(
    tally: Tally, measure: Measure, draws: Draws, cuts: Ints, reference: Ints | None, resamples: range
) -> Floats:
    losses = np.full((len(resamples), 2), np.nan)
    for row, resample in enumerate(resamples):
        absent = draws.left_out(resample, _MOST_LEFT_OUT)
        if len(absent) >= (1 if measure.name == "L1" else 2):
            sets = [cuts[resample]] if reference is None else [cuts[resample], reference]
            losses[row, : len(sets)] = list(_losses(tally.take(absent), measure, sets))
    return losses


def _losses(tally: Tally, measure: Measure, sets: list[Ints]) -> Iterator[float]:
    if measure.name == "L1":
        quantiles, weight = quantile_curves(tally, measure.grid), float(tally.each_weight.sum())
        return (summed_gaps(tally, quantiles, cuts, measure) / weight for cuts in sets)
    loss = PairLoss(tally, np.arange(len(tally.support) + 1), measure)
    return map(loss.value, sets)
