"""The thresholds that a search may choose from. A *place* is an index into them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cutwise.errors import CutwiseError, notify
from cutwise.tally import Floats, Ints, Tally
from cutwise.tally.decimals import dust

# The stepwise methods take time that grows with the square of the candidates.
_MOST_STEPWISE = 600
_MOST_STEPWISE_GIVEN = 4000


@dataclass(frozen=True)
class Candidates:
    """Rising thresholds, the fixed ones among them, with the cut that each makes."""

    tally: Tally
    values: Floats
    cuts: Ints
    fixed: Ints
    are_observed: bool

    @staticmethod
    def of(tally: Tally, fixed: tuple[float, ...], given: tuple[float, ...] | None) -> "Candidates":
        values = tally.support if given is None else np.array(given, dtype=np.float64)
        cuts = np.arange(len(values)) if given is None else tally.cuts(values)
        for threshold in fixed:
            differs = np.abs(values - threshold) > dust(np.asarray(threshold), tally.support)
            differs |= np.isin(values, fixed) & (values != threshold)
            values, cuts = values[differs], cuts[differs]
            place = np.searchsorted(values, threshold)
            values, cuts = np.insert(values, place, threshold), np.insert(cuts, place, tally.cuts(threshold))
        return Candidates(tally, values, cuts, np.searchsorted(values, fixed), given is None)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def free(self) -> Ints:
        return np.delete(np.arange(len(self)), self.fixed)

    def only(self, places: Ints) -> "Candidates":
        """Those at the rising `places`, which include the fixed ones."""
        fixed = np.searchsorted(places, self.fixed)
        return replace(self, values=self.values[places], cuts=self.cuts[places], fixed=fixed)

    def spread(self, count: int) -> Ints:
        """About `count` free places, and the fixed ones.

        They are spread by rank, by value and by share of the readings, so as to miss neither a long tail,
        nor a dense middle, nor the two sides of a value as common as zero counts.
        """
        free = self.free
        if len(free) <= count:
            return np.arange(len(self))
        # Off round fractions, so that rounding cannot move a place when the data are rescaled.
        shares = (np.arange(count // 4) + 0.4999931) / (count // 4)
        support, ranks = self.tally.support, np.cumsum(self.tally.pooled_counts)
        by_value = np.searchsorted(support, support[0] + shares * (support[-1] - support[0]))
        by_share = np.searchsorted(ranks, shares * ranks[-1])
        common = by_share[self.tally.pooled_counts[by_share] > 2 * ranks[-1] / count]
        cuts = np.concatenate((by_value, by_share, common + 1))
        places = np.searchsorted(self.cuts, cuts).clip(max=len(self) - 1)
        by_rank = free[np.linspace(0, len(free) - 1, count // 2).astype(np.int64)]
        return np.unique(np.concatenate((places, by_rank, self.fixed)))

    def lattice(self, count: int) -> Ints:
        """About `count` free places at smoothly changing distances, both ends and the fixed places."""
        if len(self.free) <= count:
            return np.arange(len(self))
        support = self.tally.support
        cuts = self.cuts.clip(max=len(support) - 1)
        by_value = (support[cuts] - support[cuts[0]]) / (support[cuts[-1]] - support[cuts[0]] or 1)
        # The root tempers a dense middle, and a value as common as zero counts.
        weights = np.concatenate(([0], np.cumsum(np.sqrt(self.tally.pooled_counts))))
        marks = np.linspace(0, 1, len(self)) + by_value + 2 * weights[self.cuts] / weights[-1]
        shares = (np.arange(count) + 0.4999931) / count
        places = np.searchsorted(marks, marks[0] + shares * (marks[-1] - marks[0]))
        return np.unique(np.concatenate((places, self.free[[0, -1]], self.fixed)))

    def for_stepwise(self) -> "Candidates":
        """Few enough for a stepwise method, with a notice if that is not all."""
        if not self.are_observed and len(self) > _MOST_STEPWISE_GIVEN:
            raise CutwiseError(
                f"The stepwise methods take at most {_MOST_STEPWISE_GIVEN:,} candidates, not {len(self):,}. "
                "Give fewer, or use the default method."
            )
        if not self.are_observed or len(self.free) <= _MOST_STEPWISE:
            return self
        fewer = self.only(self.spread(_MOST_STEPWISE // 2))
        notify(
            f"The {len(self):,} distinct values are too many for a stepwise method, which chose among "
            f"{len(fewer)} spread over them. To set them yourself, give candidates (--candidates)."
        )
        return fewer

    def threshold(self, place: int) -> float:
        """The number to report for this place."""
        if not self.are_observed or place in self.fixed:
            return float(self.values[place])
        short = self.tally.threshold_at(int(self.cuts[place]))
        follows_fixed = place - 1 in self.fixed and short <= self.values[place - 1]
        return float(self.values[place]) if follows_fixed else short

    def thresholds(self, places: ArrayLike) -> tuple[float, ...]:
        return tuple(self.threshold(place) for place in np.sort(np.asarray(places, dtype=np.int64)).tolist())
