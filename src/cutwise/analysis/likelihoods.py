"""The logistic and Cox log-likelihoods, with weights, and the search for their maximum.

They are written out because statsmodels has no weights for Cox, and warns in ways that cannot be
silenced on one thread alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, special

from cutwise.tally import Floats

Ties = Literal["efron", "breslow"]

# Relative risks below exp of this would underflow in the sums over a risk set.
_LOWEST_LOG_RISK = -300
_NEWTON_STEPS = 10


@dataclass(frozen=True)
class Point:
    """A log-likelihood at some coefficients. `scores` has each subject's part of the gradient."""

    coefficients: Floats
    value: float
    scores: Floats
    information: Floats

    @property
    def is_stationary(self) -> bool:
        return bool(np.abs(self.scores.mean(axis=0)).max(initial=0) < 1e-6)


Likelihood = Callable[[Floats], Point]


def maximum(likelihood: Likelihood, size: int) -> Point:
    """The maximum, or where there is none, a point at which the likelihood has reached its limit."""
    last = likelihood(np.zeros(size))
    if not size:
        return last
    n = len(last.scores)

    def at(coefficients: Floats) -> Point:
        nonlocal last
        if not np.array_equal(coefficients, last.coefficients):
            last = likelihood(coefficients.copy())
        return last

    with np.errstate(all="ignore"):
        # Plain Newton steps are quick, but overshoot on shares that are near zero for most subjects.
        for _ in range(_NEWTON_STEPS):
            step = np.linalg.lstsq(last.information, last.scores.sum(axis=0))[0]
            if np.abs(step).max() < 1e-10 and last.is_stationary:
                return last
            ahead = likelihood(last.coefficients + step)
            if not ahead.value >= last.value - 1e-13 * n:
                break
            last = ahead
        found = optimize.minimize(
            lambda x: -at(x).value / n,
            last.coefficients,
            jac=lambda x: -at(x).scores.mean(axis=0),
            hess=lambda x: at(x).information / n,
            method="trust-exact",
            options={"gtol": 1e-12, "maxiter": 500},
        )
    return at(found.x)


def logistic(design: Floats, events: Floats, weights: Floats) -> Likelihood:
    signs = 2 * events - 1

    def at(coefficients: Floats) -> Point:
        margins = signs * (design @ coefficients)
        missed = special.expit(-margins)
        return Point(
            coefficients,
            float(weights @ special.log_expit(margins)),
            design * (weights * signs * missed)[:, None],
            (design.T * (weights * missed * special.expit(margins))) @ design,
        )

    return at


def cox(design: Floats, events: Floats, times: Floats, weights: Floats, ties: Ties = "efron") -> Likelihood:
    """The partial likelihood. Tied events share their mean weight, as in R's survival."""
    order = np.argsort(times, kind="stable")
    back = np.argsort(order)
    x, weights, times = design[order], weights[order], times[order]
    with_one = np.column_stack((np.ones(len(x)), x))
    failed = np.flatnonzero(events[order])
    # `tie` numbers each event's time, and `firsts` has the first event of each such time.
    moments, firsts, tie, tied = np.unique(
        times[failed], return_index=True, return_inverse=True, return_counts=True
    )
    gone = ((np.arange(len(failed)) - firsts[tie]) / tied[tie])[:, None] * (ties == "efron")
    mean_weights = (np.add.reduceat(weights[failed], firsts) / tied)[tie]
    risk_starts = np.searchsorted(times, moments)[tie]
    events_lived = np.searchsorted(times[failed], times, side="right")

    def over_ties(rows: Floats) -> Floats:
        return np.asarray(np.add.reduceat(rows, firsts)[tie])

    def at(coefficients: Floats) -> Point:
        log_risks = x @ coefficients
        log_risks = np.maximum(log_risks - log_risks.max(), _LOWEST_LOG_RISK)
        risks = weights * np.exp(log_risks)
        terms = with_one * risks[:, None]
        sums = np.cumsum(terms[::-1], axis=0)[::-1][risk_starts] - gone * over_ties(terms[failed])
        totals, means = sums[:, 0], sums[:, 1:] / sums[:, :1]
        # Each event's step of the hazard, and that times its risk set's mean.
        steps = sums / sums[:, :1] * (mean_weights / totals)[:, None]
        lived = np.vstack((np.zeros(steps.shape[1]), np.cumsum(steps, axis=0)))[events_lived]
        lived[failed] -= over_ties(gone * steps)
        expected = risks * lived[:, 0]
        scores = risks[:, None] * lived[:, 1:] - expected[:, None] * x
        scores[failed] += weights[failed, None] * (x[failed] - over_ties(means) / tied[tie, None])
        return Point(
            coefficients,
            float(weights[failed] @ log_risks[failed] - mean_weights @ np.log(totals)),
            scores[back],
            (x.T * expected) @ x - (means.T * mean_weights) @ means,
        )

    return at
