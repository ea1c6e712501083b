"""The search for L2, which proves nothing: on all pairs of subjects, or by blocks of them."""

import numpy as np

from cutwise.losses.blocks import BlockLoss, KeptBlockLoss, random_blocks
from cutwise.losses.pairs import PairLoss
from cutwise.runtime import progress
from cutwise.search.descent import Descent, Point
from cutwise.search.dips import explore_finely
from cutwise.search.enumeration import confirmed_best, with_fixed
from cutwise.search.exploration import explore, polished, strides, valleys_of
from cutwise.search.problem import Found, Problem
from cutwise.search.valleys import follow
from cutwise.tally import Ints

MOST_ON_ALL_PAIRS = 2000
_MOST_EXPLORED_WHOLE = 750
_BLOCKS_EXPLORED = 16
_MANY_CANDIDATES = 2000


def search(problem: Problem) -> Found:
    return (search_on_all_pairs if len(problem.tally) <= _MOST_EXPLORED_WHOLE else search_by_blocks)(problem)


def _explore(descent: Descent, problem: Problem, subjects: Ints | None = None) -> list[Point]:
    if len(problem.candidates) > _MANY_CANDIDATES:
        return explore_finely(descent, problem, subjects)
    return explore(descent, problem.candidates, problem, subjects=subjects)


def quick_start(problem: Problem, loss: PairLoss) -> Ints:
    """The bottom of one good valley, which is all that a proof needs to begin with."""
    descent = Descent(loss.screen, problem.candidates)
    best = polished(descent, valleys_of(descent, problem.candidates, problem)[:1], len(problem.candidates))[0]
    return np.sort([*best, *problem.candidates.fixed])


def search_on_all_pairs(problem: Problem) -> Found:
    candidates, tally = problem.candidates, problem.tally
    # The kernel skips the thresholds that a run of subjects never reach.
    by_highest = tally.take(np.argsort(tally.codes[tally.offsets[1:] - 1], kind="stable"))
    with progress.task("Searching for thresholds"):
        loss = PairLoss(by_highest, candidates.cuts, problem.measure).tabulate()
        descent = Descent(loss.screen, candidates)
        _explore(descent, problem)
        sets = with_fixed(np.array(list(descent.known)), candidates.fixed)
        best = confirmed_best(loss, sets, np.array(list(descent.known.values())))
    return Found(candidates.thresholds(sets[best]))


def search_by_blocks(problem: Problem) -> Found:
    """Explore on a few blocks of subjects, then let all the pairs, or all the blocks, choose and adjust."""
    tally, candidates, measure = problem.tally, problem.candidates, problem.measure
    blocks = random_blocks(tally, problem.seed)
    with progress.task("Searching for thresholds, by blocks of subjects"):
        few = blocks[:_BLOCKS_EXPLORED]
        descent = Descent(KeptBlockLoss(tally, candidates.cuts, measure, few).screen, candidates)
        best = (minima := _explore(descent, problem, np.concatenate(few)))[0]
        if len(tally) <= MOST_ON_ALL_PAIRS:
            descent = Descent(PairLoss(tally, candidates.cuts, measure).tabulate().screen, candidates)
            best = polished(descent, descent.ranked(minima)[:2], len(candidates))[0]
        elif len(blocks) > len(few):
            descent = Descent(BlockLoss(tally, candidates.cuts, measure, blocks).screen, candidates)
            best = descent.best(minima)
            # Each round passes over the whole cohort, so rounds are few and wide.
            for stride in strides(len(candidates) // 256, 8):
                [best] = follow(descent, [best], stride, 6)
    return Found(candidates.thresholds([*best, *candidates.fixed]))
