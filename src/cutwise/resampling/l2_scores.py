"""L2 of sets of thresholds on all the resamples at once.

A resample's loss is a quadratic form in the factors of its units. With few units it is worked out whole.
With many it is taken to first order: twice the move in the mean of the subjects' own mean misfits.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from cutwise.losses import Measure
from cutwise.losses.blocks import BLOCK_SIZE, random_blocks
from cutwise.losses.pairs import PairLoss
from cutwise.resampling.draws import MOST_DRAWN_SINGLY, Draws, runs
from cutwise.runtime import memory, parallel
from cutwise.search import Problem
from cutwise.tally import Floats, Ints, Tally

_MOST_UNITS_SCORED_WHOLE = 64
_BLOCKS_PER_PIECE = 8
_CELLS_AT_ONCE = 2**16
_RESAMPLES_PER_PRODUCT = 256


class Scores:
    """A set's loss on a resample is a sum of the set's terms times the resample's weights."""

    def __init__(self, problem: Problem, draws: Draws, resamples: int) -> None:
        tally, count = problem.tally, len(draws.held)
        self._problem, self._units, self._count = problem, np.searchsorted(draws.held, draws.units), count
        on_all_pairs = len(tally) <= MOST_DRAWN_SINGLY
        self.pairs_per_set = len(tally) * (len(tally) if on_all_pairs else BLOCK_SIZE) // 2
        self._loss = PairLoss(tally, problem.candidates.cuts, problem.measure) if on_all_pairs else None
        self._blocks = [] if on_all_pairs else random_blocks(tally, draws.seed)
        self._pairs = np.triu_indices(count) if on_all_pairs and count <= _MOST_UNITS_SCORED_WHOLE else None
        terms = count if self._pairs is None else len(self._pairs[0])
        memory.require(4 * resamples * terms, "Resampling", "Use fewer resamples.")
        self._weights = [
            self._weights_of(draws.factors(run)[:, draws.held]).astype(np.float32)
            for run in runs(resamples, _RESAMPLES_PER_PRODUCT)
        ]
        self._size = 0.0
        if self._loss is not None:
            self._loss.tabulate()

    def lowest(self, sets: Ints) -> tuple[Ints, Floats]:
        """For each resample, the best of these rising rows of places, and its loss on a scale of its own."""
        terms = self._terms(sets)
        # Single precision is twice as fast, and errs by a millionth, once the terms are of a size near 1.
        # The size follows the readings' unit, so that its rounding, which steers the search, does not.
        self._size = self._size or float(terms.max())
        single = (terms / (self._size or 1)).astype(np.float32)
        found = list(parallel.on_threads(partial(_lowest, single), self._weights))
        return np.concatenate([row[0] for row in found]), np.concatenate([row[1] for row in found])

    def _weights_of(self, factors: Floats) -> Floats:
        if self._pairs is not None:
            return np.asarray(factors[:, self._pairs[0]] * factors[:, self._pairs[1]])
        totals = np.bincount(self._units, self._problem.tally.weights)
        return np.asarray(2 * factors * (totals.sum() / (factors @ totals))[:, np.newaxis] - 1)

    def _terms(self, sets: Ints) -> Floats:
        if self._loss is None:
            return self._terms_by_blocks(sets)
        size = max(1, _CELLS_AT_ONCE // (len(self._units) * (4 if self._pairs is None else self._count)))
        batches = [sets[run.start : run.stop] for run in runs(len(sets), size)]
        return np.concatenate(list(parallel.on_threads(partial(self._terms_of, self._loss), batches)))

    def _terms_of(self, loss: PairLoss, sets: Ints) -> Floats:
        if self._pairs is None:
            return _by_unit(loss, sets, self._units, self._count)
        sums, (first, second) = loss.by_groups(sets, self._units).reshape(len(sets), -1), self._pairs
        terms = sums.take(first * self._count + second, axis=1)
        terms += sums.take(second * self._count + first, axis=1) * (first < second)
        return terms

    def _terms_by_blocks(self, sets: Ints) -> Floats:
        problem, used = self._problem, np.unique(sets)
        pieces = (
            [(problem.tally.take(block), self._units[block]) for block in self._blocks[run.start : run.stop]]
            for run in runs(len(self._blocks), _BLOCKS_PER_PIECE)
        )
        cuts, places = problem.candidates.cuts[used], np.searchsorted(used, sets)
        work = partial(_piece, cuts, problem.measure, places, self._count)
        return np.asarray(sum(parallel.distribute(work, pieces)))


def _lowest(terms: NDArray[np.float32], weights: NDArray[np.float32]) -> tuple[Ints, Floats]:
    losses = weights @ terms.T
    chosen = losses.argmin(axis=1)
    return chosen, losses[np.arange(len(losses)), chosen].astype(np.float64)


def _piece(cuts: Ints, measure: Measure, sets: Ints, count: int, blocks: list[tuple[Tally, Ints]]) -> Floats:
    sums = np.zeros((len(sets), count))
    for block, units in blocks:
        parallel.checkpoint()
        sums += _by_unit(PairLoss(block, cuts, measure), sets, units, count)
    return sums


def _by_unit(loss: PairLoss, sets: Ints, units: Ints, count: int) -> Floats:
    """[set, unit]: the weighted sum of the mean misfits of the unit's distributions."""
    # The share of the pairs' weight that each is in, which is not quite in proportion to its own weight.
    weights = loss.tally.each_weight * (len(units) - loss.weights) / (len(units) - 1)
    cells = count * np.arange(len(sets))[:, np.newaxis] + units
    sums = np.bincount(cells.ravel(), (loss.by_subject(sets) * weights).ravel(), len(sets) * count)
    return np.asarray(sums, dtype=np.float64).reshape(len(sets), count)
