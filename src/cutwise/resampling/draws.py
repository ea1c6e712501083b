"""Which subjects each resample holds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutwise.losses.blocks import random_blocks
from cutwise.tally import Ints, Tally

MOST_SUBJECTS_DRAWN_SINGLY = 2000
_GROUPS = 1000


@dataclass(frozen=True)
class Draws:
    """Resamples of *units*: single subjects or, in a large cohort, random groups of them.

    `order` lists the subjects unit by unit, and the unit u is order[edges[u]:edges[u + 1]]. The units of the
    block b, within which L2 forms its pairs, are blocks[b]:blocks[b + 1]. Each resample has its own seed, so
    it is the same whoever draws it and however many there are.
    """

    order: Ints
    edges: Ints
    blocks: Ints
    seed: int

    @staticmethod
    def of(tally: Tally, seed: int) -> "Draws":
        if len(tally) <= MOST_SUBJECTS_DRAWN_SINGLY:
            return Draws(tally.canonical_order(), np.arange(len(tally) + 1), np.array([0, len(tally)]), seed)
        blocks = random_blocks(tally, seed)
        each = min(-(-_GROUPS // len(blocks)), len(blocks[-1]))
        sizes = [len(group) for block in blocks for group in np.array_split(block, each)]
        return Draws(np.concatenate(blocks), np.cumsum([0, *sizes]), each * np.arange(len(blocks) + 1), seed)

    @property
    def n_units(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.edges)

    @cached_property
    def unit_of_subject(self) -> Ints:
        return np.repeat(np.arange(self.n_units), self.sizes)[np.argsort(self.order)]

    def counts(self, resamples: range) -> Ints:
        """[resample, unit]: how often the unit is drawn."""
        drawn = (
            self._random(resample, 0).integers(self.n_units, size=self.n_units) for resample in resamples
        )
        return np.array([np.bincount(units, minlength=self.n_units) for units in drawn])

    def subjects(self, resample: int) -> Ints:
        return np.repeat(self.order, self._subject_counts(resample))

    def left_out(self, resample: int, most: int) -> Ints:
        """The subjects that were not drawn, or `most` of them at random."""
        absent = self.order[self._subject_counts(resample) == 0]
        return (
            absent if len(absent) <= most else self._random(resample, 1).choice(absent, most, replace=False)
        )

    def _subject_counts(self, resample: int) -> Ints:
        return np.repeat(self.counts(range(resample, resample + 1))[0], self.sizes)

    def _random(self, resample: int, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, resample, purpose])


def runs(total: int, size: int) -> list[range]:
    return [range(first, min(first + size, total)) for first in range(0, total, size)]
