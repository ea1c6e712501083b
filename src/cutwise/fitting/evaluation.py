"""Score given thresholds."""

from collections.abc import Sequence
from concurrent.futures import Executor

from cutwise.cohort import Cohort, tally_of
from cutwise.errors import notify
from cutwise.fitting.checks import measure_for, seed_of
from cutwise.fitting.result import Result
from cutwise.fitting.thresholds import Thresholds, resolve
from cutwise.losses import Measure
from cutwise.losses.blocks import Score, l2_score
from cutwise.losses.l1 import l1_loss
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
    executor: Executor | None = None,
    jobs: int | None = None,
) -> float:
    """The loss of summarising `cohort` by `thresholds`: a list, a preset's name or a result.

    `loss`, `p` and `grid` are as in `fit`. They default to a result's own, and otherwise to L1, 2 and 200.
    Above 20,000 subjects, L2 is estimated from random blocks of them, with a notice that gives its standard
    error; `exact=True` scores all the pairs.
    """
    measure = measure_of(cohort, thresholds, loss, p, grid)
    with parallel.using(executor, jobs):
        return score(tally_of(cohort), resolve(cohort, thresholds), measure, seed_of(seed), exact).value


def measure_of(
    cohort: Cohort, thresholds: Thresholds, loss: str | None, p: float | None, grid: int | None
) -> Measure:
    own = (
        (thresholds.loss_name, thresholds.p, thresholds.grid)
        if isinstance(thresholds, Result)
        else ("L1", 2, 200)
    )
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
            f"The L2 of {found.value:.6g} is an estimate from the pairs within random blocks of subjects, "
            f"with a standard error of {found.standard_error:.2g}. To score all pairs, use evaluate with "
            "--exact."
        )
    return found
