"""How the ranges relate to outcomes: one range at a time, and all of them in one model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cutwise.analysis import wasserstein
from cutwise.analysis.association import holm, kendall
from cutwise.analysis.models import Model, Response, added_value, clarke_counts, clarke_p, fit_model
from cutwise.analysis.subjects import Variable, complete
from cutwise.analysis.threshold_sets import COVARIATES_ONLY, DATA_DRIVEN, WASSERSTEIN, ThresholdSet
from cutwise.errors import CutwiseError, notify
from cutwise.losses.curves import quantile_curves
from cutwise.runtime import progress
from cutwise.tally import Floats, Tally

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


def outcome_tables(
    tally: Tally, sets: Sequence[ThresholdSet], outcomes: Sequence[Variable], covariates: Sequence[Variable]
) -> dict[str, pl.DataFrame]:
    """Each outcome is analysed on the subjects that have it and all the covariates."""
    cases = {outcome.name: _cases(outcome, covariates) for outcome in outcomes}
    models = []
    with progress.task("Modelling the outcomes", len(outcomes)) as modelling:
        curves = quantile_curves(tally, wasserstein.GRID)
        for outcome in outcomes:
            used = cases[outcome.name]
            # The shares add up to one, so the top range says nothing that the others do not.
            predictors = {each.name: each.shares[used, :-1] for each in sets}
            predictors[WASSERSTEIN] = wasserstein.component_scores(curves[used])
            adjusting = np.hstack([curves[:, :0], *(each.predictors() for each in covariates)])[used]
            models += _models(outcome, outcome.response().take(used), predictors, adjusting)
            modelling.advance()
    correlations = [row for each in sets for row in _correlations(each, outcomes, cases)]
    correlations.sort(key=lambda row: list(cases).index(row["outcome"]))
    return {
        "outcomes": pl.DataFrame([_describe(each, cases[each.name]) for each in outcomes], schema=_OUTCOMES),
        "correlations": pl.DataFrame(correlations, schema=_CORRELATIONS),
        "models": pl.DataFrame(models, schema=_MODELS),
    }


def _cases(outcome: Variable, covariates: Sequence[Variable]) -> NDArray[np.bool_]:
    used = complete([outcome, *covariates])
    if used.sum() < 3 or not np.ptp(outcome.values[used]):
        raise CutwiseError(
            f"The outcome {outcome.name!r} needs at least 3 subjects, not all with the same value; "
            f"{used.sum()} have it{' and all the covariates' if covariates else ''}. "
            "Check the column and the ids, or leave it out."
        )
    return used


def _describe(outcome: Variable, used: NDArray[np.bool_]) -> dict[str, Any]:
    values = outcome.values[used]
    row = {"outcome": outcome.name, "n": len(values)}
    if outcome.levels:
        return {**row, "model": "logistic", "event": outcome.levels[1], "events": int(values.sum())}
    return {**row, "model": "linear", "min": values.min(), "max": values.max()}


def _correlations(
    thresholds: ThresholdSet, outcomes: Sequence[Variable], cases: dict[str, NDArray[np.bool_]]
) -> list[dict[str, Any]]:
    """The family for Holm's adjustment is what a paper would report: all ranges and outcomes of one set."""
    rows: list[dict[str, Any]] = []
    for outcome in outcomes:
        used = cases[outcome.name]
        for label, shares in zip(thresholds.labels, thresholds.shares[used].T, strict=True):
            tau, p = kendall(shares, outcome.values[used]) or (None, None)
            rows.append({"outcome": outcome.name, "set": thresholds.name, "range": label, "tau": tau, "p": p})
    return [{**row, "p_holm": p} for row, p in zip(rows, holm([row["p"] for row in rows]), strict=True)]


def _models(
    outcome: Variable, response: Response, predictors: dict[str, Floats], covariates: Floats
) -> list[dict[str, Any]]:
    binary = bool(outcome.levels)
    base = fit_model(covariates, response)
    models = {
        name: fit_model(np.hstack((columns, covariates)), response) for name, columns in predictors.items()
    }
    if covariates.shape[1]:
        models[COVARIATES_ONLY] = base
    ours = models[DATA_DRIVEN]
    informative = int(min(response.values.sum(), (1 - response.values).sum())) if binary else len(response)
    if informative < _SUBJECTS_PER_PARAMETER * (ours.parameters - 1):
        notify(
            f"The model of {outcome.name} has {ours.parameters - 1} predictor(s) for {informative} "
            f"subject(s){' in the smaller class' if binary else ''}, so its R² is optimistic."
        )
    rows = []
    for name, model in models.items():
        statistic, p = added_value(base, model) or (None, None)
        row = {"outcome": outcome.name, "set": name, "parameters": model.parameters, "r2": model.r2}
        row |= {"statistic": statistic, "p": p, "aic": model.aic, "note": _note(model, base)}
        if model is not ours and model.aic is not None and ours.aic is not None:
            row["delta_aic"] = model.aic - ours.aic
            # Clarke's test is not for nested models.
            if base.parameters < min(model.parameters, ours.parameters):
                row["clarke_for_set"], row["clarke_for_data_driven"] = counts = clarke_counts(model, ours)
                row["clarke_p"] = clarke_p(*counts)
        rows.append(row)
    return rows


def _note(model: Model, base: Model) -> str | None:
    if model.separated:
        return "perfect separation" if model.exact else "partial separation"
    if model.exact:
        return "exact fit"
    return "adds no predictor" if model is not base and model.parameters == base.parameters else None
