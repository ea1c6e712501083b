"""What the same search finds in noise: the p-value, and the margins that allow for the search.

Each arm makes noise in its own way, and is right under other conditions, so the most cautious one counts.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cutwise.analysis.supervise.kernels import raise_maxima
from cutwise.analysis.supervise.scores import Information, Scores
from cutwise.analysis.supervise.search import TIE, Search
from cutwise.losses.lanes import aligned_zeros, padded
from cutwise.runtime import parallel, progress
from cutwise.tally import Floats, Ints

# Resamples are drawn and searched this many at a time, whatever the number of cores.
_BLOCK = 208
# A trend in the residuals' size counts from this many standard errors. The bar is low, since a false alarm
# costs only time: with no trend, the third arm is the first again.
_TREND = 1.5


@dataclass(frozen=True)
class Calibration:
    """`critical` is the 95% point of the statistic, and `steepest` that of the largest z of any effect."""

    p: float
    critical: float
    steepest: float
    p_of_arms: dict[str, float]


@dataclass(frozen=True, eq=False)
class _Permutation:
    """Freedman and Lane's. Right for any shape of error, if subjects differ only by `spreads`."""

    scores: Scores
    # Residuals are divided by these before they change places, and multiplied after.
    spreads: Floats | float = 1.0

    @property
    def information(self) -> Information:
        return self.scores.columns_information

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        residuals, base = self.scores.residuals, self.scores.base
        noise = random.permuted(np.tile(residuals / self.spreads, (count, 1)), axis=1) * self.spreads
        noise -= (noise @ base) @ base.T
        sizes = np.sqrt(np.einsum("ij,ij->i", noise, noise) / len(residuals))
        return np.asarray((noise @ self.scores.columns).T / np.maximum(sizes, 1e-9))


@dataclass(frozen=True, eq=False)
class _SignFlips:
    """Right for any spread of each subject's error, if it is symmetric."""

    scores: Scores

    @property
    def information(self) -> Information:
        return self.scores.information

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        n, spent = self.scores.base.shape
        signs = 2.0 * random.integers(2, size=(count, n), dtype=np.int8) - 1
        return np.asarray((signs @ self.scores.parts).T * np.sqrt(n / (n - spent)))


_Arm = _Permutation | _SignFlips


def calibrate(found: Search, resamples: int, seed: int) -> Calibration:
    arms = _arms(found)
    blocks = [(start, min(_BLOCK, resamples - start)) for start in range(0, resamples, _BLOCK)]
    pieces = [
        (arm, (seed, number, start), count)
        for number, arm in enumerate(arms.values())
        for start, count in blocks
    ]
    outcomes = []
    with progress.task("Searching the resamples", len(pieces)) as searching:
        for outcome in parallel.distribute(partial(_maxima, found.candidates.runs), pieces):
            outcomes.append(outcome)
            searching.advance()
    largest, steepest = np.hstack(outcomes).reshape(2, len(arms), resamples)
    ps = (1 + (largest >= found.statistic * (1 - TIE)).sum(axis=1)) / (resamples + 1)
    rank = -(-19 * (resamples + 1) // 20)
    critical, squared = (float(np.sort(each)[:, rank - 1].max()) for each in (largest, steepest))
    return Calibration(float(ps.max()), critical, squared**0.5, dict(zip(arms, ps.tolist(), strict=True)))


def _arms(found: Search) -> dict[str, _Arm]:
    scores = found.scores
    arms: dict[str, _Arm] = {"permutation": _Permutation(scores), "sign flips": _SignFlips(scores)}
    # Errors that are both skewed and unequal in spread defeat those two.
    if found.is_linear and (spreads := _spreads(scores)) is not None:
        arms["scaled permutation"] = _Permutation(scores, spreads)
    return arms


def _spreads(scores: Scores) -> Floats | None:
    """The size of each subject's error, if that rises or falls with the level of the readings."""
    sizes, levels = np.abs(scores.residuals), scores.levels - scores.levels.mean()
    # Logarithms, so that no outlier sets the trend; the floor keeps a residual near zero from doing so.
    logs = np.log(sizes + max(0.1 * float(np.median(sizes)), 1e-3))
    logs -= logs.mean()
    between, own = levels @ logs, levels @ levels
    if not between**2 * (len(logs) - 2) > _TREND**2 * (own * (logs @ logs) - between**2):
        return None
    return np.asarray(np.exp(levels * between / own))


def _maxima(runs: Ints, piece: tuple[_Arm, tuple[int, ...], int]) -> Floats:
    arm, seed, count = piece
    information = arm.information
    scores, work = aligned_zeros(len(information.correlation), padded(count)), aligned_zeros(5, padded(count))
    scores[:-2, :count] = arm.draw(np.random.default_rng(seed), count) * information.scale[:, None]
    raise_maxima(information.correlation, runs, scores, work)
    return work[:2, :count]
