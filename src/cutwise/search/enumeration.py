"""L2: the proved optimum, by trying every set of thresholds."""

import math
from itertools import chain, combinations, islice

import numpy as np
from numpy.typing import NDArray

from cutwise.losses.pairs import PairLoss, seconds_per_set
from cutwise.runtime import progress
from cutwise.search.problem import Found, Problem, first_lowest
from cutwise.tally import Floats, Ints

_SECONDS_PER_BATCH = 0.2


def count_sets(problem: Problem) -> int:
    return math.comb(len(problem.candidates) - len(problem.fixed), problem.free)


def try_every_set(problem: Problem) -> Found:
    candidates, total = problem.candidates, count_sets(problem)
    each = 2e-6 + seconds_per_set(len(problem.tally), problem.k, problem.measure)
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
    values = []
    for row in close:
        values.append(loss.value(sets[row]))
        if values[-1] <= loss.error**2:
            break
    return int(close[first_best(loss, np.array(values))])


def first_best(loss: PairLoss, values: Floats) -> int:
    """The first of the losses that tie with the lowest. All that are within rounding of zero are ties."""
    return first_lowest(np.maximum(values, loss.error**2))


def _close_to_lowest(loss: PairLoss, screened: Floats) -> NDArray[np.bool_]:
    return np.asarray(screened <= (max(screened.min() ** 0.5, loss.error) + 2 * loss.error) ** 2 * (1 + 1e-9))
