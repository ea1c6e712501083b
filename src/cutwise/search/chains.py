"""Dynamic programming: the cheapest chains of segments from the start of the curves to their end."""

import numpy as np

from cutwise.runtime import parallel
from cutwise.search.problem import TIE
from cutwise.tally import Floats, Ints

_CELLS_AT_ONCE = 2**15


def forbid(costs: Floats, first_row: int, fixed: Ints) -> None:
    """Make the cost infinite for segments that run backwards or jump over a fixed place.

    costs[..., row, column] is for the segment from node first_row + row to node first_row + column.
    """
    rows, columns = costs.shape[-2:]
    np.copyto(costs[..., :rows], np.inf, where=np.tri(rows, dtype=bool))
    for node in fixed + 1 - first_row:
        if 0 < node < columns:
            costs[..., :node, node + 1 :] = np.inf


class Chains:
    """The cheapest chains with up to `most` thresholds, for one table of costs or several at once.

    to_end[table, j, a] is the least cost from node a to the end by way of exactly j more thresholds.
    """

    def __init__(self, tables: int, nodes: int, most: int) -> None:
        self.to_end = np.full((tables, most + 1, nodes), np.inf)
        self._next = np.zeros((tables, most + 1, nodes), dtype=np.int64)

    @staticmethod
    def of(table: Floats, fixed: Ints, most: int, rounding: float) -> "Chains":
        """For one whole table, which is changed as `forbid` does."""
        forbid(table, 0, fixed)
        chains = Chains(1, len(table), most)
        step = max(8, _CELLS_AT_ONCE // len(table))
        for first in reversed(range(0, len(table) - 1, step)):
            chains.add_rows(
                first, table[np.newaxis, first : min(first + step, len(table) - 1), first:], rounding
            )
        return chains

    def add_rows(self, first: int, costs: Floats, rounding: float) -> None:
        """Take in costs[table, a - first, b - first]. Runs of rows must come from the last to the first."""
        parallel.checkpoint()
        rows = slice(first, first + costs.shape[1])
        self.to_end[:, 0, rows] = costs[:, :, -1]
        for j in range(1, self.to_end.shape[1]):
            totals = costs + self.to_end[:, j - 1, np.newaxis, first:]
            lowest = totals.min(axis=2, keepdims=True)
            self.to_end[:, j, rows] = lowest[:, :, 0]
            is_tied = totals <= lowest + TIE * np.abs(lowest) + rounding
            self._next[:, j, rows] = first + is_tied.argmax(axis=2)

    def places(self, k: int) -> Ints:
        """The best k places for each table; among ties, the lowest."""
        tables = np.arange(len(self._next))
        nodes = np.zeros((len(tables), k + 1), dtype=np.int64)
        for position in range(k):
            nodes[:, position + 1] = self._next[tables, k - position, nodes[:, position]]
        return nodes[:, 1:] - 1

    def best_through(self, table: Floats, k: int) -> Floats:
        """[position, place]: the least cost of k thresholds that have this place in this position."""
        from_start, through = table[0], []
        for position in range(k):
            through.append(from_start + self.to_end[0, k - 1 - position])
            from_start = (from_start[:, np.newaxis] + table).min(axis=0)
        return np.array(through)[:, 1:-1]
