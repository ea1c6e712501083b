"""The sets of free thresholds that the search may choose from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cutwise.runtime import memory
from cutwise.tally import Floats, Ints, Tally

MOST_FREE = 3
# Every observed value is tried while the work stays within these. Glucose in whole mg/dL does.
_MOST_SETS = 4_000_000
_MOST_CANDIDATES = 2000
_MOST_SHARES = 20_000_000
# Otherwise the candidates divide the mean time into this many equal parts, by the number of free thresholds.
_PARTS = {1: 200, 2: 200, 3: 100}
_SLACK = 1e-12


@dataclass(frozen=True, eq=False)
class Candidates:
    """Rising cuts of a tally, with the mean share of time below each.

    Each lies `min_share` or more from the ends and from the fixed thresholds. `observed` is how many such
    values there were before any thinning.
    """

    cuts: Ints
    below: Floats
    free: int
    min_share: float
    observed: int
    fixed: Ints

    @staticmethod
    def of(tally: Tally, fixed: Ints, free: int, min_share: float, parts: int | None = None) -> "Candidates":
        """`parts` thins the candidates even where that is not needed."""
        time = _mean_time_at_each_value(tally)
        below = np.concatenate(([0], np.cumsum(time)))
        is_allowed = (time > 0) & (below[:-1] > 0)
        for edge in (0, 1, *below[fixed]):
            is_allowed &= (np.abs(below[:-1] - edge) >= min_share - _SLACK) & (below[:-1] != edge)
        cuts = np.flatnonzero(is_allowed)
        whole = Candidates(cuts, below[cuts], free, min_share, len(cuts), fixed)
        is_affordable = len(cuts) <= min(_MOST_CANDIDATES, max(_MOST_SHARES / len(tally), _PARTS[free]))
        if parts is None and is_affordable and whole.count <= _MOST_SETS:
            return whole
        parts = parts or _PARTS[free]
        present = np.flatnonzero(time)
        reached = np.searchsorted(below[present], np.arange(1, parts) / parts - _SLACK)
        cuts = np.intersect1d(cuts, present[reached[reached < len(present)]])
        return replace(whole, cuts=cuts, below=below[cuts])

    @cached_property
    def _following(self) -> Ints:
        """For each candidate, the first that may come after it."""
        far_enough = np.searchsorted(self.below, self.below + self.min_share - _SLACK)
        return np.maximum(far_enough, np.arange(1, len(self.cuts) + 1))

    @cached_property
    def count(self) -> int:
        """The number of allowed sets."""
        starting_at = np.ones(len(self.cuts), dtype=np.int64)
        for _ in range(self.free - 1):
            starting_at = np.append(np.cumsum(starting_at[::-1])[::-1], 0)[self._following]
        return int(starting_at.sum())

    @cached_property
    def runs(self) -> Ints:
        """The allowed sets in lexical order, as places among the m candidates.

        A row (a, b, c) stands for the sets (a, b, c), (a, b, c + 1), ..., (a, b, m - 1). A smaller set is
        filled up at the front with the stand-ins m and m + 1.
        """
        total, following = len(self.cuts), self._following
        if self.free == 3:
            firsts, seconds = np.nonzero(np.arange(total) >= following[:, None])
            runs = np.column_stack((firsts, seconds, following[seconds]))
        elif self.free == 2:
            runs = np.column_stack((np.full(total, total), np.arange(total), following))
        else:
            runs = np.array([[total, total + 1, 0]])
        return np.ascontiguousarray(runs[runs[:, 2] < total], dtype=np.int64)

    def places(self, sets: Ints) -> Ints:
        """A row for each of these sets, numbered in lexical order: the places of its free thresholds."""
        ends = np.cumsum(len(self.cuts) - self.runs[:, 2])
        run = np.searchsorted(ends, sets, side="right")
        return np.column_stack((self.runs[run, 3 - self.free : 2], len(self.cuts) - ends[run] + sets))

    def at_edge(self, places: Ints) -> list[bool]:
        """For each threshold of a set: whether `min_share` forbids the next value on either side of it."""
        stretch = np.searchsorted(self.fixed, self.cuts)

        def can_move(at: int, step: int) -> bool:
            moved = places.copy()
            moved[at] += step
            return bool(
                0 <= moved[at] < len(self.cuts)
                and stretch[moved[at]] == stretch[places[at]]
                and (self._following[moved[:-1]] <= moved[1:]).all()
            )

        return [self.min_share > 0 and not (can_move(at, -1) and can_move(at, 1)) for at in range(self.free)]


def shares_below(tally: Tally, cuts: Ints) -> Floats:
    """A row per subject: the share of its readings below each of the rising cuts."""
    # The search holds a few tables of this size.
    memory.require(40 * len(tally) * len(cuts), "The search for an outcome", "Use fewer subjects.")
    return np.asarray(np.cumsum(tally.counts_in_ranges(cuts)[:, :-1], axis=1) / tally.sizes[:, None])


def _mean_time_at_each_value(tally: Tally) -> Floats:
    time = np.zeros(len(tally.support))
    for part in tally.chunks(8192):
        time += np.bincount(
            part.codes, part.counts() / np.repeat(part.sizes, np.diff(part.offsets)), len(time)
        )
    return time / len(tally)
