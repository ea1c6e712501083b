"""What was found for one outcome."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from cutwise.analysis.effects import step_for
from cutwise.analysis.out_of_sample import MEASURES
from cutwise.analysis.supervise.inference import Inference
from cutwise.analysis.supervise.landscape import Landscape
from cutwise.analysis.supervise.question import Question
from cutwise.analysis.supervise.validation import Validation
from cutwise.cohort import tally_of
from cutwise.fitting import Result
from cutwise.fitting.search_problem import pose, result_of
from cutwise.search import Found

Row = dict[str, Any]

_SAVED = (
    *("outcome", "column", "model", "event", "follow_up", "covariates"),
    *("statistic", "p", "p_holm", "intervals", "min_share", "resamples"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """The fields are the keys of an outcome in the JSON, which docs/supervise.md explains."""

    outcome: str
    column: str
    model: str
    event: str | None
    follow_up: str | None
    covariates: tuple[str, ...]
    n_subjects: int
    events: int | None
    thresholds: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    at_edge: tuple[bool, ...]
    statistic: float
    critical: float
    p: float
    p_holm: float
    p_of_arms: dict[str, float]
    naive_p: float
    candidates: int
    all_values_tried: bool
    sets: int
    sets_kept: int
    widest_span: float
    ranges: list[Row]
    effects: list[Row]
    cross_validation: list[Row]
    repeats: int
    min_share: float
    resamples: int
    fitted: Result
    landscape: Landscape

    @staticmethod
    def of(
        question: Question,
        inference: Inference,
        validation: Validation,
        *,
        covariates: tuple[str, ...],
        resamples: int,
        seed: int,
    ) -> "Finding":
        cohort, outcome, kind = question.cohort, question.outcome, question.response.kind
        tally, found, calibration = tally_of(cohort), inference.search, inference.calibration
        candidates = found.candidates
        values = np.array([tally.threshold_at(cut) for cut in candidates.cuts])
        free = values[found.places].tolist()
        thresholds = tuple(sorted((*free, *question.fixed)))
        spans = dict(zip(free, map(tuple, values[inference.spans].tolist()), strict=True))
        edges = dict(zip(free, candidates.at_edge(found.places), strict=True))
        problem = pose(cohort, loss="L1", fixed=question.fixed, p=2, grid=200, candidates=None, seed=seed)
        fitted = result_of(cohort, problem, Found(thresholds), "supervised")
        means = tally.shares(thresholds).mean(axis=0).tolist()
        return Finding(
            outcome=outcome.name,
            column=outcome.column,
            model=kind,
            event=outcome.levels[1] if outcome.levels else None,
            follow_up=outcome.follow_up.name if outcome.follow_up else None,
            covariates=covariates,
            n_subjects=len(cohort),
            events=int(question.response.values.sum()) if outcome.levels else None,
            thresholds=thresholds,
            intervals=tuple(spans.get(value, (value, value)) for value in thresholds),
            at_edge=tuple(edges.get(value, False) for value in thresholds),
            statistic=found.statistic,
            critical=calibration.critical,
            p=calibration.p,
            p_holm=calibration.p,
            p_of_arms=calibration.p_of_arms,
            naive_p=inference.naive_p,
            candidates=len(values),
            all_values_tried=len(values) == candidates.observed,
            sets=int(np.isfinite(found.statistics).sum()),
            sets_kept=int(inference.kept.sum()),
            widest_span=float(np.diff(candidates.below[inference.spans]).max()),
            ranges=[
                {"range": each, "mean_time": mean} for each, mean in zip(fitted.labels, means, strict=True)
            ],
            effects=_effects(question, inference, fitted, free),
            cross_validation=[
                {"outcome": outcome.name, "set": name, "measure": MEASURES[kind], "score": score}
                for name, score in validation.scores.items()
            ],
            repeats=validation.repeats,
            min_share=question.min_share,
            resamples=resamples,
            fitted=fitted,
            landscape=Landscape.of(inference, values),
        )

    @property
    def free(self) -> list[int]:
        """The places of the free thresholds."""
        return [at for at, value in enumerate(self.thresholds) if value not in self.fitted.fixed]

    @property
    def result(self) -> Result:
        """The thresholds with their L1 loss, and a record of what chose them."""
        content = self.to_dict()
        return replace(self.fitted, supervision={name: content[name] for name in _SAVED})

    def to_dict(self) -> Row:
        names = [each.name for each in fields(self) if each.name not in ("fitted", "landscape")]
        return {name: _with_lists(getattr(self, name)) for name in names}


def _effects(question: Question, inference: Inference, result: Result, free: list[float]) -> list[Row]:
    steps = [step_for(column) for column in tally_of(question.cohort).shares(result.thresholds).T]
    rows = []
    for value, estimate, error, margin in zip(
        free, inference.estimates, inference.errors, inference.margins, strict=True
    ):
        at = result.thresholds.index(value)
        numbers = {"estimate": estimate, "se": error, "low": estimate - margin, "high": estimate + margin}
        rows.append(
            {"outcome": question.outcome.name, "threshold": value}
            | {"range": result.labels[at], "reference": result.labels[at + 1]}
            | {name: float(number) if np.isfinite(number) else None for name, number in numbers.items()}
            | {"step": min(steps[at : at + 2])}
        )
    return rows


def _with_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _with_lists(part) for name, part in value.items()}
    return [_with_lists(part) for part in value] if isinstance(value, tuple | list) else value
