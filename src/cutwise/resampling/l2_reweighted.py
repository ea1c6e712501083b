"""L2 on resamples by reweighting.

To first order, a resample moves L2 by twice the move in the mean of the subjects' own mean misfits. So one
pass scores a set of thresholds for all the resamples at once, and they share a growing pool of sets.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from cutwise.losses import Measure
from cutwise.losses.pairs import PairLoss
from cutwise.resampling.draws import MOST_SUBJECTS_DRAWN_SINGLY, Draws, runs
from cutwise.resampling.l2 import searched
from cutwise.runtime import parallel, progress
from cutwise.search import Problem
from cutwise.search.descent import Point
from cutwise.search.enumeration import with_fixed
from cutwise.tally import Floats, Ints, Tally

_BLOCKS_PER_PIECE = 8
_SETS_PER_PIECE = 256
_POINTS_WIDENED_PER_ROUND = 24
_MOST_ROUNDS = 16
_SCOUTS = 40
_SCOUT_SIZE = 400


def best_places(problem: Problem, fitted: Point, draws: Draws, resamples: int) -> Ints:
    """The best k places found for each resample."""
    candidates = problem.candidates
    counts = draws.counts(range(resamples))
    weights = 2 * counts / (counts * draws.sizes).sum(axis=1, keepdims=True) - 1 / len(problem.tally)
    best, lowest = np.zeros((resamples, problem.free), dtype=np.int64), np.full(resamples, np.inf)
    starts = [fitted, *_other_valleys(problem, draws)]
    pool: set[Point] = set()
    widened: set[Point] = set()
    # The more subjects, the less their thresholds move, and the more each step costs to try.
    steps = (1, 2, 4, 8) if len(problem.tally) < 20_000 else (1, 3)
    with parallel.one_blas_thread(), progress.task("Resampling subjects"):
        for _ in range(_MOST_ROUNDS):
            widened.update(starts)
            near = {point for start in starts for point in around(start, steps, problem)}
            if new := sorted(near - pool):
                pool.update(new)
                sums = _unit_sums(problem, with_fixed(np.array(new), candidates.fixed), draws)
                for run in runs(resamples, 1024):
                    losses, own = weights[run.start : run.stop] @ sums.T, slice(run.start, run.stop)
                    is_better = losses.min(axis=1) < lowest[own]
                    best[own][is_better] = np.array(new)[losses.argmin(axis=1)[is_better]]
                    lowest[own] = np.minimum(lowest[own], losses.min(axis=1))
            popular = Counter(map(tuple, best.tolist())).most_common()
            starts = [point for point, _ in popular if point not in widened][:_POINTS_WIDENED_PER_ROUND]
            if not starts:
                break
    return with_fixed(best, candidates.fixed)


def _other_valleys(problem: Problem, draws: Draws) -> list[Point]:
    """What fresh searches find on some resamples, cut down to a size that is quick but strays further."""
    random = np.random.default_rng(draws.seed)
    parts = (
        replace(problem, tally=problem.tally.take(random.permutation(draws.subjects(resample))[:_SCOUT_SIZE]))
        for resample in range(_SCOUTS if len(problem.tally) <= MOST_SUBJECTS_DRAWN_SINGLY else _SCOUTS // 5)
    )
    return list(parallel.distribute(searched, parts))


def around(point: Point, steps: tuple[int, ...], problem: Problem) -> Iterator[Point]:
    """`point`, and the moves together of one threshold, of two neighbours, and of all from one on."""
    yield point
    size, count, taken = len(problem.candidates), len(point), set(problem.candidates.fixed.tolist())
    spans = {(first, min(end, count)) for first in range(count) for end in (first + 1, first + 2, count)}
    for first, end in spans:
        for step in (*steps, *(-step for step in steps)):
            moved = [
                min(max(place + step * (first <= at < end), 0), size - 1) for at, place in enumerate(point)
            ]
            if len(set(moved) - taken) == count:
                yield tuple(sorted(moved))


def _unit_sums(problem: Problem, sets: Ints, draws: Draws) -> Floats:
    """[set, unit]: the sum of the mean misfits of the unit's subjects."""
    used = np.unique(sets)
    cuts, sets = problem.candidates.cuts[used], np.searchsorted(used, sets)
    edges = [draws.edges[first : last + 1] for first, last in pairwise(draws.blocks.tolist())]
    set_runs = runs(len(sets), _SETS_PER_PIECE if len(edges) == 1 else len(sets))
    pieces = (
        (
            [(problem.tally.take(draws.order[own[0] : own[-1]]), own[:-1] - own[0]) for own in blocks],
            sets[run.start : run.stop],
        )
        for blocks in (
            edges[first : first + _BLOCKS_PER_PIECE] for first in range(0, len(edges), _BLOCKS_PER_PIECE)
        )
        for run in set_runs
    )
    parts = list(parallel.distribute(partial(_piece, cuts, problem.measure), pieces))
    return np.concatenate(parts, axis=0 if len(edges) == 1 else 1)


def _piece(cuts: Ints, measure: Measure, piece: tuple[list[tuple[Tally, Ints]], Ints]) -> Floats:
    blocks, sets = piece
    sums = []
    for block, starts in blocks:
        parallel.checkpoint()
        sums.append(np.add.reduceat(PairLoss(block, cuts, measure).by_subject(sets), starts, axis=1))
    return np.hstack(sums)
