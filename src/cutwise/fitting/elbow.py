"""The best thresholds for each k, and the k at which more stop paying."""

from dataclasses import replace

from cutwise.cohort import Cohort
from cutwise.fitting.checks import MOST_THRESHOLDS
from cutwise.fitting.result import Result
from cutwise.fitting.search_problem import result_of
from cutwise.runtime import progress
from cutwise.search import METHODS, Found, Problem
from cutwise.search.l1_optimum import best_for_each

DEFAULT_MAX_K = 8

RULE = (
    "The elbow is the k at which the root of the loss, which is in the unit of the readings, lies furthest "
    "below the straight line between the first and the last k with a free threshold."
)


def best_for_each_k(cohort: Cohort, problem: Problem, max_k: int) -> tuple[Result, ...]:
    """From no free threshold up to `max_k` thresholds, or as many as there are candidates."""
    ks = range(len(problem.fixed) + 1, min(max_k, len(problem.candidates), MOST_THRESHOLDS) + 1)
    results = [result_of(cohort, problem, Found(problem.fixed, optimal=True), "auto")]
    with progress.task("Fitting each k", len(ks)) as task:
        if problem.measure.name == "L1" and ks:
            found = iter(best_for_each(problem, ks))
        else:
            found = (METHODS["auto"](replace(problem, k=k)) for k in ks)
        for best in found:
            results.append(result_of(cohort, problem, best, "auto"))
            task.advance()
    return tuple(results)


def elbow_of(results: tuple[Result, ...]) -> Result:
    """See RULE. The drop from no free threshold is left out, since it dwarfs the rest in any cohort."""
    free = results[1:] or results
    root = 1 / (2 if free[0].loss_name == "L2" else free[0].p)
    heights = [result.loss**root for result in free]
    slope = (heights[-1] - heights[0]) / max(len(free) - 1, 1)
    depths = [heights[0] + slope * at - height for at, height in enumerate(heights)]
    dust = 1e-9 * max(heights)
    if max(depths) <= dust:
        # With no bend, there is nothing to choose by but the loss itself.
        return next(
            result for result, height in zip(free, heights, strict=True) if height <= min(heights) + dust
        )
    return free[depths.index(max(depths))]
