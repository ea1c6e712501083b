"""The paper's differential evolution: SciPy's, on our losses."""

from collections.abc import Callable

import numpy as np

from cutwise.errors import notify
from cutwise.losses.curves import quantile_curves
from cutwise.losses.l1 import summed_gaps
from cutwise.losses.pairs import PairLoss
from cutwise.runtime import parallel, progress
from cutwise.search.problem import Found, Problem
from cutwise.tally import Floats, Ints


def search(problem: Problem) -> Found:
    from scipy.optimize import NonlinearConstraint, differential_evolution

    tally, settings, free = problem.tally, problem.evolution, problem.free
    loss_of, fixed = _loss_of_cuts(problem), tally.cuts(problem.fixed).tolist()
    known: dict[tuple[int, ...], float] = {}

    def loss(thresholds: Floats) -> float:
        cuts = tuple(sorted([*tally.support.searchsorted(thresholds).tolist(), *fixed]))
        if cuts not in known:
            parallel.checkpoint()
            known[cuts] = loss_of(np.array(cuts))
        return known[cuts]

    rising = NonlinearConstraint(lambda x: x[1:] - x[:-1], 0, np.inf) if free > 1 else ()
    with progress.task("Differential evolution"):
        found = differential_evolution(
            loss,
            [settings.bounds or _around_readings(problem)] * free,
            constraints=rising,
            popsize=settings.population,
            recombination=settings.crossover,
            mutation=settings.mutation,
            tol=settings.tolerance,
            maxiter=settings.generations,
            polish=False,
            seed=problem.seed,
        )
    if not found.success:
        notify(
            f"Differential evolution did not converge in {settings.generations:,} generations, so its "
            "thresholds may be poor. Allow more (--generations), or use the default method."
        )
    return Found(_reported(problem, found.x), converged=bool(found.success))


def _around_readings(problem: Problem) -> tuple[float, float]:
    """One step of the readings' precision beyond either end, so that every cut can be reached."""
    support, decimals = problem.tally.support, problem.tally.decimals
    margin = 10.0**-decimals if decimals is not None else (support[-1] - support[0]) / len(support)
    return float(support[0] - margin), float(support[-1] + margin)


def _loss_of_cuts(problem: Problem) -> Callable[[Ints], float]:
    tally, measure = problem.tally.normalised(), problem.measure
    if measure.name == "L1":
        quantiles = quantile_curves(tally, measure.grid)
        return lambda cuts: summed_gaps(tally, quantiles, cuts, measure) / len(tally)
    pairs = PairLoss(tally, np.arange(len(tally.support) + 1), measure).tabulate()
    return lambda cuts: float(pairs.screen(cuts[np.newaxis])[0])


def _reported(problem: Problem, solution: Floats) -> tuple[float, ...]:
    """Distinct numbers that split the readings as the continuous solution does."""
    tally, thresholds = problem.tally, list(problem.fixed)
    for value in np.sort(solution).tolist():
        cut = int(tally.support.searchsorted(value))
        # Beyond the readings there is no observed value, so take the next round number.
        observed = (
            tally.threshold_at(cut) if cut < len(tally.support) else float(np.floor(tally.support[-1]) + 1)
        )
        while value in thresholds:
            value = float(np.nextafter(value, -np.inf))
        thresholds.append(value if observed in thresholds else observed)
    return tuple(sorted(thresholds))
