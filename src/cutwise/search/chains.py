"""Dynamic programming: the cheapest chains of segments from the start of the curves to their end."""

from dataclasses import dataclass

import numpy as np

from cutwise.runtime import parallel
from cutwise.search.problem import first_lowest
from cutwise.tally import Floats, Ints

_CELLS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Chains:
    """to_end[j, a] is the least cost from node a to the end by way of exactly j more thresholds."""

    table: Floats
    to_end: Floats
    rounding: float

    @staticmethod
    def of(table: Floats, fixed: Ints, most: int, rounding: float) -> "Chains":
        """With up to `most` thresholds. Segments that run back or skip a fixed place are set to inf."""
        for node in fixed + 1:
            table[:node, node + 1 :] = np.inf
        to_end = np.full((most + 1, len(table)), np.inf)
        step = min(max(8, _CELLS_AT_ONCE // len(table)), len(table))
        runs_back = np.tri(step, dtype=bool)
        for first in reversed(range(0, len(table), step)):
            parallel.checkpoint()
            rows = slice(first, first + step)
            square = table[rows, rows]
            table[rows, :first], square[runs_back[: len(square), : len(square)]] = np.inf, np.inf
            to_end[0, rows] = table[rows, -1]
            for j in range(most):
                to_end[j + 1, rows] = (table[rows, first:] + to_end[j, first:]).min(axis=1)
        return Chains(table, to_end, rounding)

    def places(self, k: int) -> Ints:
        """One row, of the best k places; among ties, the lowest."""
        nodes = [0]
        for left in reversed(range(k)):
            nodes.append(first_lowest(self.table[nodes[-1]] + self.to_end[left], self.rounding))
        return np.array([nodes[1:]], dtype=np.int64) - 1

    def near_best(self, k: int, margin: float) -> Ints:
        """The places on any chain of k thresholds that costs at most `margin` more than the cheapest."""
        nodes, spent, near = np.zeros(1, dtype=np.int64), np.zeros(1), []
        for left in reversed(range(k)):
            spent = (spent[:, np.newaxis] + self.table[nodes]).min(axis=0)
            nodes = np.flatnonzero(spent + self.to_end[left] <= self.to_end[k, 0] + margin)
            spent = spent[nodes]
            near.append(nodes - 1)
        return np.unique(np.concatenate(near))

    def best_through(self, k: int) -> Floats:
        """[position, place]: the least cost of k thresholds that have this place in this position."""
        from_start, through = self.table[0], []
        for position in range(k):
            through.append(from_start + self.to_end[k - 1 - position])
            from_start = (from_start[:, np.newaxis] + self.table).min(axis=0)
        return np.array(through)[:, 1:-1]
