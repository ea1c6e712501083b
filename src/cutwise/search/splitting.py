"""Stepwise splitting: start with no free threshold, and add the one that helps most, again and again."""

from collections.abc import Callable

import numpy as np

from cutwise.losses.pairs import PairLoss
from cutwise.losses.segments import segment_costs
from cutwise.runtime import progress
from cutwise.search.candidates import Candidates
from cutwise.search.enumeration import confirmed_best, with_fixed
from cutwise.search.problem import Found, Problem, Step, first_lowest
from cutwise.tally import Ints

# From the places in use and the open ones: the index of the best open one, and the loss with it.
_Chooser = Callable[[Ints, Ints], tuple[int, float]]


def search(problem: Problem) -> Found:
    candidates = problem.candidates.for_stepwise()
    choose = (_by_l1 if problem.measure.name == "L1" else _by_l2)(problem, candidates)
    places, path = candidates.fixed, []
    with progress.task("Adding thresholds", problem.free) as task:
        while len(places) < problem.k:
            others = np.delete(np.arange(len(candidates)), places)
            chosen, loss = choose(places, others)
            places = np.union1d(places, others[[chosen]])
            path.append(Step("add", candidates.threshold(int(others[chosen])), len(places), max(loss, 0.0)))
            task.advance()
    return Found(candidates.thresholds(places), path=tuple(path))


def _by_l1(problem: Problem, candidates: Candidates) -> _Chooser:
    costs = segment_costs(problem.tally, candidates.cuts, problem.measure)

    def choose(places: Ints, others: Ints) -> tuple[int, float]:
        nodes, table = np.concatenate(([0], places + 1, [len(candidates) + 1])), costs.table
        at = np.searchsorted(nodes, others + 1)
        before, after = nodes[at - 1], nodes[at]
        changes = table[before, others + 1] + table[others + 1, after] - table[before, after]
        values = table[nodes[:-1], nodes[1:]].sum() + changes
        chosen = first_lowest(values, costs.rounding)
        return chosen, float(values[chosen])

    return choose


def _by_l2(problem: Problem, candidates: Candidates) -> _Chooser:
    loss = PairLoss(problem.tally, candidates.cuts, problem.measure).tabulate()

    def choose(places: Ints, others: Ints) -> tuple[int, float]:
        sets = with_fixed(others[:, np.newaxis], places)
        chosen = confirmed_best(loss, sets, loss.screen(sets))
        return chosen, loss.value(sets[chosen])

    return choose
