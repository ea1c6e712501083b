"""The statistics from their textbook definitions, sharing no code with cutwise."""

import itertools
import math

import numpy as np
import statsmodels.api as sm
from sklearn.linear_model import LogisticRegression


def shares(samples, thresholds):
    edges = [-np.inf, *thresholds, np.inf]
    return np.array(
        [[np.mean((low <= x) & (x < high)) for low, high in itertools.pairwise(edges)] for x in samples]
    )


def tau_b(x, y):
    """Tau-b, and the p-value of the normal approximation with Kendall's variance under ties."""
    across, down = (np.sign(np.subtract.outer(v, v)) for v in (x, y))
    score, n = (across * down).sum() / 2, len(x)
    tau = 2 * score / math.sqrt(np.abs(across).sum() * np.abs(down).sum())
    t, u = (np.unique(v, return_counts=True)[1] for v in (x, y))
    variance = (
        (n * (n - 1) * (2 * n + 5) - sum(t * (t - 1) * (2 * t + 5)) - sum(u * (u - 1) * (2 * u + 5))) / 18
        + sum(t * (t - 1)) * sum(u * (u - 1)) / (2 * n * (n - 1))
        + sum(t * (t - 1) * (t - 2)) * sum(u * (u - 1) * (u - 2)) / (9 * n * (n - 1) * (n - 2))
    )
    return tau, math.erfc(abs(score) / math.sqrt(2 * variance))


def holm(p_values):
    ordered = sorted(p_values)
    return [min(1, max((len(ordered) - i) * q for i, q in enumerate(ordered) if q <= p)) for p in p_values]


def kruskal_h(groups):
    pooled = np.concatenate(groups)
    ranks = [
        np.array([(pooled < x).sum() + ((pooled == x).sum() + 1) / 2 for x in group]) for group in groups
    ]
    middle = (len(pooled) + 1) / 2
    between = sum(len(r) * (r.mean() - middle) ** 2 for r in ranks)
    return (len(pooled) - 1) * between / sum(((r - middle) ** 2).sum() for r in ranks)


def sign_test(successes, n):
    return min(1, 2 * sum(math.comb(n, i) for i in range(min(successes, n - successes) + 1)) / 2**n)


def normal_pointwise(fitted):
    """Each subject's log-density under a statsmodels OLS fit, with the variance RSS / (n - p)."""
    return -0.5 * np.log(2 * np.pi * fitted.scale) - np.asarray(fitted.resid) ** 2 / (2 * fitted.scale)


def logistic(predictors, response):
    return LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-13, max_iter=500).fit(
        predictors, response
    )


def wasserstein_scores(samples):
    """Functional principal components step by step, as fdapace takes them for dense curves."""
    levels = np.linspace(0, 1, 101)
    curves = np.array([np.quantile(sample, levels) for sample in samples])
    curves -= curves.mean(axis=0)
    noise = np.mean((curves[:, 2:] - 2 * curves[:, 1:-1] + curves[:, :-2]) ** 2) / 6
    values, vectors = np.linalg.eig(np.cov(curves.T) - noise * np.eye(101))
    order = [i for i in np.argsort(-values.real) if values[i].real >= 0][: min(99, len(samples) - 2)]
    kept = 1
    while values[order[:kept]].real.sum() < 0.95 * values[order].real.sum():
        kept += 1
    return np.array(
        [[np.trapezoid(curve * vectors[:, i].real, levels) for i in order[:kept]] for curve in curves]
    )


def statsmodels_fit(predictors, response):
    if response.kind == "cox":
        return sm.PHReg(response.times, predictors, response.values, ties="efron").fit()
    design = sm.add_constant(predictors)
    if response.kind == "linear":
        return sm.OLS(response.values, design).fit()
    return sm.Logit(response.values, design).fit(disp=0, maxiter=200)


def concordant_pairs(risks, response):
    """The weight of the pairs that the risks put in the right order, and of all pairs that have an order."""
    event, weights = (
        response.values == 1,
        np.ones(len(risks)) if response.weights is None else response.weights,
    )
    pairs = event[:, None] & ~event
    if response.kind == "cox":
        times = response.times
        pairs = (event[:, None] & (times[:, None] < times)) | (pairs & (times[:, None] == times))
    pairs = pairs * np.outer(weights, weights)
    return (pairs * (np.sign(risks[:, None] - risks) + 1) / 2).sum(), pairs.sum()
