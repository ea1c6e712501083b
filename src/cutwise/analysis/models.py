"""Linear, logistic and Cox models of one response, and the tests that compare them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from cutwise.analysis import likelihoods
from cutwise.errors import CutwiseError
from cutwise.tally import Floats

Kind = Literal["linear", "logistic", "cox"]

# Far above rounding errors, and far below what one reading in a million changes.
_NEGLIGIBLE = 1e-9
# A fitted probability this near to the response is one that the search was still pushing to its limit.
_CERTAIN = 1e-6


@dataclass(frozen=True, eq=False)
class Response:
    """A number per subject, or 1 for an event and 0 for none. `times` is the follow-up of a Cox model."""

    kind: Kind
    values: Floats
    times: Floats | None = None
    weights: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: NDArray[Any]) -> "Response":
        times, weights = (None if each is None else each[rows] for each in (self.times, self.weights))
        return Response(self.kind, self.values[rows], times, weights)

    @property
    def relative_weights(self) -> Floats:
        return np.ones(len(self)) if self.weights is None else self.weights / self.weights.mean()

    @property
    def can_be_fitted(self) -> bool:
        return len(self) > 1 and bool(self.values.any() if self.kind == "cox" else np.ptp(self.values))


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A fitted model. `parameters` counts the intercept, which Cox lacks, and no predictor that others imply.

    `unexplained` is the residual sum of squares, or else the deviance, and `total` is that of no predictors.
    `pointwise` is each subject's log-likelihood, which a partial likelihood does not have. A model is `exact`
    if it leaves nothing unexplained, and then has no likelihood to compare. It is `separated` if its
    likelihood has no maximum, because it predicts some events with certainty.

    `slopes` and `intercept` are one solution, good for predicting. `is_determined` says which slopes are the
    same in all solutions. `influence` has each subject's effect on the slopes, for design-based variances.
    """

    kind: Kind
    n: int
    parameters: int
    unexplained: float
    total: float
    intercept: float
    slopes: Floats
    is_determined: NDArray[np.bool_]
    covariance: Floats
    influence: Floats
    pointwise: Floats | None = None
    exact: bool = False
    separated: bool = False

    @property
    def coefficients(self) -> Floats:
        """One for each predictor. NaN where it is constant, implied by others, or has no finite maximum."""
        return np.where(self.is_determined, self.slopes, np.nan)

    @property
    def standard_errors(self) -> Floats:
        return np.where(self.is_determined, np.sqrt(np.diag(self.covariance)), np.nan)

    @property
    def predictors(self) -> int:
        return self.parameters - (self.kind != "cox")

    @property
    def residual_df(self) -> int:
        return self.n - self.parameters

    @property
    def r2(self) -> float | None:
        """The plain R², or McFadden's for a logistic model."""
        return None if self.kind == "cox" else max(0.0, 1 - self.unexplained / self.total)

    @property
    def aic(self) -> float | None:
        if self.exact:
            return None
        deviance = self.unexplained
        if self.kind == "linear":
            deviance = self.n * (np.log(2 * np.pi * self.unexplained / self.n) + 1)
        return float(deviance + 2 * self.parameters)

    def predict(self, predictors: Floats) -> Floats:
        """The fitted value, log odds or log relative hazard."""
        # Not a matrix product, whose rounding would break the ties between equal rows.
        return np.asarray(self.intercept + (predictors * self.slopes).sum(axis=1))


def fit_model(predictors: Floats, response: Response, *, ties: likelihoods.Ties = "efron") -> Model:
    """Regress a response that `can_be_fitted` on the columns of `predictors`, which hold no intercept."""
    basis = _Basis.of(predictors, with_intercept=response.kind != "cox")
    if response.kind == "cox":
        return _cox(basis, response, ties)
    return _linear(basis, response) if response.kind == "linear" else _logistic(basis, response)


def added_value(smaller: Model, larger: Model) -> tuple[float, float] | None:
    """The statistic and p-value for the predictors that `larger` adds: F, or the likelihood ratio."""
    added = larger.parameters - smaller.parameters
    if added < 1 or larger.exact:
        return None
    gain = max(0.0, smaller.unexplained - larger.unexplained)
    if larger.kind != "linear":
        return gain, float(stats.chi2.sf(gain, added))
    ratio = gain / added / (larger.unexplained / larger.residual_df)
    return ratio, float(stats.f.sf(ratio, added, larger.residual_df))


def clarke_counts(first: Model, second: Model) -> tuple[int, int]:
    """How many subjects each model fits better, after the Schwarz correction for their sizes.

    Ties count for neither. Counted against `first`, they would make a model differ from itself.
    """
    assert first.pointwise is not None
    assert second.pointwise is not None
    n = first.n
    lead = first.pointwise - second.pointwise - (first.parameters - second.parameters) * np.log(n) / (2 * n)
    tie = _NEGLIGIBLE if first.kind == "linear" else _CERTAIN
    return int((lead > tie).sum()), int((lead < -tie).sum())


def clarke_p(for_first: int, for_second: int) -> float:
    """The exact two-sided p-value of Clarke's sign test."""
    return min(1.0, float(2 * stats.binom.cdf(min(for_first, for_second), for_first + for_second, 0.5)))


