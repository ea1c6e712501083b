"""L2: the proved optimum, by trying every set of thresholds."""

import math
from itertools import chain, combinations, islice

import numpy as np
from numpy.typing import NDArray

from cutwise.errors import CutwiseError
from cutwise.losses.pairs import PairLoss, seconds_per_set
from cutwise.runtime import progress
from cutwise.search.problem import TIE, Found, Problem, first_lowest
from cutwise.tally import Floats, Ints

_LONGEST_PROOF_SECONDS = 120
_SECONDS_PER_BATCH = 0.2


def count_sets(problem: Problem) -> int:
    return math.comb(len(problem.candidates) - len(problem.fixed), problem.free)


def enumerate_l2(problem: Problem) -> Found:
    total, each = count_sets(problem), _seconds_per_set(problem)
    if total > _LONGEST_PROOF_SECONDS / each:
        how_many = f"{total:,}" if total < 10**15 else f"over 10^{len(str(total)) - 1}"
        raise CutwiseError(
            f"An exact proof for L2 must try {how_many} sets of thresholds, which cannot be afforded: "
            f"the limit for this cohort is {int(_LONGEST_PROOF_SECONDS / each):,}. Use the default method, "
            "a smaller k, fewer candidates or L1."
        )
    return try_every_set(problem)


def try_every_set(problem: Problem) -> Found:
    candidates, total, each = problem.candidates, count_sets(problem), _seconds_per_set(problem)
    loss = PairLoss(problem.tally, candidates.cuts, problem.measure).tabulate()
    choices = combinations(candidates.free.tolist(), problem.free)
    sets, values = np.empty((0, problem.k), dtype=np.int64), np.empty(0)
    with progress.task("Trying every set of thresholds", total) as task:
        while batch := list(islice(choices, max(2, int(_SECONDS_PER_BATCH / each)))):
            free = np.fromiter(chain.from_iterable(batch), np.int64).reshape(len(batch), problem.free)
            new = with_fixed(free, candidates.fixed)
            sets, values = np.concatenate((sets, new)), np.concatenate((values, loss.screen(new)))
            close = _close_to_lowest(loss, values)
            sets, values = sets[close], values[close]
            task.advance(len(batch))
        return Found(candidates.thresholds(sets[confirmed_best(loss, sets, values)]), optimal=True)


def _seconds_per_set(problem: Problem) -> float:
    return 2e-6 + seconds_per_set(len(problem.tally), problem.k, problem.measure)


def with_fixed(free: Ints, fixed: Ints) -> Ints:
    """Rising rows of the free places and the fixed ones."""
    if not len(fixed):
        return free
    return np.sort(np.hstack((free, np.broadcast_to(fixed, (len(free), len(fixed))))), axis=1)


def confirmed_best(loss: PairLoss, sets: Ints, screened: Floats) -> int:
    """The row with the lowest loss, close calls settled by the definition; among ties, the lowest set."""
    close = np.flatnonzero(_close_to_lowest(loss, screened))
    if len(close) == 1:
        return int(close[0])
    close = close[np.lexsort(sets[close].T[::-1])]
    values, nothing = [], TIE**2 * loss.scale
    for row in close:
        values.append(loss.value(sets[row]))
        if values[-1] <= nothing:
            break
    return int(close[first_lowest(np.array(values), nothing)])


def _close_to_lowest(loss: PairLoss, screened: Floats) -> NDArray[np.bool_]:
    # Where two summarised curves coincide, screening errs by the root of its rounding error.
    lowest, error = screened.min(), (1e-13 * loss.scale) ** 0.5
    return np.asarray(screened <= (lowest**0.5 + 2 * error) ** 2 * (1 + 1e-9))
