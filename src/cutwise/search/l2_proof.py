"""L2: the proved optimum, by branch and bound or by trying every set, whichever takes less work.

Work is counted, never timed, so that no answer depends on the machine. A unit is about a nanosecond.
"""

import math
from functools import partial

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.losses.lanes import WIDTH, padded
from cutwise.losses.pair_bound import rounding_per_factor
from cutwise.losses.pairs import PairLoss, seconds_per_set
from cutwise.runtime import memory, parallel, progress
from cutwise.search import l2_search
from cutwise.search.branching import Branch, Target, advance
from cutwise.search.candidates import Candidates
from cutwise.search.enumeration import count_sets, first_best, try_every_set
from cutwise.search.paths import all_paths
from cutwise.search.problem import LONGEST_PROOF_SECONDS, Found, Problem
from cutwise.tally import Ints

# The default begins a proof that should take this much, and gives up after some times as much.
_WORK_UNASKED = 1e9
_OVERRUN = 5
# Below this, trying every set is over before the kernels of the other proof are loaded.
_TRIFLING_WORK = 2e7
# Any search would try this many sets.
_SETS_SEARCHED = 2000
_MOST_EDGES_UNASKED, _MOST_EDGES = 1.5e6, 3.2e7
# Rounds are the same on any number of cores, so a budget runs out at the same point.
_BRANCHES_PER_ROUND = 8
_LEAST_STRETCH, _MOST_STRETCH = 2e6, 4e7
_WORK_PER_RIVAL = 1e5


def best_found(problem: Problem) -> Found:
    """The default: a proof where one is cheap, and otherwise a search."""
    trying, branching = _work_of_trying(problem), _work_of_branching(problem, _MOST_EDGES_UNASKED)
    is_few = count_sets(problem) <= _SETS_SEARCHED and len(problem.tally) <= l2_search.MOST_ON_ALL_PAIRS
    if is_few or trying <= min(max(branching, _TRIFLING_WORK), _WORK_UNASKED):
        return try_every_set(problem)
    candidates = problem.candidates
    if branching > _WORK_UNASKED:
        return l2_search.search(problem)
    loss = PairLoss(problem.tally, candidates.cuts, problem.measure).tabulate()
    start = l2_search.quick_start(problem, loss)
    best, is_proved = branch_and_bound(loss, candidates, start, _OVERRUN * _WORK_UNASKED)
    if not is_proved:
        best = min(best, _searched(problem), key=loss.value)
    return Found(candidates.thresholds(best), optimal=is_proved)


def prove(problem: Problem) -> Found:
    trying, branching = _work_of_trying(problem), _work_of_branching(problem, _MOST_EDGES)
    remedy = "Use the default method, a smaller k, fewer candidates or L1."
    if proof_seconds(problem) is None:
        raise CutwiseError(
            f"An exact proof of L2 for {problem.free} free thresholds among {len(problem.candidates):,} "
            f"candidates, on {len(problem.tally):,} subjects, cannot be afforded: it would take over "
            f"{LONGEST_PROOF_SECONDS // 60} minutes of one core. {remedy}"
        )
    if trying <= max(branching, _TRIFLING_WORK):
        return try_every_set(problem)
    candidates, subjects = problem.candidates, len(problem.tally)
    memory.require(
        100 * _edges(problem)
        + 48 * subjects * len(candidates)
        + 8 * subjects**2 * (4 + parallel.thread_count()),
        "The proof",
        remedy,
    )
    start = _searched(problem)
    loss = PairLoss(problem.tally, candidates.cuts, problem.measure)
    best, is_proved = branch_and_bound(loss, candidates, start, _OVERRUN * LONGEST_PROOF_SECONDS * 1e9)
    if not is_proved:
        raise CutwiseError(f"The proof of L2 took far more work than foreseen, and was given up. {remedy}")
    return Found(candidates.thresholds(best), optimal=True)


def proof_seconds(problem: Problem) -> float | None:
    """Roughly the time of `prove` on one core, or None if it would refuse."""
    seconds = min(_work_of_trying(problem), _work_of_branching(problem, _MOST_EDGES)) / 1e9
    return seconds if seconds <= LONGEST_PROOF_SECONDS else None


def branch_and_bound(loss: PairLoss, candidates: Candidates, start: Ints, budget: float) -> tuple[Ints, bool]:
    """The best places known when the work ends, and whether they are proved. `start` is the first best."""
    k, grid, pairs = len(start), loss.measure.grid, loss.for_kernels()
    rounding, unit = rounding_per_factor(pairs, k, grid), (loss.pair_weight * (grid + 1)) ** 0.5
    rivals = {tuple(start.tolist()): loss.value(start)}
    branches, spent = [Branch(all_paths(candidates, k), 0)], 0.0
    with progress.task("Proving the optimum", 1) as task:
        while True:
            sets, root = sorted(rivals), min(rivals.values()) ** 0.5
            best = np.array(sets[first_best(loss, np.array([rivals[own] for own in sets]))])
            if not branches or spent >= budget:
                return best, not branches
            unbeatable = best + 1 if root <= loss.error else best[:0]
            target = Target(root * unit, loss.error * unit, rounding, candidates.fixed + 1, unbeatable)
            work = partial(
                advance, pairs, k, grid, target, min(max(spent / 40, _LEAST_STRETCH), _MOST_STRETCH)
            )
            taken, branches = branches[-_BRANCHES_PER_ROUND:], branches[:-_BRANCHES_PER_ROUND]
            for stretch in parallel.on_threads(work, taken):
                new = {*map(tuple, (stretch.rivals - 1).tolist())}.difference(rivals)
                rivals |= {own: loss.value(np.array(own)) for own in new}
                branches += stretch.branches
                spent += stretch.work + _WORK_PER_RIVAL * len(new)
            task.advance(1 - sum(0.5**branch.depth for branch in branches) - task.done)


def _searched(problem: Problem) -> Ints:
    return np.searchsorted(problem.candidates.values, l2_search.search(problem).thresholds)


def _work_of_trying(problem: Problem) -> float:
    each = 2e-6 + seconds_per_set(len(problem.tally), problem.k, problem.measure)
    return float(min(count_sets(problem), 10**30) * each * 1e9)


def _work_of_branching(problem: Problem, most_edges: float) -> float:
    """A fit to the work on public glucose cohorts, most of which lies within a factor of 2."""
    if problem.measure.p != 2 or _edges(problem) > most_edges:
        return math.inf
    tiles, free = padded(len(problem.tally)) // WIDTH, problem.free
    growth = 3.8 ** (free - 2) * 2.4 ** max(free - 5, 0)
    edges = 2.8 * growth * len(problem.candidates) ** 2 + _edges(problem)
    per_bound = tiles * (14 * problem.measure.grid + (problem.k + 4) * 130 * tiles)
    return float(edges * (20 + 16 * tiles) + 90 * growth * per_bound)


def _edges(problem: Problem) -> float:
    return max(problem.k - 1, 1) * len(problem.candidates) ** 2 / 2
