"""Data-driven thresholds beside other sets: their losses, and how they relate to groups and outcomes."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from cutwise.analysis.groups import fit_each_group, group_tables
from cutwise.analysis.outcomes import outcome_tables
from cutwise.analysis.study_plan import Study, plan_study
from cutwise.analysis.threshold_sets import (
    DATA_DRIVEN,
    ThresholdSet,
    loss_like,
    named_thresholds,
    side_by_side,
)
from cutwise.cohort import Cohort, tally_of
from cutwise.fitting import Result, fit
from cutwise.fitting.checks import require_cohort
from cutwise.fitting.thresholds import Thresholds, reference_preset
from cutwise.runtime import parallel, progress

_SETS: dict[str, Any] = {
    "set": pl.String,
    "k": pl.Int64,
    "thresholds": pl.List(pl.Float64),
    "loss": pl.Float64,
    "reduction": pl.Float64,
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. The tables about groups or outcomes are None if there were none.

    result: the data-driven fit on all subjects.
    reference: the name of the published set, if one applies.
    group, covariates: the columns that were used.
    group_of: the group of each subject that has one, by id, group by group.
    unmatched_subjects: ids with readings and no row in the table of subjects.
    unmatched_rows: ids with a row and no readings.
    sets: each set's loss, and the share of it that the data-driven thresholds remove.
    ranges: the subjects' mean time in each range.
    left_out: how many subjects each analysis lacks, and why.
    groups: thresholds fitted to each group.
    group_means: each group's mean time in each range.
    differences: for each range, the AUC over all pairs of groups and the Kruskal-Wallis test.
    discrimination: for each range and pair of groups, the logistic regression.
    outcomes: the kind of model and the number of subjects of each outcome.
    correlations: Kendall's tau-b of each range with each outcome.
    models: each outcome regressed on each set's ranges, and on the whole distribution.
    """

    result: Result
    reference: str | None
    group: str | None
    covariates: tuple[str, ...]
    group_of: Mapping[str, str]
    unmatched_subjects: tuple[str, ...]
    unmatched_rows: tuple[str, ...]
    sets: pl.DataFrame
    ranges: pl.DataFrame
    left_out: pl.DataFrame
    groups: pl.DataFrame | None = None
    group_means: pl.DataFrame | None = None
    differences: pl.DataFrame | None = None
    discrimination: pl.DataFrame | None = None
    outcomes: pl.DataFrame | None = None
    correlations: pl.DataFrame | None = None
    models: pl.DataFrame | None = None

    @property
    def thresholds(self) -> dict[str, tuple[float, ...]]:
        """The thresholds of each set, by name."""
        return {name: tuple(values) for name, values in self.sets.select("set", "thresholds").iter_rows()}

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """All the tables that there are, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, pl.DataFrame)}

    def to_dict(self) -> dict[str, Any]:
        """As plain values that JSON can hold, with each table as a list of rows."""
        return {
            "result": self.result.to_dict(),
            "reference": self.reference,
            "group": self.group,
            "covariates": list(self.covariates),
            **{name: table.to_dicts() for name, table in self.tables.items()},
            "unmatched_subjects": list(self.unmatched_subjects),
            "unmatched_rows": list(self.unmatched_rows),
        }

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.thresholds)}; tables: {', '.join(self.tables)}>"


def compare(
    cohort: Cohort,
    *,
    k: int | str = 4,
    loss: str = "L1",
    fixed: Thresholds | None = (),
    thresholds: Any = (),
    subjects: Any = None,
    subjects_id: str | None = None,
    group: str | None = None,
    outcomes: str | Iterable[str] = (),
    covariates: str | Iterable[str] = (),
    log: str | Iterable[str] = (),
    p: float = 2,
    grid: int = 200,
    seed: int = 0,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Comparison:
    """Put data-driven thresholds beside the published set, pooled quantiles and any that are given.

    Thresholds are fitted to all subjects, without a look at groups or outcomes. All scores are in-sample.

    k, loss, fixed, p, grid, seed: as in `fit`. The paper uses loss="L2" for groups and outcomes.
    thresholds: further sets to compare: one, a sequence, or a mapping of name to set.
    subjects: a file, or a pandas or Polars frame, with a row per subject.
    subjects_id: its column of ids, if that has no usual name.
    group: a column of groups; or "source" or "folder", for where each subject was read from.
    outcomes: columns of numbers, or of two values.
    covariates: columns to adjust the models of outcomes for.
    log: the outcomes and covariates to replace by their natural logarithms.
    """
    require_cohort(cohort)
    # Before the fit, so that a misspelt column does not cost its time.
    study = plan_study(
        cohort,
        subjects=subjects,
        subjects_id=subjects_id,
        group=group,
        outcomes=outcomes,
        covariates=covariates,
        log=log,
    )
    given = named_thresholds(cohort, thresholds)
    with parallel.using(executor, jobs):
        result = fit(cohort, k=k, loss=loss, fixed=fixed, p=p, grid=grid, seed=seed)
        return compare_fitted(cohort, result, given, study)


def compare_fitted(
    cohort: Cohort, result: Result, given: Mapping[str, tuple[float, ...]], study: Study
) -> Comparison:
    """The comparison, for thresholds that were fitted to this cohort."""
    reference = reference_preset(cohort, result.k)
    sets = side_by_side(cohort, result, given)
    tables = {"sets": _losses(cohort, result, sets), "ranges": _mean_times(sets)}
    if study.group:
        tables["groups"] = fit_each_group(cohort, study.group, result, reference)
        tables |= group_tables(sets, study.group)
    if study.outcomes:
        tables |= outcome_tables(tally_of(cohort), sets, study.outcomes, study.covariates)
    return Comparison(
        result=result,
        reference=reference,
        group=study.group.name if study.group else None,
        covariates=tuple(covariate.name for covariate in study.covariates),
        group_of=_group_of(cohort, study),
        unmatched_subjects=study.without_row,
        unmatched_rows=study.without_readings,
        left_out=study.left_out,
        **tables,
    )


def _losses(cohort: Cohort, result: Result, sets: Sequence[ThresholdSet]) -> pl.DataFrame:
    rows = []
    with progress.task("Scoring the other thresholds"):
        for each in sets:
            loss, reduction = result.loss, None
            if each.name != DATA_DRIVEN:
                loss = loss_like(result, cohort, each.thresholds)
                reduction = 1 - result.loss / loss if loss else None
            rows.append((each.name, len(each.thresholds), list(each.thresholds), loss, reduction))
    return pl.DataFrame(rows, schema=_SETS, orient="row")


def _mean_times(sets: Sequence[ThresholdSet]) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame({"set": each.name, "range": each.labels, "mean": each.shares.mean(axis=0)})
        for each in sets
    )


def _group_of(cohort: Cohort, study: Study) -> dict[str, str]:
    if not study.group:
        return {}
    codes, levels = study.group.values, study.group.levels
    return {
        cohort.ids[place]: level
        for code, level in enumerate(levels)
        for place in np.flatnonzero(codes == code)
    }
