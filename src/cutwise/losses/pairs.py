"""L2 on all the pairs of a cohort that is small enough to keep its distances."""

from functools import cached_property

import numpy as np

from cutwise.losses.curves import quantile_curves, summarised_curves
from cutwise.losses.distances import distances, tiled, weighted_squares
from cutwise.losses.lanes import padded
from cutwise.losses.measure import Measure
from cutwise.losses.pair_kernels import Pairs, fill_misfits
from cutwise.losses.ramps import Ramps, tiled_knots
from cutwise.runtime import memory, parallel
from cutwise.tally import Floats, Ints, Tally

_MOST_TABULATED_KNOTS = 2**21
_WORTH_A_THREAD_SECONDS = 2e-4
_SECONDS_PER_CALL = 0.05


def seconds_per_set(subjects: int, k: int, measure: Measure) -> float:
    """Roughly the time to screen one set of thresholds on one core, to tell what can be afforded."""
    if measure.p == 2:
        return padded(subjects) * (subjects * (k + 4) * 5e-11 + measure.grid * 3e-10)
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
        self._padded_weights = np.concatenate((self.weights, np.zeros(padded(len(tally)) - len(tally))))
        self._tabulated: Pairs | None = None
        # The size of the squares that screening subtracts from each other.
        self.scale = float(np.square(quantiles - self._centre).mean())
        # How far screening may err in the root of a loss: it does so where two summarised curves coincide.
        self.error = (1e-13 * self.scale) ** 0.5 or 1e-140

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
        # Dealt out in turn, since neighbouring sets take like times.
        count, values = -(-len(sets) // size), np.empty(len(sets))
        batches = [sets[first::count] for first in range(count)]
        for first, own in enumerate(parallel.on_threads(self._screen, batches)):
            values[first::count] = own
        return values

    def by_subject(self, sets: Ints) -> Floats:
        """[set, subject]: the mean misfit of the subject's pairs. The mean over subjects is the loss.

        Under weights, both means are weighted: the first by the other subject's weight, and the second by
        the subject's own times the sum of all the others'.
        """
        subjects = len(self.tally)
        own, grouped = np.zeros((len(sets), subjects)), np.zeros((len(sets), 1, padded(subjects)))
        self._misfits(sets, own, np.zeros(subjects, dtype=np.int64), grouped)
        sums = (own + grouped[:, 0, :subjects]) / (self.measure.grid + 1)
        return np.asarray(sums / (self.weights * (subjects - self.weights)))

    def by_groups(self, sets: Ints, groups: Ints) -> Floats:
        """[set, a, b]: the sum of weight * misfit over the pairs i < j with i in group a and j in group b."""
        subjects, count = len(self.tally), int(groups.max()) + 1
        grouped = np.zeros((len(sets), count, padded(subjects)))
        self._misfits(sets, np.empty((0, 0)), np.ascontiguousarray(groups, dtype=np.int64), grouped)
        sums = grouped.reshape(-1, padded(subjects))[:, :subjects] @ np.eye(count)[groups]
        return np.asarray(sums.reshape(len(sets), count, count) / (self.measure.grid + 1))

    def tabulate(self) -> "PairLoss":
        """Find the knots of all the cuts now, if they are few. This pays for a search."""
        if self.measure.p == 2 and len(self.cuts) * padded(len(self.tally)) <= _MOST_TABULATED_KNOTS:
            self._tabulated = self.for_kernels()
        return self

    def for_kernels(self, places: Ints | slice = slice(None)) -> Pairs:
        """With a node for each of these places."""
        if self._tabulated is not None and isinstance(places, slice):
            return self._tabulated
        table = tiled_knots(self.tally, self.cuts[places], self.measure.grid, self._centre)
        return Pairs(table, self._tiles, self._padded_weights)

    def _screen(self, sets: Ints) -> Floats:
        if self.measure.p != 2:
            return np.array([self.value(places) for places in sets])
        sums = self._misfits(sets, np.empty((0, 0)), np.empty(0, dtype=np.int64), np.empty((0, 0, 0)))
        return sums / (self.pair_weight * (self.measure.grid + 1))

    def _gaps(self, places: Ints) -> Floats:
        curves = summarised_curves(self.tally, self.cuts[places], self.measure.grid)
        gaps = distances(curves, None, self.measure.p)
        gaps -= self.full
        return gaps

    def _misfits(self, sets: Ints, own: Floats, groups: Ints, grouped: Floats) -> Floats:
        """`fill_misfits`, for any order."""
        sums, subjects = np.empty(len(sets)), len(self.tally)
        if self.measure.p != 2:
            weights = np.outer(self.weights, self.weights) * (self.measure.grid + 1)
            for row, places in enumerate(sets):
                squares = np.square(self._gaps(places)) * weights
                sums[row], own[row : row + 1] = squares.sum(), squares.sum(axis=1)[: own.shape[1]]
                grouped[row, :, :subjects] = np.eye(grouped.shape[1])[:, groups] @ squares
            return sums
        pairs = self._tabulated
        if pairs is None:
            used = np.unique(sets)
            pairs, sets = self.for_kernels(used), np.searchsorted(used, sets)
        ramps = Ramps.empty(subjects, sets.shape[1], self.measure.grid)
        fill_misfits(pairs, np.ascontiguousarray(sets + 1), ramps, sums, own, groups, grouped)
        return sums

    @cached_property
    def _tiles(self) -> Floats:
        full = self.full.T * (self.measure.grid + 1) ** 0.5
        return tiled(np.where(np.tri(len(full), k=-1, dtype=bool), full, np.nan), np.nan)
