"""Rule out candidates for L1 of order 2, a block at a time.

The candidates are cut into blocks, and an *edge* stands for all the segments from one block to another. An
edge goes if even the cheapest chain of lower bounds through it costs more than a known set. Then the blocks
are halved.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cutwise.runtime.jit import kernel
from cutwise.search.candidates import Candidates
from cutwise.tally import Floats, Ints


@dataclass(frozen=True)
class Blocks:
    """`ends` has the first and last node of each block, rising. `edges` has sorted pairs of blocks.

    The start of the curves, their end and each fixed place are blocks by themselves.
    """

    ends: Ints
    edges: Ints

    @staticmethod
    def starting_at(places: Ints, candidates: Candidates) -> "Blocks":
        last, walls = len(candidates) + 1, candidates.fixed + 1
        firsts = np.unique(np.concatenate(([0, 1, last], places + 1, walls, walls + 1)))
        ends = np.column_stack((firsts, np.append(firsts[1:] - 1, last)))
        tails, heads = np.triu_indices(len(ends))
        jumps = np.searchsorted(walls, firsts[tails], "right") < np.searchsorted(walls, firsts[heads])
        return Blocks(ends, np.column_stack((tails, heads))[~jumps & (firsts[tails] < ends[heads, 1])])

    @property
    def widths(self) -> Ints:
        return self.ends[:, 1] - self.ends[:, 0] + 1

    def places(self) -> Ints:
        """All the places in the blocks."""
        widths = self.widths
        nodes = np.repeat(self.ends[:, 1] + 1 - np.cumsum(widths), widths) + np.arange(widths.sum())
        return np.asarray(nodes[1:-1] - 1)

    def reaches(self) -> Ints:
        """With the nodes in the blocks numbered afresh: the first and the last that each has an edge to."""
        widths, (tails, heads) = self.widths, self.edges.T
        lasts, reaches = np.cumsum(widths) - 1, np.tile([widths.sum(), 0], (len(widths), 1))
        np.minimum.at(reaches[:, 0], tails, (lasts - widths + 1)[heads])
        np.maximum.at(reaches[:, 1], tails, lasts[heads])
        return np.repeat(reaches, widths, axis=0)

    def middles(self) -> Ints:
        """A place in each block but the first and the last."""
        return np.asarray(self.ends[1:-1].sum(axis=1) // 2 - 1)

    def halved(self) -> "Blocks":
        first, last = self.ends.T
        middle = (first + last) // 2
        halves = np.column_stack((first, middle, middle + 1, last)).reshape(-1, 2)
        ends = halves[halves[:, 0] <= halves[:, 1]]
        offsets = np.concatenate(([0], np.cumsum(1 + (first < last))))
        edges = np.empty((4 * len(self.edges), 2), dtype=np.int64)
        return Blocks(ends, edges[: _fill_halves(self.edges, offsets, ends, edges)])

    def narrowed(self, bounds: Floats, ceilings: Mapping[int, float]) -> tuple["Blocks", Floats]:
        """Only the edges on a chain whose bounds stay within the ceiling for its number of thresholds.

        Also [position, block]: the least excess over its ceiling of a chain with that threshold there.
        """
        forward, backward = np.full((2, len(self.ends), max(ceilings) + 2), np.inf)
        forward[0, 0], excesses = 0, bounds.copy()
        for k, ceiling in ceilings.items():
            backward[-1, k + 1] = -ceiling
        _add_cheapest_chains(self.edges, excesses, forward, backward)
        edges, is_used = self.edges[excesses <= 0], np.zeros(len(self.ends), dtype=bool)
        is_used[edges] = True
        return Blocks(self.ends[is_used], (np.cumsum(is_used) - 1)[edges]), (forward + backward)[is_used].T


@kernel
def _add_cheapest_chains(edges: Ints, costs: Floats, forward: Floats, backward: Floats) -> None:
    """Make each cost that of the cheapest chain through its edge. The tables are [block, position]."""
    positions = forward.shape[1] - 1
    for edge in range(len(edges)):
        tail, head = np.uint64(edges[edge, 0]), np.uint64(edges[edge, 1])
        for at in range(positions):
            cost = forward[tail, at] + costs[edge]
            forward[head, at + 1] = cost if cost < forward[head, at + 1] else forward[head, at + 1]
    for edge in range(len(edges) - 1, -1, -1):
        tail, head, least = np.uint64(edges[edge, 0]), np.uint64(edges[edge, 1]), np.inf
        for at in range(positions - 1, -1, -1):
            cost = backward[head, at + 1] + costs[edge]
            backward[tail, at] = cost if cost < backward[tail, at] else backward[tail, at]
            least = forward[tail, at] + cost if forward[tail, at] + cost < least else least
        costs[edge] = least


@kernel
def _fill_halves(edges: Ints, offsets: Ints, ends: Ints, halves: Ints) -> int:
    """Block b has become the blocks from offsets[b] to before offsets[b + 1]. Give the number of edges."""
    first = count = 0
    for end in range(1, len(edges) + 1):
        if end < len(edges) and edges[end, 0] == edges[first, 0]:
            continue
        for tail in range(offsets[edges[first, 0]], offsets[edges[first, 0] + 1]):
            for edge in range(first, end):
                for head in range(offsets[edges[edge, 1]], offsets[edges[edge, 1] + 1]):
                    if ends[tail, 0] < ends[head, 1]:
                        halves[count, 0], halves[count, 1] = tail, head
                        count += 1
        first = end
    return count
