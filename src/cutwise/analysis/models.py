"""Linear and logistic models of one response, and the tests that compare them."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from cutwise.errors import CutwiseError
from cutwise.tally import Floats

# Far above rounding errors, and far below what one reading in a million changes.
_NEGLIGIBLE = 1e-9
# A fitted probability this near to the response is one that the search was still pushing to its limit.
_CERTAIN = 1e-6


@dataclass(frozen=True)
class Model:
    """A fitted model. `parameters` counts the intercept, and no predictor that the others imply.

    `unexplained` is the residual sum of squares, or for a logistic model the deviance. `pointwise` is each
    subject's log-likelihood. A model is `exact` if it leaves nothing unexplained, and then has no
    likelihood to compare. It is `separated` if it predicts some binary responses with certainty.
    """

    binary: bool
    parameters: int
    unexplained: float
    total: float
    pointwise: Floats
    exact: bool = False
    separated: bool = False

    @property
    def residual_df(self) -> int:
        return len(self.pointwise) - self.parameters

    @property
    def r2(self) -> float:
        """The plain R², or McFadden's for a logistic model."""
        return max(0.0, 1 - self.unexplained / self.total)

    @property
    def aic(self) -> float | None:
        if self.exact:
            return None
        n = len(self.pointwise)
        deviance = self.unexplained if self.binary else n * (np.log(2 * np.pi * self.unexplained / n) + 1)
        return float(deviance + 2 * self.parameters)


def fit_model(predictors: Floats, response: Floats, *, binary: bool) -> Model:
    """Regress a response that varies on the columns of `predictors` and an intercept."""
    design = _design(predictors)
    return _logistic(design, response) if binary else _linear(design, response)


def added_value(smaller: Model, larger: Model) -> tuple[float, float] | None:
    """The statistic and p-value for the predictors that `larger` adds: F, or the likelihood ratio."""
    added = larger.parameters - smaller.parameters
    if added < 1 or larger.exact:
        return None
    gain = max(0.0, smaller.unexplained - larger.unexplained)
    if larger.binary:
        return gain, float(stats.chi2.sf(gain, added))
    ratio = gain / added / (larger.unexplained / larger.residual_df)
    return ratio, float(stats.f.sf(ratio, added, larger.residual_df))


def clarke_counts(first: Model, second: Model) -> tuple[int, int]:
    """How many subjects each model fits better, after the Schwarz correction for their sizes.

    Ties count for neither. Counted against `first`, they would make a model differ from itself.
    """
    n = len(first.pointwise)
    lead = first.pointwise - second.pointwise - (first.parameters - second.parameters) * np.log(n) / (2 * n)
    tie = _CERTAIN if first.binary else _NEGLIGIBLE
    return int((lead > tie).sum()), int((lead < -tie).sum())


def clarke_p(for_first: int, for_second: int) -> float:
    """The exact two-sided p-value of Clarke's sign test."""
    return min(1.0, float(2 * stats.binom.cdf(min(for_first, for_second), for_first + for_second, 0.5)))


def logistic_coefficients(design: Floats, response: Floats) -> Floats:
    """Maximum likelihood, or under separation a point where the likelihood has reached its limit."""
    from statsmodels.discrete.discrete_model import Logit

    with warnings.catch_warnings():
        # The callers deal with separation, and convergence is checked below.
        warnings.simplefilter("ignore")
        model = Logit(response, design, check_rank=False)
        # Plain Newton steps overshoot on shares that are near zero for most subjects.
        found = model.fit(
            method="minimize", min_method="trust-exact", gtol=1e-12, maxiter=500, disp=0, skip_hessian=True
        )
        if not np.abs(model.score(found.params)).max() < 1e-6 * len(response):
            raise CutwiseError("A logistic model did not converge. Use fewer thresholds or covariates.")
    return np.asarray(found.params)


def _design(predictors: Floats) -> Floats:
    """An intercept, and orthogonal columns that span the predictors.

    A range that nobody enters, or one that the others imply, then costs no degree of freedom.
    """
    n = len(predictors)
    varying = predictors[:, np.ptp(predictors, axis=0) > 1e-12 * np.abs(predictors).max(axis=0)]
    if not varying.shape[1]:
        return np.ones((n, 1))
    centred = varying - varying.mean(axis=0)
    basis, lengths, _ = np.linalg.svd(centred / centred.std(axis=0), full_matrices=False)
    return np.column_stack((np.ones(n), basis[:, lengths > _NEGLIGIBLE * lengths[0]] * np.sqrt(n)))


def _linear(design: Floats, response: Floats) -> Model:
    n, parameters = design.shape
    centred = response - response.mean()
    residuals = centred - design @ (design.T @ centred) / n
    unexplained, total = float(residuals @ residuals), float(centred @ centred)
    if parameters >= n or unexplained <= _NEGLIGIBLE**2 * total:
        return Model(False, parameters, 0.0, total, np.zeros(n), exact=True)
    # The unbiased variance, as R's clarkeTest and so the paper have it.
    pointwise = stats.norm.logpdf(residuals, scale=np.sqrt(unexplained / (n - parameters)))
    return Model(False, parameters, unexplained, total, pointwise)


def _logistic(design: Floats, response: Floats) -> Model:
    n, parameters = design.shape
    margins = (2 * response - 1) * (design @ logistic_coefficients(design, response))
    total = float(2 * n * stats.bernoulli.entropy(response.mean()))
    if (margins > _CERTAIN).all():
        return Model(True, parameters, 0.0, total, np.zeros(n), exact=True, separated=True)
    pointwise = special.log_expit(margins)
    # A maximum exists if the subjects that are still in doubt pin down every coefficient.
    in_doubt = design[pointwise < -_CERTAIN]
    separated = np.linalg.matrix_rank(in_doubt, rtol=_NEGLIGIBLE) < parameters
    return Model(True, parameters, float(-2 * pointwise.sum()), total, pointwise, separated=bool(separated))
