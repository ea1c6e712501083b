"""What the resampled values of each threshold say: an interval, and any reason to doubt it."""

import math
from dataclasses import dataclass

import numpy as np

from cutwise.resampling.draws import Draws
from cutwise.resampling.influence import Influence, influences
from cutwise.search import Problem
from cutwise.signals.ranges import format_number
from cutwise.tally import Floats

# With fewer, the width is itself uncertain by more than a fifth.
_FEW_DEGREES_OF_FREEDOM = 10
_SMALLEST_SHARE = 0.05
# The distance between two clusters over their own spread. Halving a bell curve gives 2.6, a flat one 3.5.
_SEPARATION = 4.5


@dataclass(frozen=True)
class Spread:
    """One threshold's interval, and a sentence for each kind of doubt that it has."""

    low: float
    high: float
    jump: str | None = None
    caution: str | None = None


def spreads(
    problem: Problem, fitted: tuple[float, ...], samples: Floats, draws: Draws, level: float, units: str
) -> list[Spread]:
    """One for each threshold. `units` is the plural name of what was drawn."""
    if not problem.free:
        return [Spread(value, value) for value in fitted]
    tally, found = problem.tally, []
    step = 0 if tally.decimals is None else 10.0**-tally.decimals
    # A hop to a neighbouring value, or one that is small beside the ranges, is no jump.
    hop = max(float(np.ptp(tally.pooled_quantiles([0.01, 0.99]))) / (problem.k + 1) / 5, 3 * step)
    pulled = influences(problem, np.array(fitted), samples, draws)
    for value, values, influence in zip(fitted, samples.T, pulled, strict=True):
        reach = half_width(values - value, level, influence.degrees_of_freedom) * draws.shortfall
        low, high = _ends(problem, value, reach, values) if reach else (value, value)
        found.append(Spread(low, high, jump(values, hop), _caution(influence, units) if reach else None))
    return found


def half_width(deviations: Floats, level: float, degrees_of_freedom: float) -> float:
    """The `level` quantile of the absolute deviations, widened as Student's t widens the normal."""
    from scipy.special import ndtri, stdtrit

    rank = min(math.ceil(level * (len(deviations) + 1) - 1e-9), len(deviations))
    widening = stdtrit(degrees_of_freedom, (1 + level) / 2) / ndtri((1 + level) / 2)
    return float(np.sort(np.abs(deviations))[rank - 1] * widening)


def _ends(problem: Problem, value: float, reach: float, resampled: Floats) -> tuple[float, float]:
    """The furthest numbers within reach that a threshold could be."""
    low, high, decimals = value - reach, value + reach, problem.tally.decimals
    allowed = problem.candidates.values[problem.candidates.free]
    if problem.given is not None:
        within = allowed[np.abs(allowed - value) <= reach * (1 + 1e-9)]
        return float(within[0]), float(within[-1])
    if decimals is None:
        decimals = 2 - math.floor(math.log10(reach))
    scale = 10.0**decimals
    low = max(math.ceil(low * scale - 1e-6) / scale, min(allowed[0], resampled.min()))
    high = min(math.floor(high * scale + 1e-6) / scale, allowed[-1])
    return float(min(round(low, max(decimals, 0)), value)), float(max(round(high, max(decimals, 0)), value))


def _caution(influence: Influence, units: str) -> str | None:
    if influence.degrees_of_freedom >= _FEW_DEGREES_OF_FREEDOM:
        return None
    holders = "one accounts" if influence.leaders == 1 else f"{influence.leaders} account"
    return f"A few {units} decide it: {holders} for {influence.share:.0%} of its variance."


def jump(values: Floats, smallest: float) -> str | None:
    """A description of the two places that the values cluster in, if they are over `smallest` apart."""
    rising, count = np.sort(values), len(values)
    lower = np.arange(1, count)
    between = np.cumsum(rising - rising.mean())[:-1] ** 2 / (lower * (count - lower))
    between[(np.minimum(lower, count - lower) < _SMALLEST_SHARE * count) | (np.diff(rising) == 0)] = 0
    if not between.any():
        return None
    low, high = np.split(rising, [lower[between.argmax()]])
    distance = high.mean() - low.mean()
    if distance <= max(smallest, _SEPARATION * math.sqrt((low.var() + high.var()) / 2)):
        return None
    return (
        f"It jumps between two places: near {format_number(low[len(low) // 2])} in {len(low) / count:.0%} of "
        f"the resamples and near {format_number(high[len(high) // 2])} in {len(high) / count:.0%}. One "
        "interval then misleads, since the values between them are seldom chosen."
    )
