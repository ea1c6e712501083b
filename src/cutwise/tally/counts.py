"""The tally: all that the losses need to know of a cohort."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cutwise.tally.decimals import decimals_of, dust, shortest_between, without_dust

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Tally:
    """Each subject's distinct values and their counts, as compressed rows. No subject is empty.

    Subject i has the entries `offsets[i]:offsets[i + 1]`, in rising order. Entry e stands for the value
    `support[codes[e]]`, and `ranks[e]` of the subject's readings are at or below it.

    A *cut* is a threshold in terms of the support: the number of distinct values below it.
    """

    support: Floats
    offsets: Ints
    codes: NDArray[np.int32]
    ranks: Ints
    # What each subject weighs in the losses and in means, above zero and on any scale. None is all alike.
    weights: Floats | None = None

    @staticmethod
    def from_counts(subjects: NDArray[Any], values: NDArray[Any], counts: NDArray[Any]) -> "Tally":
        """From rows of subject number (0, 1, ...), finite value and count, in any order, repeats allowed."""
        support, codes = np.unique(np.asarray(values, dtype=np.float64), return_inverse=True)
        return Tally.from_codes(subjects, codes, counts, support)

    @staticmethod
    def from_codes(
        subjects: NDArray[Any], codes: NDArray[Any], counts: NDArray[Any], support: Floats
    ) -> "Tally":
        """Like `from_counts`, with the values given as places in a rising `support`."""
        cleaned = without_dust(support)
        is_new = np.concatenate(([True], cleaned[1:] != cleaned[:-1]))
        if not is_new.all():
            codes = (np.cumsum(is_new) - 1)[codes]
        keys = np.asarray(subjects, dtype=np.int64) * len(support) + codes
        if not (keys[1:] >= keys[:-1]).all():
            order = np.argsort(keys)
            keys, subjects, codes, counts = keys[order], subjects[order], codes[order], counts[order]
        ranks = np.cumsum(counts, dtype=np.int64)
        is_last = np.concatenate((keys[1:] != keys[:-1], [True]))
        if not is_last.all():
            subjects, codes, ranks = subjects[is_last], codes[is_last], ranks[is_last]
        offsets = np.searchsorted(subjects, np.arange(int(subjects[-1]) + 2)).astype(np.int64)
        ranks -= np.repeat(np.concatenate(([0], ranks[offsets[1:-1] - 1])), np.diff(offsets))
        return Tally(cleaned[is_new], offsets, codes.astype(np.int32), ranks)

    @staticmethod
    def concatenate(parts: Sequence["Tally"]) -> "Tally":
        """The subjects of all the parts, one after another. Beside weights, those without any weigh 1."""
        pooled = np.unique(np.concatenate([part.support for part in parts]))
        support, merged = np.unique(without_dust(pooled), return_inverse=True)
        recode = merged.astype(np.int32)
        codes = np.concatenate([recode[np.searchsorted(pooled, part.support)][part.codes] for part in parts])
        lengths = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
        ranks = np.concatenate([part.ranks for part in parts])
        is_weighted = any(part.weights is not None for part in parts)
        weights = np.concatenate([part.each_weight for part in parts]) if is_weighted else None
        return Tally(support, np.cumsum(lengths), codes, ranks, weights)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def arrays(self) -> tuple[Floats, Ints, NDArray[np.int32], Ints]:
        """The fields, as kernels take them."""
        return self.support, self.offsets, self.codes, self.ranks

    @cached_property
    def sizes(self) -> Ints:
        """The number of readings of each subject."""
        return self.ranks[self.offsets[1:] - 1]

    @property
    def each_weight(self) -> Floats:
        """The weights, which are 1 where there are none."""
        return np.ones(len(self)) if self.weights is None else self.weights

    @property
    def pair_weight(self) -> float:
        """The sum over pairs of subjects of the product of their weights."""
        weights = self.each_weight
        return float((weights[1:] * np.cumsum(weights[:-1])).sum())

    def normalised(self) -> "Tally":
        """With weights whose mean is 1, so that their products neither overflow nor vanish."""
        if self.weights is None:
            return self
        shares = self.weights / self.weights.max()
        return replace(self, weights=shares / shares.mean())

    @cached_property
    def decimals(self) -> int | None:
        """The decimal places of the readings, or None for continuous data."""
        return decimals_of(self.support)

    def counts(self) -> Ints:
        """The number of readings of each entry."""
        counts = np.empty_like(self.ranks)
        np.subtract(self.ranks[1:], self.ranks[:-1], out=counts[1:])
        counts[self.offsets[:-1]] = self.ranks[self.offsets[:-1]]
        return counts

    def subject(self, index: int) -> tuple[Floats, Ints]:
        """One subject's distinct values and their counts."""
        entries = slice(self.offsets[index], self.offsets[index + 1])
        return self.support[self.codes[entries]], np.diff(self.ranks[entries], prepend=0)

    def take(self, subjects: ArrayLike) -> "Tally":
        """These subjects, repeats allowed, on the same support, so that cuts keep their meaning."""
        chosen = np.asarray(subjects, dtype=np.int64)
        lengths = self.offsets[chosen + 1] - self.offsets[chosen]
        offsets = np.concatenate(([0], np.cumsum(lengths)))
        entries = np.repeat(self.offsets[chosen] - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Tally(
            self.support, offsets, self.codes[entries], self.ranks[entries], self._weights_of(chosen)
        )

    def _weights_of(self, subjects: Ints | slice) -> Floats | None:
        return None if self.weights is None else self.weights[subjects]

    def chunks(self, size: int) -> list["Tally"]:
        """Runs of `size` subjects, as views on the same support."""
        parts = []
        for first in range(0, len(self), size):
            offsets = self.offsets[first : first + size + 1]
            entries = slice(offsets[0], offsets[-1])
            parts.append(
                Tally(
                    self.support,
                    offsets - offsets[0],
                    self.codes[entries],
                    self.ranks[entries],
                    self._weights_of(slice(first, first + size)),
                )
            )
        return parts

    def trimmed(self) -> "Tally":
        """Without the values that none of the subjects has."""
        is_used = np.zeros(len(self.support), dtype=bool)
        is_used[self.codes] = True
        recode = (np.cumsum(is_used) - 1).astype(np.int32)
        return Tally(self.support[is_used], self.offsets, recode[self.codes], self.ranks, self.weights)

    def canonical_order(self) -> Ints:
        """The subjects in an order that follows from their readings and weights, so that random draws can."""
        # Whole-number keys, which overflow harmlessly and are the same after a shift or scaling.
        keys = [
            np.add.reduceat((part.codes + np.int64(1)) ** 3 * part.ranks, part.offsets[:-1])
            for part in self.chunks(8192)
        ]
        return np.lexsort((self.each_weight, self.sizes, np.concatenate(keys)))

    @cached_property
    def pooled_counts(self) -> Ints:
        """The number of readings of each value, over all subjects, whatever they weigh."""
        pooled = np.zeros(len(self.support), dtype=np.int64)
        for part in self.chunks(64):
            np.add.at(pooled, part.codes, part.counts())
        return pooled

    @cached_property
    def pooled_weights(self) -> Floats:
        """Like `pooled_counts`, with each reading repeated by its subject's weight over the least weight."""
        if self.weights is None:
            return self.pooled_counts.astype(np.float64)
        pooled, least = np.zeros(len(self.support)), self.weights.min()
        for part in self.chunks(8192):
            repeats = np.repeat(part.each_weight / least, np.diff(part.offsets))
            pooled += np.bincount(part.codes, part.counts() * repeats, len(pooled))
        return pooled

    def pooled_quantiles(self, levels: ArrayLike) -> Floats:
        """Type 7 quantiles of all the readings together, repeated as in `pooled_weights`."""
        is_used = self.pooled_weights > 0
        values, ranks = self.support[is_used], np.cumsum(self.pooled_weights[is_used])
        places = np.asarray(levels, dtype=np.float64) * (ranks[-1] - 1)
        at = np.searchsorted(ranks[:-1], places, side="right")
        low, high = values[at], values[np.minimum(at + 1, len(values) - 1)]
        return np.asarray(low + np.clip(places - (ranks[at] - 1), 0, 1) * (high - low))

    def cuts(self, thresholds: ArrayLike) -> Ints:
        """The boundary rule: a reading that equals a threshold lies above it."""
        values = np.asarray(thresholds, dtype=np.float64)
        return np.searchsorted(self.support, values - dust(values, self.support)).astype(np.int64)

    def threshold_at(self, cut: int) -> float:
        """The observed value that makes this cut, or for continuous data the shortest decimal that does."""
        value = float(self.support[cut])
        if self.decimals is not None or len(self.support) == 1:
            return value
        below = self.support[cut - 1] if cut else 2 * value - self.support[1]
        return shortest_between(float(below + 2 * dust(np.asarray(below), self.support)), value)

    def counts_in_ranges(self, cuts: Ints) -> Ints:
        """A row per subject: the number of readings in each range that the rising `cuts` make."""
        ranges = len(cuts) + 1
        range_of_code = np.searchsorted(cuts, np.arange(len(self.support)), side="right")
        tables = []
        for part in self.chunks(8192):
            cells = (
                np.repeat(np.arange(len(part)) * ranges, np.diff(part.offsets)) + range_of_code[part.codes]
            )
            tables.append(np.bincount(cells, part.counts(), len(part) * ranges).reshape(-1, ranges))
        return np.concatenate(tables).astype(np.int64)

    def shares(self, thresholds: ArrayLike) -> Floats:
        """A row per subject: the proportion of its readings in each range."""
        return np.asarray(self.counts_in_ranges(self.cuts(thresholds)) / self.sizes[:, None])

    def mean(self, values: Floats) -> Floats:
        """The weighted mean over subjects of an array with a row for each."""
        return np.asarray(np.average(values, axis=0, weights=self.weights))
