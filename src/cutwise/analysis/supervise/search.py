"""The allowed set with the highest score statistic, and the sets that the data cannot tell from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cutwise.analysis.models import Response
from cutwise.analysis.supervise.candidates import Candidates
from cutwise.analysis.supervise.kernels import products
from cutwise.analysis.supervise.scores import Scores, scores_of
from cutwise.tally import Floats, Ints

# Statistics that differ by less than this share are ties, which go to the lowest thresholds.
TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Search:
    """`statistics` has every allowed set's, in lexical order: minus infinity where it has no coefficients."""

    candidates: Candidates
    scores: Scores
    is_linear: bool
    statistics: Floats
    best: int

    @property
    def statistic(self) -> float:
        return float(self.statistics[self.best])

    @property
    def places(self) -> Ints:
        """The best set, as places among the candidates."""
        return np.asarray(self.candidates.places(np.array([self.best]))[0])

    def kept(self, critical: float) -> NDArray[np.bool_]:
        """The confidence set for the set that would win without noise.

        A set stays if it trails the best by no more than noise can explain, which is more for a set whose
        model lies farther from the best one's.
        """
        correlation, total, places = self.scores.information.correlation, self.scores.total, self.places
        slopes = np.linalg.solve(correlation[np.ix_(places, places)], total[places])
        implied = np.nan_to_num(correlation[:, places] @ slopes)
        shared = products(correlation, self.candidates.runs, total, implied)
        noise = (
            critical * max(0.0, 1 - self.statistic / len(self.scores.parts)) if self.is_linear else critical
        )
        with np.errstate(invalid="ignore"):
            distance = self.statistic + self.statistics - 2 * shared
            allowed = np.sqrt(noise * np.maximum(noise, distance)) + TIE * self.statistic
            return np.asarray(self.statistic - self.statistics <= allowed)


def search(candidates: Candidates, shares: Floats, adjusting: Floats, response: Response) -> Search | None:
    """Try every allowed set. None if there is none, or none that could add anything to `adjusting`."""
    scores = scores_of(shares, adjusting, response) if candidates.count and response.can_be_fitted else None
    if scores is None:
        return None
    total = scores.total
    statistics = products(scores.information.correlation, candidates.runs, total, total)
    if (highest := statistics.max()) == -np.inf:
        return None
    # The absolute term is for an outcome that no set explains at all, where only rounding would choose.
    best = int(np.argmax(statistics >= highest * (1 - TIE) - 1e-20))
    return Search(candidates, scores, response.kind == "linear", statistics, best)
