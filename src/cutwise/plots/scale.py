"""The axis of a cohort's readings, and how much time lies along it."""

from dataclasses import dataclass

import numpy as np

from cutwise.tally import Floats, Tally

_BINS = 60
_SUBJECTS_AT_ONCE = 8192


@dataclass(frozen=True)
class Scale:
    """Linear; or, for readings with a long tail such as activity counts, logarithmic above `linear_to`."""

    linear_to: float | None

    @staticmethod
    def of(tally: Tally) -> "Scale":
        ranks = np.cumsum(tally.pooled_counts * (tally.support > 0))
        typical = tally.support[np.searchsorted(ranks, ranks[-1] / 2)]
        if tally.support[0] < 0 or tally.support[-1] <= 15 * typical:
            return Scale(None)
        return Scale(float(10 ** np.floor(np.log10(typical))))

    def even(self, low: float, high: float, count: int) -> Floats:
        """Values that are about evenly spaced on this scale."""
        if not self.linear_to:
            return np.linspace(low, high, count)
        first, last = np.arcsinh(np.array([low, high]) / self.linear_to)
        return self.linear_to * np.sinh(np.linspace(first, last, count))

    def bin_edges(self, tally: Tally) -> Floats:
        """On the readings' own precision, since bins with unequal numbers of values look like a comb."""
        low, high = tally.support[[0, -1]]
        step = 0.0 if tally.decimals is None else 10.0**-tally.decimals
        end = high + step if high + step > low else low + max(1, abs(low))
        if not step:
            return self.even(low, end, _BINS + 1)
        if self.linear_to:
            return np.unique(np.rint(self.even(low, end, _BINS) / step) * step)
        steps = round((end - low) / step)
        return np.asarray(low + step * np.append(np.arange(0, steps, -(-steps // _BINS)), steps))


def time_below(tally: Tally, weights: Floats | None = None) -> Floats:
    """For each cut, the mean share of the time below it. Other `weights` than the tally's may be zero."""
    weights = tally.each_weight if weights is None else weights
    per_reading, shares = weights / weights.sum() / tally.sizes, np.zeros(len(tally.support))
    for first, part in zip(
        range(0, len(tally), _SUBJECTS_AT_ONCE), tally.chunks(_SUBJECTS_AT_ONCE), strict=True
    ):
        each = np.repeat(per_reading[first : first + len(part)], np.diff(part.offsets))
        shares += np.bincount(part.codes, part.counts() * each, len(shares))
    below = np.concatenate(([0], np.cumsum(shares)))
    return np.asarray(below / below[-1])


def time_between(tally: Tally, below: Floats, edges: Floats) -> Floats:
    """The share of the time in each bin. The outer two also hold whatever lies beyond them."""
    return np.diff(np.concatenate(([0], below[tally.cuts(edges[1:-1])], [1])))


def mean_readings(tally: Tally) -> Floats:
    """Of each distribution."""
    parts = tally.chunks(_SUBJECTS_AT_ONCE)
    sums = [np.add.reduceat(part.support[part.codes] * part.counts(), part.offsets[:-1]) for part in parts]
    return np.asarray(np.concatenate(sums) / tally.sizes)
