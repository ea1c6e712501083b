"""How much the thresholds depend on who happens to be in the cohort."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from cutwise.cohort import Cohort, design_of, owners_of, tally_of
from cutwise.errors import CutwiseError, notify
from cutwise.fitting import Result, checks, fit
from cutwise.fitting.search_problem import pose
from cutwise.fitting.thresholds import Thresholds, reference_preset, resolve
from cutwise.fitting.weighting import only_weighted
from cutwise.resampling.draws import Draws
from cutwise.resampling.left_out import left_out_losses
from cutwise.resampling.spread import spreads
from cutwise.resampling.thresholds import resampled
from cutwise.runtime import notebook, parallel
from cutwise.signals.ranges import format_number, format_thresholds
from cutwise.tally import Floats

_MOST_RESAMPLES = 100_000
_FEW_UNITS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """A fit, and the thresholds of resamples of its subjects.

    `samples` has a row per resample and a column per threshold of `result`. A fixed threshold keeps its
    column, and the free ones fill the others in rising order. `intervals` are symmetric about the fit, so
    they can reach beyond `samples`. For each threshold, `jumps` has a sentence if its resamples fall in two
    separate places, and `cautions` if a few subjects decide it; otherwise None. `left_out_loss` is the mean
    loss of a resample's thresholds on the subjects that it left out, and `left_out_reference_loss` that of
    the preset `reference` on the same subjects. `resampled` says what was drawn, such as "the subjects".
    """

    result: Result
    level: float
    intervals: tuple[tuple[float, float], ...]
    samples: Floats
    jumps: tuple[str | None, ...]
    reference: str | None
    left_out_loss: float | None
    left_out_reference_loss: float | None
    cautions: tuple[str | None, ...] = ()
    resampled: str = "the subjects"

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

    def _repr_html_(self) -> str:
        header = ("Threshold", f"{100 * self.level:g}% interval", "")
        title = f"Intervals from {self.resamples:,} resamples of {self.resampled}"
        return notebook.view(title, notebook.Grid("", header, rows_of(self), 3))


def rows_of(found: Bootstrap) -> list[tuple[str, str, str]]:
    """For each threshold, as text: its value, its interval and any doubts."""
    rows = []
    for at, (value, interval) in enumerate(zip(found.thresholds, found.intervals, strict=True)):
        span = "fixed" if value in found.result.fixed else " to ".join(map(format_number, interval))
        doubts = ["jumps between two places"] * bool(found.jumps[at])
        doubts += [f"rests on a few {units_of(found.result)}"] * any(found.cautions[at : at + 1])
        rows.append((format_number(value), span, "; ".join(doubts)))
    return rows


def units_of(result: Result) -> str:
    return "subjects" if result.clusters is None else "clusters"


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
    subjects: Any = None,
    subjects_id: str | None = None,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Bootstrap:
    """Fit thresholds, and give each an interval of coverage `level` by resampling subjects.

    A subject is drawn with all its periods. With survey weights, clusters are drawn within strata, by Rao
    and Wu's rescaled bootstrap. The other options are those of `fit`.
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
    resamples = checks.whole_number(resamples, "resamples", 1, _MOST_RESAMPLES)
    if not 0 < checks.number(level, "level", 0) < 1:
        raise CutwiseError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    if reason := why_not_resampled(cohort):
        raise CutwiseError(reason)
    with parallel.using(executor, jobs):
        result = fit(
            cohort, k, loss=loss, fixed=problem.fixed, p=p, grid=grid, candidates=problem.given, seed=seed
        )
        problem, draws = replace(problem, k=result.k), draws_of(cohort, problem.seed)
        units = units_of(result)
        _note_limits(draws, units, resamples, level)
        samples = resampled(problem, result.thresholds, draws, resamples)
        drawn = f"groups of {units}" if draws.is_grouped else units
        found = spreads(problem, result.thresholds, samples, draws, level, drawn)
        reference = reference_preset(cohort, result.k)
        losses = left_out_losses(
            problem.tally,
            problem.measure,
            draws,
            problem.tally.cuts(np.sort(samples, axis=1)),
            None if reference is None else problem.tally.cuts(resolve(cohort, reference)),
        )
    own, theirs = (None if np.isnan(column).all() else float(np.nanmean(column)) for column in losses.T)
    outcome = Bootstrap(
        result=result,
        level=float(level),
        intervals=tuple((each.low, each.high) for each in found),
        samples=samples,
        jumps=tuple(each.jump for each in found),
        reference=reference,
        left_out_loss=own,
        left_out_reference_loss=theirs,
        cautions=tuple(each.caution for each in found),
        resampled=f"the {units}{' within strata' * (result.strata is not None)}",
    )
    _note_doubts(outcome)
    return outcome


def draws_of(cohort: Cohort, seed: int) -> Draws:
    """The resamples that follow the cohort's design."""
    if survey := design_of(cohort).survey:
        return Draws.of(tally_of(cohort), seed, survey.clusters, survey.strata)
    return Draws.of(tally_of(cohort), seed, None if cohort.periods is None else owners_of(cohort))


def why_not_resampled(cohort: Cohort) -> str | None:
    """The reason that this cohort cannot have intervals, if there is one."""
    if cohort.n_subjects < 2:
        return "Resampling needs at least two subjects, and this cohort has one. Use fit alone."
    if (survey := design_of(cohort).survey) is None:
        return None
    held = np.unique(survey.clusters)
    if len(held) > len(np.unique(survey.strata[held])):
        return None
    where = "" if survey.strata_column is None else f" in some stratum of {survey.strata_column!r}"
    what = "subjects" if survey.clusters_column is None else f"clusters of {survey.clusters_column!r}"
    return (
        f"Resampling needs readings from at least two {what}{where}, and this cohort has one. "
        "Check the columns of strata and clusters, or use fit alone."
    )


def caution_of(found: Bootstrap) -> str | None:
    """What to tell a reader if a few subjects decide any threshold."""
    doubted = [value for value, caution in zip(found.thresholds, found.cautions, strict=False) if caution]
    if not doubted:
        return None
    many, units = len(doubted) > 1, units_of(found.result)
    return (
        f"A few {units} decide the threshold{'s' * many} {format_thresholds(doubted)}. "
        f"{'Their intervals are' if many else 'Its interval is'} widened for that, but may still be too "
        f"narrow, since no resample can hold {units} more extreme than the cohort's own."
    )


def _note_limits(draws: Draws, units: str, resamples: int, level: float) -> None:
    if draws.is_grouped:
        notify(f"The {units} were resampled in {draws.n_units:,} random groups, since they are so many.")
    if lone := int((draws.stratum_sizes[np.unique(draws.strata[draws.held])] == 1).sum()):
        notify(
            f"{lone:,} of the strata {'has' if lone == 1 else 'have'} a single {units[:-1]}. Each such "
            f"{units[:-1]} is left out of half the resamples and doubled in the others, which errs on the "
            "wide side. To avoid that, merge its stratum with a similar one."
        )
    if len(draws.held) < _FEW_UNITS:
        notify(f"With only {len(draws.held)} {units}, the intervals may be too narrow. Take them as rough.")
    if resamples < (enough := round(10 / (1 - level))):
        notify(f"The ends of the intervals rest on very few resamples. Use {enough:,} or more.")


def _note_doubts(found: Bootstrap) -> None:
    for value, jump in zip(found.thresholds, found.jumps, strict=True):
        if jump:
            notify(f"The threshold {format_number(value)} is unstable. {jump}")
    if caution := caution_of(found):
        notify(caution)