def logistic_maximum(design: Floats, events: Floats, weights: Floats) -> likelihoods.Point:
    found = likelihoods.maximum(likelihoods.logistic(design, events, weights), design.shape[1])
    if not found.is_stationary:
        raise CutwiseError("A logistic model did not converge. Use fewer thresholds or covariates.")
    return found


@dataclass(frozen=True)
class _Basis:
    """Orthogonal columns that span the predictors, after an intercept if there is one.

    A range that nobody enters, or one that the others imply, then costs no degree of freedom.
    """

    design: Floats
    # From coefficients of the design to slopes of the predictors.
    to_slopes: Floats
    centres: Floats
    is_determined: NDArray[np.bool_]

    @staticmethod
    def of(predictors: Floats, *, with_intercept: bool) -> "_Basis":
        n, centres = len(predictors), predictors.mean(axis=0)
        varies = np.ptp(predictors, axis=0) > 1e-12 * np.abs(predictors).max(axis=0)
        centred = (predictors - centres)[:, varies]
        spreads = centred.std(axis=0)
        columns, lengths, turns = np.linalg.svd(centred / spreads, full_matrices=False)
        kept = lengths > _NEGLIGIBLE * lengths.max(initial=0)
        design = np.column_stack((np.ones((n, int(with_intercept))), columns[:, kept] * np.sqrt(n)))
        to_slopes = np.zeros((len(centres), design.shape[1]))
        to_slopes[varies, int(with_intercept) :] = (
            turns[kept].T / lengths[kept] * np.sqrt(n) / spreads[:, None]
        )
        is_determined = varies.copy()
        is_determined[varies] = (turns[kept] ** 2).sum(axis=0) > 1 - _NEGLIGIBLE
        return _Basis(design, to_slopes, centres, is_determined)

    def model(self, kind: Kind, point: likelihoods.Point, total: float, pinned: Floats) -> Model:
        """`pinned` has orthonormal columns: the directions in which the likelihood has a maximum."""
        n, parameters = self.design.shape
        along = self.to_slopes @ pinned
        loose = np.linalg.norm(self.to_slopes - along @ pinned.T, axis=1)
        spread = np.linalg.pinv(pinned.T @ point.information @ pinned, hermitian=True) @ along.T
        slopes = self.to_slopes @ point.coefficients
        return Model(
            kind=kind,
            n=n,
            parameters=parameters,
            unexplained=-2 * point.value,
            total=total,
            intercept=float((0 if kind == "cox" else point.coefficients[0]) - self.centres @ slopes),
            slopes=slopes,
            is_determined=self.is_determined & (loose <= _CERTAIN * np.linalg.norm(self.to_slopes, axis=1)),
            covariance=along @ spread,
            influence=point.scores @ (pinned @ spread),
            separated=pinned.shape[1] < parameters,
        )


def _linear(basis: _Basis, response: Response) -> Model:
    design, weights = basis.design, response.relative_weights
    n, parameters = design.shape
    mean = np.average(response.values, weights=weights)
    centred, information = response.values - mean, (design.T * weights) @ design
    coefficients = np.linalg.solve(information, design.T @ (weights * centred)).astype(np.float64)
    residuals = centred - design @ coefficients
    coefficients[0] += mean
    unexplained, total = float(weights @ residuals**2), float(weights @ centred**2)
    point = likelihoods.Point(
        coefficients, -unexplained / 2, design * (weights * residuals)[:, None], information
    )
    model = basis.model("linear", point, total, np.eye(parameters))
    if parameters >= n or unexplained <= _NEGLIGIBLE**2 * total:
        return replace(model, unexplained=0.0, covariance=model.covariance * np.nan, exact=True)
    # The unbiased variance, as R's clarkeTest and so the paper have it.
    variance = unexplained / (n - parameters)
    pointwise = -(residuals**2 / variance + np.log(2 * np.pi * variance)) / 2
    return replace(model, covariance=model.covariance * variance, pointwise=pointwise)


def _logistic(basis: _Basis, response: Response) -> Model:
    design, weights = basis.design, response.relative_weights
    point = logistic_maximum(design, response.values, weights)
    margins = (2 * response.values - 1) * (design @ point.coefficients)
    rate = np.average(response.values, weights=weights)
    total = float(2 * len(response) * (special.entr(rate) + special.entr(1 - rate)))
    if (margins > _CERTAIN).all():
        model = basis.model("logistic", point, total, np.empty((design.shape[1], 0)))
        return replace(model, unexplained=0.0, exact=True)
    pointwise = special.log_expit(margins)
    # A maximum exists if the subjects that are still in doubt pin down every coefficient.
    _, lengths, turns = np.linalg.svd(design[pointwise < -_CERTAIN], full_matrices=False)
    pinned = turns[lengths > _NEGLIGIBLE * lengths[0]].T
    return replace(basis.model("logistic", point, total, pinned), pointwise=pointwise)


def _cox(basis: _Basis, response: Response, ties: likelihoods.Ties) -> Model:
    assert response.times is not None
    n, parameters = basis.design.shape
    likelihood = likelihoods.cox(
        basis.design, response.values, response.times, response.relative_weights, ties
    )
    point = likelihoods.maximum(likelihood, parameters)
    curvatures, directions = np.linalg.eigh(point.information / n)
    # The search stalls only where relative risks have left the range of floating point.
    pinned = directions[:, (curvatures > _NEGLIGIBLE) & point.is_stationary]
    return basis.model("cox", point, -2 * likelihood(np.zeros(parameters)).value, pinned)
