"""How far L2's thresholds could be moved by kinds of subject that the cohort happens to lack.

L2 has long, flat valleys, and a few extreme subjects decide where in them the minimum lies. No resample can
hold a subject that is more extreme than the cohort's own, so resampling alone gives intervals that are
too narrow.
"""

import math
from itertools import product

import numpy as np

from cutwise.losses.pairs import PairLoss
from cutwise.resampling.l2_reweighted import around
from cutwise.runtime import progress
from cutwise.search import Problem
from cutwise.search.descent import Descent, Point
from cutwise.search.enumeration import with_fixed
from cutwise.tally import Ints

# The margin shrinks as 1 / n, while the cost of a step grows as n ** 2.
_MOST_SUBJECTS = 1000
# An absent subject's misfit, in those of the worst one present. Chosen by simulation, for 95% coverage.
_ABSENT_MISFIT = 2
_STEPS = (1, 2, 4, 16)
_MOST_ROUNDS = 60


def applies(loss_name: str, subjects: int) -> bool:
    return loss_name == "L2" and subjects <= _MOST_SUBJECTS


def plausible_places(problem: Problem, fitted: Point, resampled: Ints, level: float) -> Ints:
    """Rows of free places whose loss is within the margin of the fitted one's, as far out as were found."""
    candidates = problem.candidates
    loss = PairLoss(problem.tally, candidates.cuts, problem.measure).tabulate()
    misfits = loss.by_subject(with_fixed(np.array([fitted]), candidates.fixed))[0]
    # A share this large can be absent by chance (the rule of three). Each subject is in 2 / n of the pairs.
    absent = -math.log(1 - level) / len(misfits)
    limit = misfits.mean() + 2 * absent * _ABSENT_MISFIT * misfits.max()
    descent = Descent(loss.screen, candidates)
    ends = dict.fromkeys(product(range(len(fitted)), (-1, 1)), fitted)
    near, widened = {fitted, *map(tuple, resampled.tolist())}, set[Point]()
    with progress.task("Allowing for absent subjects"):
        for _ in range(_MOST_ROUNDS):
            descent.learn([fitted, *near])
            within = [point for point in near if descent.known[point] <= limit]
            for (at, side), end in ends.items():
                # Among equally far points, the lowest loss leaves most room for the next step.
                ends[at, side] = min((-side * p[at], descent.known[p], p) for p in (end, *within))[2]
            if not (starts := set(ends.values()) - widened):
                break
            widened |= starts
            near = {point for start in starts for point in around(start, _STEPS, problem)}
    return np.array([fitted, *ends.values()])
