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


def logistic_rule(first: Floats, second: Floats) -> Rule:
    """The logistic regression of group on share, cut at a probability of one half.

    Where the groups do not overlap, or only touch, no best slope exists, and a solver's boundary is
    wherever it stopped. The boundary is then the middle of the gap, or the share at which they touch.
    """
    shares = np.concatenate((first, second))
    # The slope has the sign of the difference in means.
    difference = second.mean() - first.mean()
    if abs(difference) <= 1e-14 * np.abs(shares).max():
        return Rule(None, None, max(len(first), len(second)) / len(shares), 0.5)
    higher = int(difference > 0)
    low, high = (first, second) if higher else (second, first)
    area = auc(low, high)
    if low.max() < high.min():
        return Rule(higher, float(low.max() + high.min()) / 2, 1.0, area, "perfect")
    if (touch := low.max()) == high.min():
        wrong = min((low == touch).sum(), (high == touch).sum())
        return Rule(higher, float(touch), float(1 - wrong / len(shares)), area, "partial")
    design = np.column_stack((np.ones(len(shares)), (shares - shares.mean()) / shares.std()))
    is_second = np.arange(len(shares)) >= len(first)
    intercept, slope = logistic_maximum(design, is_second * 1.0, np.ones(len(shares))).coefficients
    boundary = float(shares.mean() - shares.std() * intercept / slope)
    return Rule(
        higher, boundary, float((low <= boundary).sum() + (high > boundary).sum()) / len(shares), area
    )


def auc(low: Floats, high: Floats) -> float:
    """The chance that a value of `high` exceeds one of `low`, with ties counting half."""
    ordered = np.sort(low)
    beaten = np.searchsorted(ordered, high, side="left") + np.searchsorted(ordered, high, side="right")
    return float(beaten.sum() / (2 * len(low) * len(high)))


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
    from statsmodels.stats.multitest import multipletests

    made = [p for p in p_values if p is not None]
    adjusted = iter(multipletests(made, method="holm")[1] if made else ())
    return [None if p is None else float(next(adjusted)) for p in p_values]
