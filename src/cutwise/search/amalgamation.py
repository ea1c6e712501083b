"""Principal amalgamation: merge the neighbouring bins that change Bray-Curtis dissimilarities least.

The criterion is the sum over pairs of subjects of the squared change from one merge alone, each pair
weighted as in L2. It ignores the Wasserstein losses, which only score the outcome.
"""

from functools import cache

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.runtime import memory
from cutwise.runtime.jit import kernel
from cutwise.search.aggregation import remove_down_to
from cutwise.search.problem import Found, Problem
from cutwise.tally import Floats, Ints

_MOST_SUBJECTS = 20_000


def search(problem: Problem) -> Found:
    tally = problem.tally.normalised()
    if not 2 <= len(tally) <= _MOST_SUBJECTS:
        raise CutwiseError(
            f"Principal amalgamation compares all pairs of subjects, and takes from 2 to "
            f"{_MOST_SUBJECTS:,} of them, not {len(tally):,}. Use the default method."
        )
    candidates = problem.candidates.for_stepwise()
    memory.require(24 * len(tally) * len(candidates), "The table of bins", "Give fewer candidates.")
    below = np.zeros((len(candidates) + 2, len(tally)), dtype=np.int64)
    np.cumsum(tally.counts_in_ranges(candidates.cuts).T, axis=0, out=below[1:])

    # A merge changes only the criteria of its two neighbours.
    @cache
    def criterion(before: int, node: int, after: int) -> float:
        return _squared_changes(
            (below[node] - below[before]) / tally.sizes,
            (below[after] - below[node]) / tally.sizes,
            tally.each_weight,
        )

    def criteria(places: Ints) -> Floats:
        nodes = [0, *(places + 1).tolist(), len(below) - 1]
        return np.array([criterion(*nodes[at : at + 3]) for at in range(len(places))])

    return remove_down_to(problem.k, candidates, criteria, 0.0)


@kernel
def _squared_changes(lower: Floats, upper: Floats, weights: Floats) -> float:
    """A merge hides only differences of opposite sign, and of those the smaller."""
    total = 0.0
    for i in range(len(lower)):
        for j in range(i):
            first, second = lower[i] - lower[j], upper[i] - upper[j]
            hidden = abs(first) if abs(first) < abs(second) else abs(second)
            total += hidden * hidden * (first * second < 0) * (weights[i] * weights[j])
    return total
