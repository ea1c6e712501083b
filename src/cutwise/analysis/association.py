"""How the time in one range relates to a group or to an outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from cutwise.analysis.models import logistic_maximum
from cutwise.tally import Floats


@dataclass(frozen=True)
class Rule:
    """Telling two groups apart by one share: above `boundary`, a subject is put in the group `higher`.

    `higher` is 0 for the first group and 1 for the second. Both are None if the share says nothing.
    """

    higher: int | None
    boundary: float | None
    accuracy: float
    auc: float
    separation: Literal["none", "partial", "perfect"] = "none"


def logistic_rule(first: Floats, second: Floats, weights: Floats | None = None) -> Rule:
    """The logistic regression of group on share, cut at a probability of one half.

    Where the groups do not overlap, or only touch, no best slope exists, and a solver's boundary is
    wherever it stopped. The boundary is then the middle of the gap, or the share at which they touch.
    `weights` are those of the first group and then of the second.
    """
    shares = np.concatenate((first, second))
    n, is_second = len(shares), np.arange(len(shares)) >= len(first)
    weights = np.ones(n) if weights is None else weights / weights.mean()
    means = [np.average(shares[part], weights=weights[part]) for part in (~is_second, is_second)]
    # The slope has the sign of the difference in means.
    if abs(means[1] - means[0]) <= 1e-14 * np.abs(shares).max():
        return Rule(None, None, float(max(weights @ is_second, weights @ ~is_second) / n), 0.5)
    higher = int(means[1] > means[0])
    is_high = is_second == higher
    low, high = shares[~is_high], shares[is_high]
    area = auc(low, high, weights[~is_high], weights[is_high])
    if low.max() < high.min():
        return Rule(higher, float(low.max() + high.min()) / 2, 1.0, area, "perfect")
    if (touch := low.max()) == high.min():
        wrong = min(weights @ (part & (shares == touch)) for part in (is_high, ~is_high))
        return Rule(higher, float(touch), float(1 - wrong / n), area, "partial")
    design = np.column_stack((np.ones(n), (shares - shares.mean()) / shares.std()))
    intercept, slope = logistic_maximum(design, is_second.astype(np.float64), weights).coefficients
    boundary = float(shares.mean() - shares.std() * intercept / slope)
    return Rule(higher, boundary, float(weights @ ((shares > boundary) == is_high) / n), area)


def auc(
    low: Floats, high: Floats, low_weights: Floats | None = None, high_weights: Floats | None = None
) -> float:
    """The chance that a value of `high` exceeds one of `low`, with ties counting half."""
    return float(np.average(mid_ranks(high, low, low_weights), weights=high_weights))


def mid_ranks(values: Floats, among: Floats, weights: Floats | None) -> Floats:
    """For each value, the share of `among` that lies below it, with ties counting half."""
    order = np.argsort(among)
    below = np.concatenate(([0], np.cumsum(np.ones(len(among)) if weights is None else weights[order])))
    ends = (np.searchsorted(among[order], values, side=side) for side in ("left", "right"))
    return np.asarray(sum(below[each] for each in ends) / (2 * below[-1]))


def kruskal_wallis(groups: Sequence[Floats]) -> tuple[float, float] | None:
    """H, corrected for ties, and its p-value. None if all the shares are equal."""
    if not np.ptp(np.concatenate(groups)):
        return None
    found = stats.kruskal(*groups)
    statistic = max(0.0, float(found.statistic))
    return statistic, float(stats.chi2.sf(statistic, len(groups) - 1))


def kendall(shares: Floats, outcome: Floats) -> tuple[float, float] | None:
    """Tau-b and its two-sided p-value. None if either is the same for all subjects."""
    if not np.ptp(shares) or not np.ptp(outcome):
        return None
    found = stats.kendalltau(shares, outcome)
    return float(found.statistic), float(found.pvalue)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's adjustment over the tests that could be made."""
    # Not statsmodels', which collects garbage at each call and so took much of a comparison's time.
    made = np.sort([p for p in p_values if p is not None])
    adjusted = np.minimum(1, np.maximum.accumulate(made * np.arange(len(made), 0, -1)))
    return [None if p is None else float(adjusted[np.searchsorted(made, p)]) for p in p_values]
