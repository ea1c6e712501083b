"""How the ranges relate to outcomes: one range at a time, and all of them in one model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cutwise.analysis import effects
from cutwise.analysis.association import holm, kendall
from cutwise.analysis.models import Model, Response, added_value, clarke_counts, clarke_p, fit_model
from cutwise.analysis.out_of_sample import MEASURES, cross_validate, in_sample
from cutwise.analysis.predictors import Predictors
from cutwise.analysis.sample import Sample
from cutwise.analysis.study_plan import Study
from cutwise.analysis.subjects import Variable, complete
from cutwise.analysis.threshold_sets import COVARIATES_ONLY, DATA_DRIVEN, MEAN, WASSERSTEIN, ThresholdSet
from cutwise.errors import CutwiseError, notify
from cutwise.runtime import parallel, progress
from cutwise.tally import Floats, Ints

Mask = NDArray[np.bool_]
Row = dict[str, Any]

CHOSEN = "chosen for this outcome"
FRAGILE = "a few subjects decide a coefficient, so p may be far too small"
NO_TEST = "too few clusters or events for a test"

# The usual rule of thumb. With fewer subjects, or events, R² mostly measures the number of parameters.
_SUBJECTS_PER_PARAMETER = 10

_OUTCOMES = {
    "outcome": pl.String,
    "model": pl.String,
    "n": pl.Int64,
    "event": pl.String,
    "events": pl.Int64,
    "min": pl.Float64,
    "max": pl.Float64,
}
_CORRELATIONS = {
    **dict.fromkeys(("outcome", "set", "range"), pl.String),
    **dict.fromkeys(("tau", "p", "p_holm"), pl.Float64),
}
_MODELS = {
    "outcome": pl.String,
    "set": pl.String,
    "parameters": pl.Int64,
    **dict.fromkeys(("r2", "statistic", "p", "aic", "delta_aic"), pl.Float64),
    "clarke_for_set": pl.Int64,
    "clarke_for_data_driven": pl.Int64,
    "clarke_p": pl.Float64,
    "note": pl.String,
}
_SCORES = {
    **dict.fromkeys(("outcome", "set", "measure"), pl.String),
    **dict.fromkeys(("in_sample", "out_of_sample"), pl.Float64),
}


def outcome_tables(predictors: Predictors, study: Study, seed: int) -> dict[str, pl.DataFrame]:
    """Each outcome is analysed on the subjects that have it and all the covariates."""
    sample, sets = predictors.sample, predictors.sets
    cases = {outcome.name: _cases(outcome, study.covariates) for outcome in study.outcomes}
    covariates = np.hstack([np.empty((len(sample), 0)), *(each.predictors() for each in study.covariates)])
    responses = [_response(each, cases[each.name], sample) for each in study.outcomes]
    held_out = _out_of_sample(predictors, responses, covariates, study.cv_repeats, seed)
    compared, moves, scores = [], [], []
    with progress.task("Modelling the outcomes", len(responses)) as modelling, parallel.one_blas_thread():
        for outcome, whole, new_scores in zip(study.outcomes, responses, held_out, strict=True):
            used, name = cases[outcome.name], outcome.name
            response = whole.take(used)
            own = predictors.for_subjects(used) | {COVARIATES_ONLY: covariates[:, :0]}
            columns = {key: np.hstack((each, covariates))[used] for key, each in own.items()}
            models = {key: fit_model(each, response) for key, each in columns.items()}
            chosen = {each.name for each in sets if outcome.column == each.chosen_for}
            _note_few_subjects(name, models[DATA_DRIVEN], response)
            behind = {
                key: effects.subjects_behind(columns[key], each.shape[1], response.weights)
                for key, each in own.items()
            }
            notes = _fragile(name, models, behind) if sample.survey else {}
            notes |= dict.fromkeys(chosen, CHOSEN)
            compared += [{"outcome": name, **row} for row in _compared(models, sample, used, notes)]
            for each in sets:
                found = sample.coefficients(models[each.name], used)
                moves += effects.effect_rows(name, each, own[each.name][used], found, behind[each.name])
            scores += [
                {
                    "outcome": name,
                    "set": key,
                    "measure": MEASURES[response.kind],
                    "in_sample": in_sample(model, columns[key], response),
                    # Such thresholds have seen every fold.
                    "out_of_sample": None if key in chosen else new_scores.get(key),
                }
                for key, model in models.items()
                if key != COVARIATES_ONLY or study.covariates
            ]
            modelling.advance()
    tables = {
        "outcomes": pl.DataFrame(
            [_describe(each, cases[each.name]) for each in study.outcomes], schema=_OUTCOMES
        ),
        "models": pl.DataFrame(compared, schema=_MODELS),
        "effects": pl.DataFrame(moves, schema=effects.EFFECTS),
        "effect_steps": pl.DataFrame(moves, schema=effects.STEPS),
        "scores": pl.DataFrame(scores, schema=_SCORES),
    }
    uncensored = [each for each in study.outcomes if not each.follow_up]
    if uncensored and sample.survey is None:
        correlations = [row for each in sets for row in _correlations(each, uncensored, cases)]
        correlations.sort(key=lambda row: list(cases).index(row["outcome"]))
        tables["correlations"] = pl.DataFrame(correlations, schema=_CORRELATIONS)
    return tables


def omitted(study: Study, sample: Sample) -> list[tuple[str, str]]:
    """The usual analyses of outcomes that would not be valid here, and why."""
    if study.outcomes and sample.survey:
        return [
            ("Kendall's tau", "its test assumes independent subjects of equal weight"),
            ("AIC and Clarke's test", "a fit with survey weights has no likelihood"),
        ]
    return [
        row
        for each in study.outcomes
        if each.follow_up
        for row in (
            (f"Kendall's tau for {each.name}", "it does not allow for censoring"),
            (f"R² and Clarke's test for {each.name}", "a Cox model has no likelihood for each subject"),
        )
    ]


def _cases(outcome: Variable, covariates: Sequence[Variable]) -> Mask:
    used = complete([outcome, *covariates])
    if used.sum() < 3 or not outcome.response().take(used).can_be_fitted:
        needs = "and an event among them" if outcome.follow_up else "not all with the same value"
        raise CutwiseError(
            f"The outcome {outcome.name!r} needs at least 3 subjects, {needs}; "
            f"{used.sum()} have it{' and all the covariates' if covariates else ''}. "
            "Check the column and the ids, or leave it out."
        )
    return used


def _response(outcome: Variable, used: Mask, sample: Sample) -> Response:
    return replace(outcome.response(), values=np.where(used, outcome.values, np.nan), weights=sample.weights)


def _describe(outcome: Variable, used: Mask) -> Row:
    response = outcome.response().take(used)
    row = {"outcome": outcome.name, "n": len(response), "model": response.kind}
    if outcome.levels:
        row |= {"event": outcome.levels[1], "events": int(response.values.sum())}
    if response.kind != "logistic":
        numbers = response.values if response.times is None else response.times
        row |= {"min": numbers.min(), "max": numbers.max()}
    return row


def _out_of_sample(
    predictors: Predictors, responses: Sequence[Response], covariates: Floats, repeats: int, seed: int
) -> list[dict[str, float | None]]:
    if not repeats:
        return [{} for _ in responses]
    alone = {COVARIATES_ONLY: covariates[:, :0]} if covariates.shape[1] else {}
    return cross_validate(
        responses,
        covariates,
        lambda training: predictors.refitted(training) | alone,
        repeats=repeats,
        seed=seed,
        units=predictors.units,
    )


def _correlations(
    thresholds: ThresholdSet, outcomes: Sequence[Variable], cases: dict[str, Mask]
) -> list[Row]:
    """The family for Holm's adjustment is what a paper would report: all ranges and outcomes of one set."""
    rows: list[Row] = []
    for outcome in outcomes:
        used = cases[outcome.name]
        for label, shares in zip(thresholds.labels, thresholds.shares[used].T, strict=True):
            tau, p = kendall(shares, outcome.values[used]) or (None, None)
            rows.append({"outcome": outcome.name, "set": thresholds.name, "range": label, "tau": tau, "p": p})
    return [{**row, "p_holm": p} for row, p in zip(rows, holm([row["p"] for row in rows]), strict=True)]


