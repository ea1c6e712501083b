"""How much the thresholds depend on who happens to be in the cohort."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cutwise.cohort import Cohort
from cutwise.errors import CutwiseError, notify
from cutwise.fitting import Result, checks, fit
from cutwise.fitting.search_problem import pose
from cutwise.fitting.thresholds import Thresholds, reference_preset, resolve
from cutwise.resampling import l1, l2, l2_reweighted, spread, unseen
from cutwise.resampling.draws import Draws
from cutwise.resampling.left_out import left_out_losses
from cutwise.runtime import parallel
from cutwise.search import Problem
from cutwise.search.candidates import Candidates
from cutwise.search.l1_optimum import MOST_PROVED_UNASKED
from cutwise.signals.ranges import format_number
from cutwise.tally import Floats, Ints

_MOST_RESAMPLES = 100_000
# With fewer, reweighting is too rough an account of L2.
_FEWEST_SUBJECTS_REWEIGHTED = 50
_FEW_SUBJECTS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """A fit, and the thresholds of resamples of its subjects.

    `samples` has a row per resample and a column per threshold of `result`. A fixed threshold keeps its
    column, and the free ones fill the others in rising order. `jumps` has None for each threshold, or a
    sentence if its resamples fall in two separate places. `left_out_loss` is the mean loss of a resample's
    thresholds on the subjects that it left out, and `left_out_reference_loss` that of the preset
    `reference` on the same subjects. Under L2, `intervals` can reach beyond `samples`, to allow for
    extreme subjects that the cohort lacks.
    """

    result: Result
    level: float
    intervals: tuple[tuple[float, float], ...]
    samples: Floats
    jumps: tuple[str | None, ...]
    reference: str | None
    left_out_loss: float | None
    left_out_reference_loss: float | None

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self.result.thresholds

    @property
    def resamples(self) -> int:
        return len(self.samples)

    @property
    def table(self) -> pl.DataFrame:
        """A row per threshold: threshold, low, high, fixed and jump."""
        rows = [
            (value, *interval, value in self.result.fixed, jump)
            for value, interval, jump in zip(self.thresholds, self.intervals, self.jumps, strict=True)
        ]
        numbers = dict.fromkeys(("threshold", "low", "high"), pl.Float64)
        return pl.DataFrame(rows, schema={**numbers, "fixed": pl.Boolean, "jump": pl.String}, orient="row")

    def __repr__(self) -> str:
        parts = (
            f"{format_number(value)} ({format_number(low)} to {format_number(high)})"
            for value, (low, high) in zip(self.thresholds, self.intervals, strict=True)
        )
        return f"<Bootstrap: {', '.join(parts)}; {100 * self.level:g}% of {self.resamples:,} resamples>"


def bootstrap(
    cohort: Cohort,
    k: int | str = 4,
    *,
    resamples: int = 1000,
    level: float = 0.95,
    loss: str = "L1",
    fixed: Thresholds | None = (),
    p: float = 2,
    grid: int = 200,
    candidates: Iterable[float] | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Bootstrap:
    """Fit thresholds, and give each an interval of coverage `level` by resampling subjects.

    The other options are those of `fit`.
    """
    problem = pose(cohort, loss=loss, fixed=fixed, p=p, grid=grid, candidates=candidates, seed=seed)
    resamples = checks.whole_number(resamples, "resamples", 1, _MOST_RESAMPLES)
    _check(cohort, resamples, level)
    with parallel.using(executor, jobs):
        result = fit(
            cohort, k, loss=loss, fixed=problem.fixed, p=p, grid=grid, candidates=problem.given, seed=seed
        )
        problem, draws = replace(problem, k=result.k), Draws.of(problem.tally, problem.seed)
        if draws.n_units < len(cohort):
            notify(f"The subjects were resampled in {draws.n_units:,} random groups, since they are so many.")
        samples = np.tile(np.array(result.thresholds, dtype=np.float64), (resamples, 1))
        plausible = samples[:0]
        if problem.free:
            samples, plausible = _resampled(problem, result, draws, resamples, level)
        reference = reference_preset(cohort, result.k)
        losses = left_out_losses(
            problem.tally,
            problem.measure,
            draws,
            problem.tally.cuts(np.sort(samples, axis=1)),
            None if reference is None else problem.tally.cuts(resolve(cohort, reference)),
        )
    low, high = problem.tally.pooled_quantiles([0.01, 0.99])
    step = 0 if result.decimals is None else 10.0**-result.decimals
    # A hop to a neighbouring value, or one that is small beside the ranges, is no jump.
    jumps = [spread.jump(values, max((high - low) / (result.k + 1) / 5, 3 * step)) for values in samples.T]
    for value, jump in zip(result.thresholds, jumps, strict=True):
        if jump:
            notify(f"The threshold {format_number(value)} is unstable. {jump}")
    own, theirs = (None if np.isnan(column).all() else float(np.nanmean(column)) for column in losses.T)
    spans = (
        (*spread.interval(values, level, draws.n_units), *others.tolist())
        for values, others in zip(samples.T, plausible.T, strict=True)
    )
    intervals = tuple((min(span), max(span)) for span in spans)
    return Bootstrap(result, float(level), intervals, samples, tuple(jumps), reference, own, theirs)


def _check(cohort: Cohort, resamples: int, level: float) -> None:
    if not 0 < checks.number(level, "level", 0) < 1:
        raise CutwiseError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    if len(cohort) < 2:
        raise CutwiseError("Resampling needs at least two subjects, and this cohort has one. Use fit alone.")
    if len(cohort) < _FEW_SUBJECTS:
        notify(f"With only {len(cohort)} subjects, the intervals may be too narrow. Take them as rough.")
    if resamples < (enough := round(10 / (1 - level))):
        notify(f"The ends of the intervals rest on very few resamples. Use {enough:,} or more.")


def _resampled(
    problem: Problem, result: Result, draws: Draws, resamples: int, level: float
) -> tuple[Floats, Floats]:
    """The thresholds of each resample, and other sets that the intervals must hold."""
    thresholds = np.array(result.thresholds, dtype=np.float64)
    is_free = ~np.isin(thresholds, problem.fixed)
    problem = _with_few_candidates(problem, thresholds[is_free])
    candidates, subjects = problem.candidates, len(problem.tally)
    fitted = tuple(_places_of(candidates, thresholds[is_free]).tolist())
    if problem.measure.name == "L1":
        places = l1.best_places(candidates, problem.measure, problem.k, draws, resamples)
    elif subjects < _FEWEST_SUBJECTS_REWEIGHTED:
        places = l2.best_places(problem, draws, resamples)
    else:
        places = l2_reweighted.best_places(problem, fitted, draws, resamples)
    places = places[~np.isin(places, candidates.fixed)].reshape(resamples, problem.free)
    if unseen.applies(problem.measure.name, subjects):
        places = np.vstack((places, unseen.plausible_places(problem, fitted, places, level)))
    used, free = np.unique(places.ravel(), return_inverse=True)
    sets = np.tile(thresholds, (len(places), 1))
    sets[:, is_free] = np.array(candidates.thresholds(used))[free].reshape(places.shape)
    return sets[:resamples], sets[resamples:]


def _places_of(candidates: Candidates, thresholds: Floats) -> Ints:
    """A reported threshold is its candidate's value, or a shorter decimal just below it."""
    return np.searchsorted(candidates.values, thresholds)


def _with_few_candidates(problem: Problem, fitted: Floats) -> Problem:
    """Among too many candidates, keep some everywhere and ever more towards the fitted thresholds."""
    candidates = problem.candidates
    if len(candidates) <= MOST_PROVED_UNASKED:
        return problem
    steps = np.geomspace(1, len(candidates) / 16, max(4, 160 // len(fitted))).round().astype(np.int64)
    near = _places_of(candidates, fitted)[:, np.newaxis] + np.concatenate(([0], steps, -steps))
    places = np.union1d(candidates.spread(320), near.clip(0, len(candidates) - 1))
    notify(
        f"The resamples chose among {len(places):,} of the {len(candidates):,} candidates: some everywhere, "
        "and more near the fitted thresholds."
    )
    return replace(problem, given=candidates.thresholds(places))
