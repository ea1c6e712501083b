"""How many thresholds each of two signals gets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.fitting import Result
from cutwise.tally import Tally

_DUST = 1e-12


class Split(NamedTuple):
    results: tuple[Result, Result]
    loss: float


def pooled_variance(tally: Tally) -> float:
    """Of all readings together, each with its subject's weight."""
    mean = np.average(tally.support, weights=tally.pooled_weights)
    return float(np.average((tally.support - mean) ** 2, weights=tally.pooled_weights)) * (
        len(tally.support) > 1
    )


def scaled(loss: float, variance: float) -> float:
    """With no unit, so that two signals' losses can be added. A constant signal loses nothing."""
    return loss / variance if variance else 0.0


def splits(total: int, screes: Sequence[Sequence[Result]], variances: Sequence[float]) -> list[Split]:
    """Every way to share out `total`, from the fewest for the first signal up."""
    found = [
        Split((first, second), scaled(first.loss, variances[0]) + scaled(second.loss, variances[1]))
        for first in screes[0]
        for second in screes[1]
        if first.k + second.k == total
    ]
    if not found:
        most = screes[0][-1].k + screes[1][-1].k
        raise CutwiseError(
            f"k = {total} is more thresholds than the two signals have values to choose from. Use "
            f"{most} or fewer."
        )
    return found


def best(found: Sequence[Split]) -> Split:
    """A tie goes to the most even split, and then to the first signal."""
    least = min(split.loss for split in found)
    tied = [split for split in found if split.loss <= least * (1 + _DUST) + _DUST**2]
    return min(reversed(tied), key=lambda split: abs(split.results[0].k - split.results[1].k))
