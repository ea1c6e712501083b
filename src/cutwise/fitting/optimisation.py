"""Find thresholds."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from cutwise.cohort import Cohort
from cutwise.errors import CutwiseError, notify
from cutwise.fitting import checks
from cutwise.fitting.elbow import DEFAULT_MAX_K, best_for_each_k, elbow_of
from cutwise.fitting.result import Result
from cutwise.fitting.search_problem import pose, result_of
from cutwise.fitting.thresholds import Thresholds
from cutwise.fitting.weighting import only_weighted
from cutwise.runtime import parallel
from cutwise.search import METHODS, EvolutionSettings, Found, Problem


def fit(
    cohort: Cohort,
    k: int | str = 4,
    *,
    loss: str = "L1",
    fixed: Thresholds | None = (),
    method: str = "auto",
    p: float = 2,
    grid: int = 200,
    candidates: Iterable[float] | None = None,
    seed: int = 0,
    population: int | None = None,
    crossover: float | None = None,
    mutation: float | tuple[float, float] | None = None,
    tolerance: float | None = None,
    generations: int | None = None,
    bounds: tuple[float, float] | None = None,
    subjects: Any = None,
    subjects_id: str | None = None,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Result:
    """The k thresholds at which time in ranges loses the least about `cohort`.

    Args:
        k: The number of thresholds, fixed ones included, from 0 to 50; or "auto", the elbow of the scree.
        loss: "L1" keeps each subject's distribution; "L2" keeps the distances between subjects.
        fixed: Thresholds to keep as they are: a list, a preset's name or a result.
        method: "auto"; "exact", which proves the optimum or refuses; or one of the paper's "de", "sa",
            "ss", "paa" and "naive".
        p: The order of the Wasserstein distance, 1 or more.
        grid: The number of inner quantile levels at which curves are compared.
        candidates: The values that free thresholds may take. By default, any.
        seed: For differential evolution and the search for L2.
        population, crossover, mutation, tolerance, generations, bounds: For "de" only. The defaults are 15
            members per free threshold, 0.7, (0.5, 1), 1e-5, 1000 and the range of the readings.
        subjects, subjects_id: A table with a row per subject (a file or a frame), and its column of ids.
        survey_weights, strata, clusters: Its columns of the survey design. The loss is weighted, and
            subjects with no weight are left out with a notice.
        executor: Where to send the work; by default, threads of this process.
        jobs: The most threads to use.
    """
    cohort = only_weighted(
        cohort,
        subjects=subjects,
        subjects_id=subjects_id,
        survey_weights=survey_weights,
        strata=strata,
        clusters=clusters,
    )
    problem = pose(cohort, loss=loss, fixed=fixed, p=p, grid=grid, candidates=candidates, seed=seed)
    method = _method_for(problem, method)
    evolution = {
        "population": population,
        "crossover": crossover,
        "mutation": mutation,
        "tolerance": tolerance,
        "generations": generations,
        "bounds": bounds,
    }
    problem = replace(problem, evolution=_evolution_settings(method, evolution))
    with parallel.using(executor, jobs):
        if isinstance(k, str) and k == "auto":
            results = best_for_each_k(cohort, problem, DEFAULT_MAX_K + len(problem.fixed))
            result = elbow_of(results)
            notify(
                f"Chose k = {result.k}, the elbow of the scree up to k = {results[-1].k}. See it with scree."
            )
            if method != "auto":
                result = _fit(cohort, problem, result.k, method)
        else:
            result = _fit(cohort, problem, k, method)
    _note_idle_thresholds(problem, result)
    return result


def _fit(cohort: Cohort, problem: Problem, k: Any, method: str) -> Result:
    k = checks.check_k(k, len(problem.fixed), len(problem.candidates.free), problem.given is not None)
    problem = replace(problem, k=k)
    found = METHODS[method](problem) if problem.free else Found(problem.fixed, optimal=True)
    result = result_of(cohort, problem, found, method)
    return replace(result, evolution=asdict(problem.evolution)) if method == "de" else result


def _method_for(problem: Problem, method: Any) -> str:
    name = str(method).lower()
    if name not in METHODS:
        raise CutwiseError(f"There is no method {method!r}. Choose one of: {', '.join(METHODS)}.")
    if name == "naive" and problem.fixed:
        raise CutwiseError(
            "Pooled quantiles leave no room for fixed thresholds. Use another method for those."
        )
    if name in ("naive", "de") and problem.given is not None:
        raise CutwiseError(
            f"The method {name} does not choose among candidates. Drop them, or use another method."
        )
    return name


def _evolution_settings(method: str, options: dict[str, Any]) -> EvolutionSettings:
    given = {name: value for name, value in options.items() if value is not None}
    if given and method != "de":
        raise CutwiseError(f"{next(iter(given))} is a setting of the method de. Use that method, or drop it.")
    raw = replace(EvolutionSettings(), **given)
    mutation = checks.rising_numbers(raw.mutation, "mutation factors", repeats_allowed=True)
    if len(mutation) not in (1, 2) or mutation[0] < 0 or mutation[-1] >= 2:
        raise CutwiseError("mutation must be one number, or a low and a high one, from 0 to below 2.")
    bounds = None if raw.bounds is None else checks.rising_numbers(raw.bounds, "bounds")
    if bounds is not None and len(bounds) != 2:
        raise CutwiseError("bounds must be two numbers: the lowest and the highest threshold to try.")
    return EvolutionSettings(
        checks.whole_number(raw.population, "population", 1, 10_000),
        checks.number(raw.crossover, "crossover", 0, 1),
        (mutation[0], mutation[-1]),
        checks.number(raw.tolerance, "tolerance", 0),
        checks.whole_number(raw.generations, "generations", 1),
        None if bounds is None else (bounds[0], bounds[1]),
    )


def _note_idle_thresholds(problem: Problem, result: Result) -> None:
    tally = problem.tally
    edges = np.concatenate(([0], tally.cuts(result.thresholds), [len(tally.support)]))
    if empty := [label for label, width in zip(result.labels, np.diff(edges), strict=True) if not width]:
        notify(f"No reading falls in the range {' or '.join(empty)}, so fewer thresholds would say the same.")
