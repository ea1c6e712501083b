"""What the resampled values of one threshold say: an interval, and whether it jumps between two places."""

import math

import numpy as np

from cutwise.signals.ranges import format_number
from cutwise.tally import Floats

_SMALLEST_SHARE = 0.05
# The distance between two clusters over their own spread. Halving a bell curve gives 2.6, a flat one 3.5.
_SEPARATION = 4.5


def interval(values: Floats, level: float, units: int) -> tuple[float, float]:
    """The expanded percentile interval: widened as Student's t widens the normal, for few `units`."""
    from scipy.special import ndtr, stdtrit

    tail = ndtr(math.sqrt(units / (units - 1)) * stdtrit(units - 1, (1 - level) / 2))
    # Rounded outwards, so that both ends are thresholds that some resample chose.
    beyond = max(int(tail * (len(values) + 1)) - 1, 0)
    rising = np.sort(values)
    return float(rising[beyond]), float(rising[-1 - beyond])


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
