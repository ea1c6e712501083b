"""L2 on all the pairs of a cohort that is small enough to keep its distances."""

from functools import cached_property

import numpy as np

from cutwise.losses import pair_kernels
from cutwise.losses.curves import knots, quantile_curves, summarised_curves
from cutwise.losses.distances import distances, tiled, weighted_squares
from cutwise.losses.measure import Measure
from cutwise.runtime import memory, parallel
from cutwise.tally import Floats, Ints, Tally

_MOST_TABULATED_KNOTS = 2**21
_WORTH_A_THREAD_SECONDS = 2e-4
_SECONDS_PER_CALL = 0.05


def seconds_per_set(subjects: int, k: int, measure: Measure) -> float:
    """Roughly the time to screen one set of thresholds on one core, to tell what can be afforded."""
    if measure.p == 2:
        return subjects * (subjects * (k + 4) * 3e-11 + measure.grid * 2e-10)
    per_gap = 1e-10 if measure.p == 1 else 3e-10 if 4 * measure.p % 1 == 0 else 1e-8
    return 5e-5 + subjects**2 / 2 * measure.grid * per_gap


class PairLoss:
    """L2 of many sets of thresholds on one cohort. A set is a rising row of places in `cuts`."""

    def __init__(self, tally: Tally, cuts: Ints, measure: Measure) -> None:
        memory.require(
            8 * len(tally) * (4 * len(tally) + 4 * measure.grid),
            f"The table of distances between {len(tally):,} subjects",
            "Use the default method, which works by blocks of subjects, or a smaller grid.",
        )
        self.tally, self.cuts, self.measure = tally, cuts, measure
        relative = tally.normalised()
        # The weights have a mean of 1, and a pair weighs their product.
        self.weights, self.pair_weight = relative.each_weight, relative.pair_weight
        quantiles = quantile_curves(tally, measure.grid)
        self.full = distances(quantiles, None, measure.p)
        self._centre = float(quantiles.mean())
        self._all_knots: Floats | None = None
        # The size of the squares that screening subtracts from each other.
        self.scale = float(np.square(quantiles - self._centre).mean())

    def value(self, places: Ints) -> float:
        """The loss, from its definition."""
        return weighted_squares(self._gaps(places), self.weights, self.weights) / self.pair_weight

    def screen(self, sets: Ints) -> Floats:
        """The loss of each set, to about ten digits, which is enough to rank all but the closest."""
        each = seconds_per_set(len(self.tally), sets.shape[1], self.measure)
        threads = parallel.thread_count() if each * len(sets) > 2 * _WORTH_A_THREAD_SECONDS else 1
        size = max(1, min(-(-len(sets) // threads), int(_SECONDS_PER_CALL / each)))
        if size >= len(sets):
            return self._screen(sets)
        batches = [sets[first : first + size] for first in range(0, len(sets), size)]
        return np.concatenate(list(parallel.on_threads(self._screen, batches)))

    def by_subject(self, sets: Ints) -> Floats:
        """[set, subject]: the mean misfit of the subject's pairs. The mean over subjects is the loss.

        Under weights, both means are weighted: the first by the other subject's weight, and the second by
        the subject's own times the sum of all the others'.
        """
        if self.measure.p == 2:
            sums = self._misfits(sets, by_subject=True)
        else:
            squares = (
                np.square(self._gaps(places)) * np.outer(self.weights, self.weights) for places in sets
            )
            sums = np.array([square.sum(axis=0) + square.sum(axis=1) for square in squares])
        return np.asarray(sums / (self.weights * (len(self.tally) - self.weights)))

    def tabulate(self) -> "PairLoss":
        """Find the knots of all the cuts now, if they are few. This pays for a search."""
        if self.measure.p == 2 and len(self.cuts) * len(self.tally) <= _MOST_TABULATED_KNOTS:
            self._all_knots = self._knots(self.cuts)
        return self

    def _screen(self, sets: Ints) -> Floats:
        if self.measure.p != 2:
            return np.array([self.value(places) for places in sets])
        return self._misfits(sets) / self.pair_weight

    def _gaps(self, places: Ints) -> Floats:
        curves = summarised_curves(self.tally, self.cuts[places], self.measure.grid)
        gaps = distances(curves, None, self.measure.p)
        gaps -= self.full
        return gaps

    def _misfits(self, sets: Ints, by_subject: bool = False) -> Floats:
        table = self._all_knots
        if table is None:
            used = np.unique(sets)
            table, sets = self._knots(self.cuts[used]), np.searchsorted(used, sets)
        nodes = np.ascontiguousarray(sets + 1)
        return pair_kernels.squared_misfits(
            table, nodes, self._tiles, self.weights, self._centre, self.measure.grid, by_subject
        )

    def _knots(self, cuts: Ints) -> Floats:
        return np.ascontiguousarray(knots(self.tally, cuts, self.measure.grid).transpose(2, 1, 0))

    @cached_property
    def _tiles(self) -> Floats:
        return tiled(np.where(np.tri(len(self.full), k=-1, dtype=bool), self.full.T, np.nan), np.nan)
