"""Dynamic programming: the cheapest chains of segments from the start of the curves to their end."""

from dataclasses import dataclass

import numpy as np

from cutwise.runtime import parallel
from cutwise.runtime.jit import kernel
from cutwise.search.problem import first_lowest
from cutwise.tally import Floats, Ints

_ROWS_AT_ONCE = 512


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
        for end in range(len(table), 0, -_ROWS_AT_ONCE):
            parallel.checkpoint()
            _fill_to_end(table, max(end - _ROWS_AT_ONCE, 0), end, to_end)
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


@kernel
def _fill_to_end(table: Floats, first: int, end: int, to_end: Floats) -> None:
    """For the nodes from `first` to before `end`, once all later ones are done."""
    for a in range(end - 1, first - 1, -1):
        for b in range(a + 1):
            table[a, b] = np.inf
        to_end[0, a] = table[a, len(table) - 1]
        for j in range(len(to_end) - 1):
            row, rest = table[a, a + 1 :], to_end[j, a + 1 :]
            # Two minima, so that neither waits for the other. They meet in the middle.
            front = back = np.inf
            for b in range((len(row) + 1) // 2):
                mirror = np.uint64(len(row) - 1 - b)
                front, back = min(front, row[b] + rest[b]), min(back, row[mirror] + rest[mirror])
            to_end[j + 1, a] = min(front, back)
