"""Score given thresholds."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from cutwise.cohort import Cohort, tally_of
from cutwise.errors import notify
from cutwise.fitting.checks import measure_for, seed_of
from cutwise.fitting.thresholds import Thresholds, as_result, resolve
from cutwise.fitting.weighting import only_weighted
from cutwise.losses import Measure
from cutwise.losses.blocks import Score, l2_score
from cutwise.losses.l1 import l1_loss
from cutwise.losses.text import format_loss
from cutwise.runtime import parallel
from cutwise.tally import Tally


def evaluate(
    cohort: Cohort,
    thresholds: Thresholds,
    *,
    loss: str | None = None,
    p: float | None = None,
    grid: int | None = None,
    exact: bool = False,
    seed: int = 0,
    subjects: Any = None,
    subjects_id: str | None = None,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> float:
    """The loss of summarising `cohort` by `thresholds`: a list, a preset's name or a result.

    `loss`, `p` and `grid` are as in `fit`. They default to a result's own, and otherwise to L1, 2 and 200.
    Above 20,000 subjects, L2 is estimated from random blocks of them, with a notice that gives its standard
    error; `exact=True` scores all the pairs. The options for survey weights are those of `fit`.
    """
    cohort = only_weighted(
        cohort,
        subjects=subjects,
        subjects_id=subjects_id,
        survey_weights=survey_weights,
        strata=strata,
        clusters=clusters,
    )
    measure = measure_of(cohort, thresholds, loss, p, grid)
    with parallel.using(executor, jobs):
        return score(tally_of(cohort), resolve(cohort, thresholds), measure, seed_of(seed), exact).value


def measure_of(
    cohort: Cohort, thresholds: Thresholds, loss: str | None, p: float | None, grid: int | None
) -> Measure:
    result = as_result(thresholds)
    own = (result.loss_name, result.p, result.grid) if result else ("L1", 2, 200)
    chosen = (usual if given is None else given for given, usual in zip((loss, p, grid), own, strict=True))
    return measure_for(cohort, *chosen)


def score(
    tally: Tally, thresholds: Sequence[float], measure: Measure, seed: int, exact: bool = False
) -> Score:
    cuts = tally.cuts(thresholds)
    if measure.name == "L1":
        return Score(l1_loss(tally, cuts, measure))
    found = l2_score(tally, cuts, measure, seed, all_pairs=exact)
    if found.standard_error is not None:
        notify(
            f"The L2 of {format_loss(found.value)} is an estimate from the pairs within random blocks of "
            f"subjects, with a standard error of {found.standard_error:.2g}. To score all pairs, use "
            "evaluate with --exact."
        )
    return found
