"""From a cohort and a table of subjects to thresholds for each outcome."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from cutwise.analysis.association import holm
from cutwise.analysis.study_plan import Study, plan_study
from cutwise.analysis.supervise import cautions
from cutwise.analysis.supervise.candidates import MOST_FREE
from cutwise.analysis.supervise.finding import Finding
from cutwise.analysis.supervise.inference import infer
from cutwise.analysis.supervise.question import Question
from cutwise.analysis.supervise.sentences import LEVEL, format_p
from cutwise.analysis.supervise.supervision import Supervision
from cutwise.analysis.supervise.validation import validate
from cutwise.cohort import Cohort, design_of
from cutwise.errors import CutwiseError, notify
from cutwise.fitting import checks
from cutwise.fitting.thresholds import Thresholds, as_result, reference_preset, resolve
from cutwise.runtime import parallel, progress

MIN_SHARE = 0.05
RESAMPLES = 1999


def supervise(
    cohort: Cohort,
    k: int | None = None,
    *,
    subjects: Any = None,
    subjects_id: str | None = None,
    outcomes: str | Iterable[str] = (),
    follow_up: str | Iterable[str] | None = None,
    covariates: str | Iterable[str] = (),
    log: str | Iterable[str] = (),
    fixed: Thresholds | None = (),
    min_share: float = MIN_SHARE,
    resamples: int = RESAMPLES,
    seed: int = 0,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Supervision:
    """The thresholds whose ranges best explain an outcome, with a test that allows for the search.

    Beside them stand cross-validated scores of the unsupervised thresholds, the published ones and the mean.

    Args:
        k: The number of thresholds, fixed ones included. One to three may be free; by default, one.
        subjects, subjects_id, outcomes, follow_up, covariates, log: As in `compare`. Each outcome gets its
            own thresholds, and their p-values get Holm's adjustment.
        fixed: Thresholds to keep. The test is of what the free ones add to them and to the covariates.
        min_share: The least mean share of time in a range beside a free threshold.
        resamples: The number of resamples of each kind. No p-value is below 1 / (resamples + 1).
        seed: For the resamples and the folds.
        survey_weights, strata, clusters: Refused, since the resampling takes subjects to be independent.
        executor, jobs: As in `fit`.
    """
    checks.require_cohort(cohort)
    refuse_survey(survey_weights, strata, clusters)
    refuse_design(cohort)
    if subjects is None or not (outcomes := outcomes if isinstance(outcomes, str) else list(outcomes or ())):
        raise CutwiseError(
            "Thresholds for an outcome need a table of subjects and a column of it: give --subjects "
            "(subjects=) and --outcome (outcomes=). For thresholds that need no outcome, use fit."
        )
    study = plan_study(
        cohort,
        subjects=subjects,
        subjects_id=subjects_id,
        outcomes=outcomes,
        follow_up=follow_up,
        covariates=covariates,
        log=log,
    )
    with parallel.using(executor, jobs):
        return supervise_study(
            cohort, study, k, fixed=fixed, min_share=min_share, resamples=resamples, seed=seed
        )


def supervise_study(
    cohort: Cohort,
    study: Study,
    k: int | None,
    *,
    fixed: Thresholds | None = (),
    min_share: float = MIN_SHARE,
    resamples: int = RESAMPLES,
    seed: int = 0,
) -> Supervision:
    """The same, for a study that is planned already."""
    refuse_design(cohort)
    if not study.outcomes:
        raise CutwiseError("Thresholds for an outcome need an outcome. Name one with --outcome (outcomes=).")
    kept = _fixed(cohort, fixed)
    free, seed = _free(k, len(kept)), checks.seed_of(seed)
    min_share = checks.number(min_share, "min_share", 0, 0.5)
    # With fewer, no resample is the 95% point.
    resamples = checks.whole_number(resamples, "resamples", 19, 10**6)
    questions = [
        Question.of(cohort, each, study.covariates, kept, free, min_share) for each in study.outcomes
    ]
    if (lowest := len(questions) / (resamples + 1)) > LEVEL:
        notify(
            f"With {resamples} resamples and {len(questions)} outcomes, no adjusted p-value can be below "
            f"{format_p(min(lowest, 1))}. Use more resamples."
        )
    reference = reference_preset(cohort, free + len(kept))
    published = {reference: resolve(cohort, reference)} if reference else {}
    covariates, findings = tuple(each.name for each in study.covariates), []
    with progress.task("Choosing thresholds", len(questions)) as choosing, parallel.one_blas_thread():
        for question in questions:
            found, shares = question.searched()
            cautions.give_notices(question, found)
            inference = infer(
                found, shares, question.adjusting, question.response, resamples=resamples, seed=seed
            )
            validation = validate(question, published, seed)
            findings.append(
                Finding.of(
                    question, inference, validation, covariates=covariates, resamples=resamples, seed=seed
                )
            )
            choosing.advance()
    adjusted = holm([each.p for each in findings])
    return Supervision(
        tuple(replace(each, p_holm=p or each.p) for each, p in zip(findings, adjusted, strict=True)),
        len(findings),
        study.left_out,
        study.without_row,
        study.without_readings,
    )


def refuse_survey(*columns: object) -> None:
    if any(column is not None for column in columns):
        raise CutwiseError(
            "supervise takes no survey weights, strata or clusters. Its p-value comes from exchanging "
            "independent subjects of equal weight, which a survey's are not, so it would be wrong. Use "
            "compare for design-based tests of thresholds that were chosen without the outcome."
        )


def refuse_design(cohort: Cohort) -> None:
    design = design_of(cohort)
    refuse_survey(design.survey)
    if design.periods is not None:
        raise CutwiseError(
            "supervise takes no periods (--by). A subject's periods share one outcome and are not "
            "independent, so its p-value would be wrong. Read the cohort without --by; --hours gives one "
            "part of the day."
        )


def _fixed(cohort: Cohort, fixed: Thresholds | None) -> tuple[float, ...]:
    if (result := as_result(fixed)) and result.supervision:
        notify(
            f"The fixed thresholds were chosen for {result.supervision['outcome']}. If that was on these "
            "subjects, the p-value and the cross-validation do not allow for that choice."
        )
    return () if fixed is None else resolve(cohort, fixed, "fixed thresholds")


def _free(k: int | None, fixed: int) -> int:
    free = 1 if k is None else checks.whole_number(k, "k", 0) - fixed
    if not 1 <= free <= MOST_FREE:
        counting = f" k counts the {fixed} fixed one(s) too." * bool(fixed)
        raise CutwiseError(
            f"supervise chooses 1 to {MOST_FREE} thresholds, since it tries every set in every resample."
            f"{counting} Use k from {fixed + 1} to {fixed + MOST_FREE}, not {k}."
        )
    return free
