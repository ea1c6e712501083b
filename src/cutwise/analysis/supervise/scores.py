"""What each candidate's share would add to a model of the outcome, from one fit of that model."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cutwise.analysis import likelihoods
from cutwise.analysis.models import Response, fit_model
from cutwise.tally import Floats

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Information:
    """The information of the candidates, in the form that the kernels take."""

    # NaN for a candidate that carries none, which keeps it out of every set.
    correlation: Floats
    # One over the square root of each candidate's own information.
    scale: Floats

    @staticmethod
    def of(matrix: Floats, floor: Floats) -> "Information":
        """Information up to `floor` is taken for rounding error."""
        own = np.diag(matrix)
        total, is_void = len(own), ~(own > floor)
        scale = 1 / np.sqrt(np.where(is_void, np.inf, own))
        correlation = np.eye(total + 2)
        correlation[:total, :total] = matrix * scale * scale[:, None]
        correlation[np.flatnonzero(is_void)] = correlation[:, np.flatnonzero(is_void)] = np.nan
        return Information(correlation, scale)


@dataclass(frozen=True, eq=False)
class Scores:
    """`parts` has each subject's score for each candidate, given the base model; `information` is theirs.

    The rest is the model as weighted least squares, in which subjects can be exchanged: `base` has
    orthonormal columns that span the base model, `columns` is what they leave of the shares, and `residuals`
    have a variance near one. `levels` rises with a subject's readings.
    """

    parts: Floats
    information: Information
    base: Floats
    columns: Floats
    columns_information: Information
    residuals: Floats
    levels: Floats

    @property
    def total(self) -> Floats:
        """The score of all subjects together, as the kernels take it."""
        return np.append(self.parts.sum(axis=0) * self.information.scale, (0, 0))


def scores_of(shares: Floats, adjusting: Floats, response: Response) -> Scores | None:
    """None if the columns of `adjusting` leave nothing of the response to explain."""
    model = fit_model(adjusting, response, ties="breslow")
    if model.exact:
        return None
    fitted, spanning = model.predict(adjusting), _spanning(adjusting)
    residuals, weights = _residuals(fitted, response)
    roots = np.sqrt(np.maximum(weights, 1e-14))
    base = np.linalg.qr(np.column_stack((np.ones(len(shares)), spanning)) * roots[:, None]).Q
    weighted = shares * roots[:, None]
    columns = weighted - base @ (base.T @ weighted)
    floor = _NEGLIGIBLE**2 * np.einsum("ij,ij->j", weighted, weighted)
    exchangeable = Information.of(columns.T @ columns, floor)
    standardised = residuals / roots
    if response.times is None:
        parts, information = columns * standardised[:, None], exchangeable
    else:
        parts, matrix = _cox(columns / roots[:, None], spanning, fitted, response)
        information = Information.of(matrix, np.maximum(floor, 1e-12 * (columns**2).sum(axis=0)))
    return Scores(parts, information, base, columns, exchangeable, standardised, -shares.mean(axis=1))


def _spanning(columns: Floats) -> Floats:
    """Centred, orthonormal columns that span the same space, without those that add no rank."""
    centred = (columns - columns.mean(axis=0))[
        :, np.ptp(columns, axis=0) > 1e-12 * np.abs(columns).max(axis=0)
    ]
    spanning, lengths, _ = np.linalg.svd(centred / centred.std(axis=0), full_matrices=False)
    return spanning[:, lengths > _NEGLIGIBLE * lengths.max(initial=0)]


def _residuals(fitted: Floats, response: Response) -> tuple[Floats, Floats]:
    """Each subject's residual, and its variance under the model."""
    if response.kind == "linear":
        residuals = response.values - fitted
        return residuals / np.sqrt(np.mean(residuals**2)), np.ones(len(fitted))
    if response.times is None:
        chances = special.expit(fitted)
        return response.values - chances, chances * special.expit(-fitted)
    risks, order = np.exp(np.maximum(fitted - fitted.max(), -300)), np.argsort(response.times)
    times = response.times[order]
    at_risk = np.cumsum(risks[order][::-1])[::-1][np.searchsorted(times, times)]
    hazard = np.cumsum(response.values[order] / at_risk)
    lived = hazard[np.searchsorted(times, response.times, side="right") - 1]
    return response.values - risks * lived, -np.expm1(-risks * hazard[-1])


def _cox(shares: Floats, spanning: Floats, fitted: Floats, response: Response) -> tuple[Floats, Floats]:
    assert response.times is not None
    design, held = np.hstack((spanning, shares)), spanning.shape[1]
    likelihood = likelihoods.cox(design, response.values, response.times, np.ones(len(design)), "breslow")
    point = likelihood(np.append(spanning.T @ (fitted - fitted.mean()), np.zeros(shares.shape[1])))
    between = point.information[:held, held:]
    slopes = np.linalg.lstsq(point.information[:held, :held], between, rcond=1e-12)[0]
    parts = point.scores[:, held:] - point.scores[:, :held] @ slopes
    return parts, point.information[held:, held:] - between.T @ slopes
