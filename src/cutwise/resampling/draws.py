"""What each distribution weighs in each resample."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutwise.tally import Floats, Ints, Tally

MOST_DRAWN_SINGLY = 2000
_GROUPS = 1000
_FEWEST_GROUPS_IN_A_STRATUM = 20


@dataclass(frozen=True)
class Draws:
    """Resamples of *units*: subjects with all their periods, or clusters, or random groups of either.

    A resample multiplies the weights in each unit by a factor whose mean is 1. Each resample has its own
    seed, so it is the same whoever draws it and however many there are.
    """

    # The unit of each distribution.
    units: Ints
    # The rising stratum of each unit. A survey can have units with no distribution.
    strata: Ints
    # Rao and Wu's bootstrap draws one unit fewer than a stratum has, and scales them up.
    is_rescaled: bool
    # The subjects or clusters in each unit, which are several only in a group.
    members: Ints
    seed: int

    @staticmethod
    def of(tally: Tally, seed: int, owners: Ints | None = None, strata: Ints | None = None) -> "Draws":
        """`owners` has each distribution's subject or cluster. A survey gives the stratum of each owner."""
        is_survey, owners = strata is not None, np.arange(len(tally)) if owners is None else owners
        strata = np.zeros(owners.max() + 1, dtype=np.int64) if strata is None else strata
        # Units and strata are numbered by their readings, so that the order of the input decides nothing.
        ranks = _lowest(np.argsort(tally.canonical_order()), owners, len(strata))
        order = np.lexsort((ranks, strata, _lowest(ranks, strata, strata.max() + 1)[strata]))
        rising = np.cumsum(np.diff(strata[order], prepend=strata[order[0]]) != 0)
        groups = np.arange(len(strata))
        if len(strata) > MOST_DRAWN_SINGLY:
            groups, rising = _random_groups(rising, seed)
        return Draws(groups[np.argsort(order)[owners]], rising, is_survey, np.bincount(groups), seed)

    @property
    def n_units(self) -> int:
        return len(self.strata)

    @property
    def is_grouped(self) -> bool:
        return bool(self.members.max() > 1)

    @cached_property
    def held(self) -> Ints:
        """The units that have a distribution."""
        return np.unique(self.units)

    @cached_property
    def stratum_sizes(self) -> Ints:
        return np.bincount(self.strata)

    @property
    def degrees_of_freedom(self) -> int:
        """Units less strata, among those with readings."""
        return max(len(self.held) - len(np.unique(self.strata[self.held])), 1)

    @property
    def shortfall(self) -> float:
        """The true spread of a mean over that of its resamples."""
        return 1.0 if self.is_rescaled else math.sqrt(self.n_units / (self.n_units - 1))

    def factors(self, resamples: range) -> Floats:
        """[resample, unit]: what the unit's weights are multiplied by."""
        return np.array([self._factors(resample) for resample in resamples])

    def left_out(self, resample: int, most: int) -> Ints:
        """The distributions that were not drawn, or `most` of them at random."""
        absent = self._order[self._factors(resample)[self.units[self._order]] == 0]
        if len(absent) <= most:
            return np.asarray(absent)
        return np.random.default_rng([self.seed, resample, 1]).choice(absent, most, replace=False)

    @cached_property
    def chance_left_out(self) -> Floats:
        """For each distribution. It differs between strata of different sizes."""
        drawn, among = self._plan
        return np.asarray(((1 - 1 / among) ** drawn)[self.strata[self.units]])

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.units, kind="stable")

    @cached_property
    def _plan(self) -> tuple[Ints, Ints]:
        """For each stratum, how many are drawn among how many.

        A lone unit is drawn as if it had an empty twin, which takes its variance about the overall mean.
        """
        among = np.maximum(self.stratum_sizes, 2)
        return among - self.is_rescaled, among

    def _factors(self, resample: int) -> Floats:
        random, (drawn, among) = np.random.default_rng([self.seed, resample, 0]), self._plan
        if not self.is_rescaled:
            units = random.integers(self.n_units, size=self.n_units)
            return np.bincount(units, minlength=self.n_units).astype(np.float64)
        strata = np.repeat(np.arange(len(drawn)), drawn)
        first = np.cumsum(self.stratum_sizes) - self.stratum_sizes
        while True:
            places = random.integers(among[strata])
            units = (first[strata] + places)[places < self.stratum_sizes[strata]]
            counts = np.bincount(units, minlength=self.n_units)
            # A resample with no readings has no thresholds.
            if counts[self.held].any():
                break
        # Scaled by members, so that groups of unlike sizes do not shift weight between the strata.
        whole = np.maximum(np.bincount(self.strata, self.members), 2)
        taken = np.maximum(np.bincount(self.strata, counts * self.members), 1)
        return np.asarray(counts * (whole / taken)[self.strata])


def _lowest(values: Ints, groups: Ints, count: int) -> Ints:
    """The lowest value in each group, and a higher one than any for an empty group."""
    lowest = np.full(count, values.max() + 1)
    np.minimum.at(lowest, groups, values)
    return lowest


def _random_groups(strata: Ints, seed: int) -> tuple[Ints, Ints]:
    """The group of each unit, and the stratum of each group. Groups are of nearly one size in a stratum."""
    sizes = np.bincount(strata)
    counts = np.minimum(sizes, np.maximum(_FEWEST_GROUPS_IN_A_STRATUM, sizes * _GROUPS // len(strata)))
    shuffled = np.lexsort((np.random.default_rng(seed).random(len(strata)), strata))
    groups = (np.cumsum(counts) - counts)[strata] + shuffled % counts[strata]
    return groups, np.repeat(np.arange(len(sizes)), counts)


def runs(total: int, size: int) -> list[range]:
    return [range(first, min(first + size, total)) for first in range(0, total, size)]