def _note_few_subjects(outcome: str, model: Model, response: Response) -> None:
    events = int(response.values.sum()) if response.kind != "linear" else 0
    count, what, measure = {
        "linear": (model.n, "subject(s)", "R²"),
        "logistic": (min(events, model.n - events), "subject(s) in the smaller class", "R²"),
        "cox": (events, "event(s)", "in-sample C"),
    }[response.kind]
    if count < _SUBJECTS_PER_PARAMETER * model.predictors:
        narrow = ", and its design-based intervals may be too narrow" * (response.weights is not None)
        notify(
            f"The model of {outcome} has {model.predictors} predictor(s) for {count} {what}, so its "
            f"{measure} is optimistic{narrow}."
        )


def _fragile(outcome: str, models: Mapping[str, Model], behind: Mapping[str, Ints]) -> dict[str, str]:
    names = [
        name
        for name, counts in behind.items()
        if name != MEAN and (counts[models[name].is_determined[: len(counts)]] < effects.FEW_SUBJECTS).any()
    ]
    if sets := [name for name in names if name != WASSERSTEIN]:
        notify(
            f"In the models of {outcome} ({', '.join(sets)}), a coefficient rests on fewer than "
            f"{effects.FEW_SUBJECTS} subjects in effect. Its design-based interval is then too narrow, and "
            "the model's p too small. Use fewer thresholds, so that no range is rare."
        )
    return dict.fromkeys(names, FRAGILE)


