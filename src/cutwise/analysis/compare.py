"""Data-driven thresholds beside other sets: their losses, and how they relate to groups and outcomes."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from cutwise.analysis.groups import fit_each_group, group_tables
from cutwise.analysis.outcomes import omitted, outcome_tables
from cutwise.analysis.periods import period_tables
from cutwise.analysis.predictors import Predictors
from cutwise.analysis.sample import SPREAD, Sample
from cutwise.analysis.study_plan import Study, plan_study
from cutwise.analysis.threshold_sets import (
    DATA_DRIVEN,
    ThresholdSet,
    chosen_for,
    loss_like,
    named_thresholds,
    side_by_side,
)
from cutwise.cohort import Cohort
from cutwise.errors import notify
from cutwise.fitting import Result, fit
from cutwise.fitting.checks import require_cohort
from cutwise.fitting.thresholds import Thresholds, reference_preset
from cutwise.fitting.weighting import weighted
from cutwise.runtime import notebook, parallel, progress

_SETS: dict[str, Any] = {
    "set": pl.String,
    "k": pl.Int64,
    "thresholds": pl.List(pl.Float64),
    "loss": pl.Float64,
    "reduction": pl.Float64,
}
_RANGES = {"set": pl.String, "range": pl.String, "mean": pl.Float64}
_OMITTED = {"analysis": pl.String, "reason": pl.String}
_IN_NOTEBOOKS = ("sets", "ranges", "changes", "groups", "effects", "scores", "omitted", "left_out")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. The tables about groups, outcomes or periods are None if there were none.

    result: the data-driven fit on all subjects.
    reference: the name of the published set, if one applies.
    group, covariates: the columns that were used.
    follow_up: the column of follow-up times, by outcome.
    cv_repeats: how often the cross-validation was repeated.
    group_of: the group of each subject that has one, by id, group by group.
    unmatched_subjects: ids with readings and no row in the table of subjects.
    unmatched_rows: ids with a row and no readings.
    sets: each set's loss, and the share of it that the data-driven thresholds remove.
    ranges: the subjects' mean time in each range; with survey weights, also its standard error.
    left_out: how many subjects each analysis lacks, and why.
    groups: thresholds fitted to each group.
    group_means: each group's mean time in each range.
    differences: for each range, the AUC over all pairs of groups and the Kruskal-Wallis test.
    discrimination: for each range and pair of groups, the logistic regression.
    outcomes: the kind of model and the number of subjects of each outcome.
    correlations: Kendall's tau-b of each range with each outcome.
    models: each outcome regressed on each set's ranges, and on the whole distribution.
    effects: what goes with moving 0.10 of time from the reference range to each other one, on the model's
        own scale: a difference, a log odds ratio or a log hazard ratio.
    effect_steps: for each effect, a step that lies within the data, and how many subjects it rests on.
    scores: how well each model, and the plain mean, predicts the subjects at hand and those left out.
    period_means: each period's mean time in each range.
    changes: each later period's mean change from the first, within subjects.
    omitted: the usual analyses that would not be valid here, and why.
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
    effects: pl.DataFrame | None = None
    effect_steps: pl.DataFrame | None = None
    scores: pl.DataFrame | None = None
    period_means: pl.DataFrame | None = None
    changes: pl.DataFrame | None = None
    omitted: pl.DataFrame | None = None
    follow_up: Mapping[str, str] = field(default_factory=dict)
    cv_repeats: int = 0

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
            "follow_up": dict(self.follow_up),
            "cv_repeats": self.cv_repeats,
            **{name: table.to_dicts() for name, table in self.tables.items()},
            "unmatched_subjects": list(self.unmatched_subjects),
            "unmatched_rows": list(self.unmatched_rows),
        }

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.thresholds)}; tables: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        tables = self.tables
        shown = [notebook.frame(name, tables[name]) for name in _IN_NOTEBOOKS if name in tables]
        others = ", ".join(name for name in tables if name not in _IN_NOTEBOOKS)
        return notebook.view("Comparison of thresholds", *shown, f"Also: {others}." if others else None)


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
    follow_up: str | Iterable[str] | None = None,
    covariates: str | Iterable[str] = (),
    log: str | Iterable[str] = (),
    cv_repeats: int = 1,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    p: float = 2,
    grid: int = 200,
    seed: int = 0,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Comparison:
    """Put data-driven thresholds beside the published set, pooled quantiles and any that are given.

    Thresholds are fitted to all subjects, without a look at groups or outcomes.

    k, loss, fixed, p, grid, seed: as in `fit`. The paper uses loss="L2" for groups and outcomes.
    thresholds: further sets to compare: one, a sequence, or a mapping of name to set.
    subjects: a file, or a pandas or Polars frame, with a row per subject.
    subjects_id: its column of ids, if that has no usual name.
    group: a column of groups; or "source" or "folder", for where each subject was read from.
    outcomes: columns of numbers, or of two values.
    follow_up: a column of times to the event or to censoring, which gives the outcomes of two values Cox
        models; or a column for each of them.
    covariates: columns to adjust the models of outcomes for.
    log: the outcomes and covariates to replace by their natural logarithms.
    cv_repeats: how often to cross-validate the models in five folds; 0 leaves that out.
    survey_weights, strata, clusters: columns with the design of a survey.
    """
    require_cohort(cohort)
    cohort = weighted(
        cohort,
        subjects=subjects,
        subjects_id=subjects_id,
        survey_weights=survey_weights,
        strata=strata,
        clusters=clusters,
    )
    # Before the fit, so that a misspelt column does not cost its time.
    study = plan_study(
        cohort,
        subjects=subjects,
        subjects_id=subjects_id,
        group=group,
        outcomes=outcomes,
        follow_up=follow_up,
        covariates=covariates,
        log=log,
        cv_repeats=cv_repeats,
    )
    given = named_thresholds(cohort, thresholds)
    with parallel.using(executor, jobs):
        result = fit(cohort, k=k, loss=loss, fixed=fixed, p=p, grid=grid, seed=seed)
        return compare_fitted(cohort, result, given, study, fixed=fixed)


def compare_fitted(
    cohort: Cohort, result: Result, given: Mapping[str, tuple[float, ...]], study: Study, *, fixed: Any = ()
) -> Comparison:
    """The comparison, for thresholds that were fitted to this cohort. `fixed` is as the user gave it."""
    reference = reference_preset(cohort, result.k)
    sets = side_by_side(cohort, result, given)
    sample = Sample.of(cohort)
    sets[0] = replace(sets[0], chosen_for=chosen_for(fixed))
    _note_supervision(sets, study)
    _note_thin_design(sample)
    tables: dict[str, Any] = {"sets": _losses(cohort, result, sets), "ranges": _mean_times(sets, sample)}
    if cohort.periods is not None:
        tables |= period_tables(cohort, sample, sets)
    if study.group:
        tables["groups"] = fit_each_group(cohort, sample, study.group, result, reference)
        tables |= group_tables(sets, study.group, sample)
    if study.outcomes:
        tables |= outcome_tables(Predictors(cohort, sample, result, sets), study, result.seed)
    if reasons := omitted(study, sample):
        tables["omitted"] = pl.DataFrame(reasons, schema=_OMITTED, orient="row")
    return Comparison(
        result=result,
        reference=reference,
        group=study.group.name if study.group else None,
        covariates=tuple(covariate.name for covariate in study.covariates),
        follow_up={each.name: each.follow_up.name for each in study.outcomes if each.follow_up},
        cv_repeats=study.cv_repeats if study.outcomes else 0,
        group_of=_group_of(sample, study),
        unmatched_subjects=study.without_row,
        unmatched_rows=study.without_readings,
        left_out=study.left_out,
        **tables,
    )


def _note_supervision(sets: Sequence[ThresholdSet], study: Study) -> None:
    tested = [variable.column for variable in (*study.outcomes, study.group) if variable]
    for each in sets:
        if each.chosen_for in tested:
            what = "The fixed thresholds" if each.name == DATA_DRIVEN else f"The thresholds {each.name!r}"
            notify(
                f"{what} were chosen for {each.chosen_for}. Unless these are other subjects, their p-values, "
                "intervals and scores for it are too good here. Report those of supervise, which allow for "
                "the search."
            )


def _note_thin_design(sample: Sample) -> None:
    if sample.survey and not sample.df(np.arange(len(sample))):
        notify(
            "No stratum has subjects in two clusters, so there are no standard errors. Check --strata and "
            "--clusters, or merge strata."
        )
    elif count := sample.lone_clusters:
        notify(
            f"{count:,} of the strata have a single cluster. Each is measured against the mean of the whole "
            "sample, which tends to overstate the standard errors. To avoid that, merge strata."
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


def _mean_times(sets: Sequence[ThresholdSet], sample: Sample) -> pl.DataFrame:
    everyone = np.arange(len(sample))
    rows = [
        {"set": each.name, "range": label, **row}
        for each in sets
        for label, row in zip(each.labels, sample.means(each.shares, everyone).rows("mean"), strict=True)
    ]
    return pl.DataFrame(rows, schema=_RANGES | (SPREAD if sample.survey else {}))


def _group_of(sample: Sample, study: Study) -> dict[str, str]:
    if not study.group:
        return {}
    codes, levels = study.group.values, study.group.levels
    return {
        sample.ids[place]: level
        for code, level in enumerate(levels)
        for place in np.flatnonzero(codes == code)
    }
