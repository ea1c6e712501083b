"""From a cohort and options to a search's problem, and from what it found to a result."""

from collections.abc import Iterable
from dataclasses import asdict

from cutwise.cohort import Cohort, tally_of
from cutwise.fitting import checks
from cutwise.fitting.evaluation import score
from cutwise.fitting.result import Result
from cutwise.fitting.thresholds import Thresholds, resolve
from cutwise.fitting.weighting import design_settings
from cutwise.search import Found, Problem


def pose(
    cohort: Cohort,
    *,
    loss: str,
    fixed: Thresholds | None,
    p: float,
    grid: int,
    candidates: Iterable[float] | None,
    seed: int,
) -> Problem:
    """The problem with no free threshold yet."""
    measure = checks.measure_for(cohort, loss, p, grid)
    kept = () if fixed is None else resolve(cohort, fixed, "fixed thresholds")
    given = (
        None if candidates is None else checks.rising_numbers(candidates, "candidates", repeats_allowed=True)
    )
    return Problem(tally_of(cohort), measure, len(kept), kept, given, checks.seed_of(seed))


def result_of(cohort: Cohort, problem: Problem, found: Found, method: str) -> Result:
    """The loss is scored afresh from the reported numbers, so it is theirs whatever found them."""
    measure = problem.measure
    loss = score(problem.tally, found.thresholds, measure, problem.seed)
    return Result(
        thresholds=found.thresholds,
        loss=loss.value,
        loss_se=loss.standard_error,
        optimal=found.optimal,
        converged=found.converged,
        unit=cohort.unit,
        epoch_seconds=cohort.epoch_seconds,
        decimals=problem.tally.decimals,
        n_subjects=cohort.n_subjects,
        n_readings=cohort.n_readings,
        loss_name=measure.name,
        method=method,
        p=measure.p,
        grid=measure.grid,
        fixed=problem.fixed,
        candidates=problem.given,
        seed=problem.seed,
        path=tuple(asdict(step) for step in found.path),
        **design_settings(cohort),
    )