def _compared(models: Mapping[str, Model], sample: Sample, used: Mask, notes: Mapping[str, str]) -> list[Row]:
    base, ours, rows = models[COVARIATES_ONLY], models[DATA_DRIVEN], []
    for name, model in models.items():
        if name == MEAN or (model is base and not len(base.slopes)):
            continue
        row = {"set": name, "parameters": model.parameters, "r2": model.r2, "note": _note(model, base)}
        if sample.survey:
            test = _design_based_test(model, base, sample, used)
            if test is None and model is not base:
                row["note"] = row["note"] or NO_TEST
        else:
            test = added_value(base, model)
            row |= _by_likelihood(model, ours, base)
        row["statistic"], row["p"] = test or (None, None)
        rows.append(row | {"note": notes[name]} if test and name in notes else row)
    return rows


def _design_based_test(model: Model, base: Model, sample: Sample, used: Mask) -> tuple[float, float] | None:
    tested = np.flatnonzero(model.is_determined[: len(model.slopes) - len(base.slopes)])
    return (
        sample.wald_test(model, tested, used) if len(tested) == model.parameters - base.parameters else None
    )


def _by_likelihood(model: Model, ours: Model, base: Model) -> Row:
    row: Row = {"aic": model.aic}
    if model is not ours and model.aic is not None and ours.aic is not None:
        row["delta_aic"] = model.aic - ours.aic
        # Clarke's test is not for nested models.
        if base.parameters < min(model.parameters, ours.parameters) and model.pointwise is not None:
            row["clarke_for_set"], row["clarke_for_data_driven"] = counts = clarke_counts(model, ours)
            row["clarke_p"] = clarke_p(*counts)
    return row


def _note(model: Model, base: Model) -> str | None:
    if model.separated:
        return "perfect separation" if model.exact else "partial separation"
    if model.exact:
        return "exact fit"
    return "adds no predictor" if model is not base and model.parameters == base.parameters else None
