"""Stepwise aggregation: start with every candidate, and remove the one that costs least, again and again."""

from collections.abc import Callable

import numpy as np

from cutwise.losses.pairs import PairLoss
from cutwise.losses.removal import losses_without_each
from cutwise.losses.segments import segment_costs
from cutwise.runtime import progress
from cutwise.search.candidates import Candidates
from cutwise.search.problem import Found, Problem, Step, first_lowest
from cutwise.tally import Floats, Ints


def search(problem: Problem) -> Found:
    candidates, measure = problem.candidates.for_stepwise(), problem.measure
    if measure.name == "L2":
        loss = PairLoss(problem.tally, candidates.cuts, measure)
        return remove_down_to(
            problem.k, candidates, lambda places: losses_without_each(loss, places), 1e-24 * loss.scale
        )
    costs = segment_costs(problem.tally, candidates.cuts, measure)

    def without_each(places: Ints) -> Floats:
        nodes = np.concatenate(([0], places + 1, [len(candidates) + 1]))
        segments = costs.table[nodes[:-1], nodes[1:]]
        changes = costs.table[nodes[:-2], nodes[2:]] - segments[:-1] - segments[1:]
        return np.asarray(segments.sum() + changes)

    return remove_down_to(problem.k, candidates, without_each, costs.rounding)


def remove_down_to(
    k: int, candidates: Candidates, criteria: Callable[[Ints], Floats], rounding: float
) -> Found:
    """Remove the free place whose criterion is lowest, until k places are left."""
    places, path = np.arange(len(candidates)), []
    with progress.task("Removing thresholds", sum(range(k + 1, len(places) + 1))) as task:
        while len(places) > k:
            values = np.where(np.isin(places, candidates.fixed), np.inf, criteria(places))
            chosen = first_lowest(values, rounding)
            threshold = candidates.threshold(int(places[chosen]))
            path.append(Step("remove", threshold, len(places) - 1, max(float(values[chosen]), 0.0)))
            task.advance(len(places))
            places = np.delete(places, chosen)
    return Found(candidates.thresholds(places), path=tuple(path))
