"""Ways to find thresholds. Each takes a `Problem` and gives a `Found`."""

from collections.abc import Callable

from cutwise.search import aggregation, amalgamation, evolution, l1_optimum, l2_proof, naive, splitting
from cutwise.search.problem import EvolutionSettings, Found, Problem

__all__ = ["METHODS", "EvolutionSettings", "Found", "Problem", "is_provable"]


def _auto(problem: Problem) -> Found:
    if problem.measure.name == "L1":
        return l1_optimum.best_for_each(problem, [problem.k])[0]
    return l2_proof.best_found(problem)


def _exact(problem: Problem) -> Found:
    return l1_optimum.prove(problem) if problem.measure.name == "L1" else l2_proof.prove(problem)


def is_provable(problem: Problem) -> bool:
    """Whether the method `exact` can be expected to give a proof."""
    if problem.measure.name == "L1":
        return l1_optimum.is_provable(problem)
    return l2_proof.proof_seconds(problem) is not None


METHODS: dict[str, Callable[[Problem], Found]] = {
    "auto": _auto,
    "exact": _exact,
    "de": evolution.search,
    "sa": aggregation.search,
    "ss": splitting.search,
    "paa": amalgamation.search,
    "naive": naive.search,
}
