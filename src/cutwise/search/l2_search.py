"""L2: a search that starts from the L1 optima, since L2 does not split into segments."""

from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from cutwise import progress
from cutwise.losses.blocks import BlockLoss, KeptBlockLoss, random_blocks
from cutwise.losses.pairs import PairLoss
from cutwise.search.descent import Descent, Point
from cutwise.search.enumeration import confirmed_best, count_sets, try_every_set, with_fixed
from cutwise.search.l1_optimum import optima
from cutwise.search.problem import Found, Problem
from cutwise.tally import Ints

MOST_SUBJECTS_ON_ALL_PAIRS = 2000
_MOST_SETS_ENUMERATED = 2000
_BLOCKS_EXPLORED = 16
_CANDIDATES_FOR_STARTS = 96
_FAR_PLACES = 32
_MOST_STARTS = 60


def search(problem: Problem) -> Found:
    if len(problem.tally) > MOST_SUBJECTS_ON_ALL_PAIRS:
        return search_by_blocks(problem)
    if count_sets(problem) <= _MOST_SETS_ENUMERATED:
        return try_every_set(problem)
    return search_on_all_pairs(problem)


def search_on_all_pairs(problem: Problem) -> Found:
    candidates = problem.candidates
    with progress.task("Searching for thresholds"):
        loss = PairLoss(problem.tally, candidates.cuts, problem.measure).tabulate()
        descent = Descent(loss.screen, candidates)
        _explore(descent, problem, _starts(problem))
        sets = with_fixed(np.array(list(descent.known)), candidates.fixed)
        best = confirmed_best(loss, sets, np.array(list(descent.known.values())))
    return Found(candidates.thresholds(sets[best]))


def search_by_blocks(problem: Problem) -> Found:
    """Explore on a few blocks of subjects, then let all the blocks choose and adjust."""
    tally, candidates, measure = problem.tally, problem.candidates, problem.measure
    blocks = random_blocks(tally, problem.seed)
    with progress.task("Searching for thresholds, by blocks of subjects"):
        few = blocks[:_BLOCKS_EXPLORED]
        starts = _starts(problem, np.concatenate(few))
        descent = Descent(KeptBlockLoss(tally, candidates.cuts, measure, few).screen, candidates)
        minima = _explore(descent, problem, starts)
        if len(blocks) > len(few):
            descent = Descent(BlockLoss(tally, candidates.cuts, measure, blocks).screen, candidates)
            minima = descent.ranked(minima)
            # Each round passes over the whole cohort, so rounds are few and wide.
            for stride in _strides(len(candidates) // 256, 8):
                minima = descent.settle(minima[:1], [stride * step for step in (1, 2, 3, 4, 6, 9)], [stride])
    return Found(candidates.thresholds([*minima[0], *candidates.fixed]))


def _starts(problem: Problem, subjects: Ints | None = None) -> list[Point]:
    """The subsets of the coarse L1 optima with k, k + 1 and k + 2 thresholds."""
    candidates = problem.candidates
    places = candidates.spread(max(_CANDIDATES_FOR_STARTS, 4 * problem.k))
    coarse = candidates.only(places)
    if subjects is not None:
        coarse = replace(coarse, tally=problem.tally.take(subjects))
    starts: list[Point] = []
    for best in optima(coarse, problem.measure, range(problem.k, min(problem.k + 2, len(coarse)) + 1)):
        free = np.setdiff1d(places[best], candidates.fixed).tolist()
        starts += islice(combinations(free, problem.free), _MOST_STARTS)
    return starts


def _explore(descent: Descent, problem: Problem, starts: list[Point]) -> list[Point]:
    """Local minima, best first."""
    candidates = problem.candidates
    size = len(candidates)
    far = candidates.spread(max(_FAR_PLACES, 2 * problem.k)).tolist()
    minima = _descend(descent, descent.ranked(starts)[:4], size)
    left: set[Point] = set()
    while minima[0] not in left:
        best = minima[0]
        left.add(best)
        minima = descent.ranked(minima + _descend(descent, _jumps(descent, best, far), size))
    # On a fine scale the loss is jagged, so the best valleys get a close look.
    rivals = [point for point in minima[:3] if descent.known[point] <= 1.03 * descent.known[minima[0]]]
    for stride in _strides(size // 256, 4):
        rivals = descent.settle(rivals, [stride * s for s in range(1, 13)], [stride * s for s in (1, 2, 4)])
    return descent.ranked(rivals + minima)[:8]


def _jumps(descent: Descent, point: Point, far: list[int]) -> list[Point]:
    """The most promising ways to move one threshold to another valley."""
    lines = [list(descent.moved(point, position, far)) for position in range(len(point))]
    descent.learn(near for line in lines for near in line)
    bottoms = []
    for position, line in enumerate(lines):
        rest = set(point) - {point[position]}
        line = sorted({*line, point}, key=lambda near, rest=rest: min(set(near) - rest))
        values = [np.inf, *(descent.known[near] for near in line), np.inf]
        bottoms += [
            near
            for at, near in enumerate(line)
            if near != point and values[at] > values[at + 1] <= values[at + 2]
        ]
    return descent.ranked(bottoms)[:8]


def _descend(descent: Descent, points: list[Point], size: int) -> list[Point]:
    """Descend with shrinking steps, and drop the points that fall too far behind."""
    margin = 1.0
    for stride in _strides(size // 24, 2):
        if not points or stride < size // 1000:
            break
        points = descent.settle(points, [stride], [])
        lowest = min(descent.known.values())
        points = [point for point in points if descent.known[point] <= lowest * (1.03 + margin)]
        margin /= 3
    return points


def _strides(first: int, factor: int) -> list[int]:
    strides = [max(first, 1)]
    while strides[-1] > 1:
        strides.append(max(strides[-1] // factor, 1))
    return strides
