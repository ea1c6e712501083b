"""L2 on resamples of a small cohort: a fresh search on each."""

from dataclasses import replace
from functools import partial

import numpy as np

from cutwise.losses.pairs import PairLoss
from cutwise.resampling.draws import Draws, runs
from cutwise.runtime import parallel, progress
from cutwise.search import Problem
from cutwise.search.descent import Descent, Point
from cutwise.search.enumeration import with_fixed
from cutwise.search.exploration import explore
from cutwise.tally import Ints

_RESAMPLES_PER_PIECE = 10


def best_places(problem: Problem, draws: Draws, resamples: int) -> Ints:
    """The best k places found for each resample."""
    found = []
    with progress.task("Resampling subjects", resamples) as task:
        work = partial(_piece, problem, draws)
        for points in parallel.distribute(work, runs(resamples, _RESAMPLES_PER_PIECE)):
            found += points
            task.advance(len(points))
    return with_fixed(np.array(found), problem.candidates.fixed)


def _piece(problem: Problem, draws: Draws, resamples: range) -> list[Point]:
    found = []
    for resample in resamples:
        parallel.checkpoint()
        own = replace(problem, tally=problem.tally.take(draws.subjects(resample)))
        found.append(searched(own))
    return found


def searched(problem: Problem) -> Point:
    """The whole search, with fewer tries. A descent from the fitted thresholds would cling to them."""
    candidates = problem.candidates
    descent = Descent(PairLoss(problem.tally, candidates.cuts, problem.measure).tabulate().screen, candidates)
    return explore(descent, problem, most_kicks=3)[0]
