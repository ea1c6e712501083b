"""How the loss falls as thresholds are added."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import polars as pl

from cutwise.cohort import Cohort
from cutwise.errors import notify
from cutwise.fitting import Result, checks
from cutwise.fitting.elbow import DEFAULT_MAX_K, RULE, best_for_each_k, elbow_of
from cutwise.fitting.search_problem import pose
from cutwise.fitting.thresholds import Thresholds
from cutwise.fitting.weighting import only_weighted
from cutwise.losses.text import format_loss
from cutwise.runtime import notebook, parallel
from cutwise.signals.ranges import format_thresholds


@dataclass(frozen=True)
class Scree:
    """The best result found for each k, from no free threshold up, and the suggested k."""

    results: tuple[Result, ...]
    elbow: int
    rule: str = RULE

    @property
    def loss_name(self) -> str:
        return self.results[0].loss_name

    @property
    def unit(self) -> str | None:
        return self.results[0].unit

    @property
    def table(self) -> pl.DataFrame:
        """A row per k. `removed` is the share removed of the loss with no free threshold."""
        first = self.results[0].loss
        return pl.DataFrame(
            [
                (r.k, list(r.thresholds), r.loss, 1 - r.loss / first if first else None, r.optimal, r.loss_se)
                for r in self.results
            ],
            schema={
                "k": pl.Int64,
                "thresholds": pl.List(pl.Float64),
                "loss": pl.Float64,
                "removed": pl.Float64,
                "optimal": pl.Boolean,
                "loss_se": pl.Float64,
            },
            orient="row",
        )

    def _repr_html_(self) -> str:
        rows = [
            (
                f"{r.k}{' (elbow)' * (r.k == self.elbow)}",
                format_thresholds(r.thresholds),
                format_loss(r.loss),
                "yes" if r.optimal else "no",
            )
            for r in self.results
        ]
        grid = notebook.Grid("", ("k", "Thresholds", f"{self.loss_name} loss", "Proved"), rows, 2)
        return notebook.view("The best thresholds found for each k", grid, self.rule)


def scree(
    cohort: Cohort,
    *,
    max_k: int = DEFAULT_MAX_K,
    loss: str = "L1",
    fixed: Thresholds | None = (),
    p: float = 2,
    grid: int = 200,
    candidates: Iterable[float] | None = None,
    seed: int = 0,
    subjects: Any = None,
    subjects_id: str | None = None,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Scree:
    """Fit every k up to `max_k`, and suggest one. The other options are those of `fit`."""
    cohort = only_weighted(
        cohort,
        subjects=subjects,
        subjects_id=subjects_id,
        survey_weights=survey_weights,
        strata=strata,
        clusters=clusters,
    )
    problem = pose(cohort, loss=loss, fixed=fixed, p=p, grid=grid, candidates=candidates, seed=seed)
    max_k = checks.check_k(max_k, len(problem.fixed), checks.MOST_THRESHOLDS, False, "max_k")
    with parallel.using(executor, jobs):
        results = best_for_each_k(cohort, problem, max_k)
    if results[-1].k < max_k:
        notify(f"The scree stops at k = {results[-1].k}, since there are no more values to choose from.")
    if rises := [
        str(b.k) for a, b in pairwise(results) if b.loss > a.loss * (1 + 1e-9) + 1e-12 * results[0].loss
    ]:
        notify(f"The loss found rises at k = {', '.join(rises)}. It need not fall as thresholds are added.")
    return Scree(results, elbow_of(results).k)
