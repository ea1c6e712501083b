"""Tally arrays of readings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cutwise.runtime.jit import kernel
from cutwise.tally.counts import Floats, Ints, Tally

# Whole numbers below this, such as mg/dL and activity counts, are counted without sorting.
_WHOLE_LIMIT = 2**16
# With fewer readings, sorting takes less time than loading the kernel.
_WORTH_COUNTING = 50_000
# Entries. Once glibc has freed a block this large it keeps the fit's smaller ones, which saves page faults.
_FIRST_ROOM = 500_000


def tally_samples(samples: Sequence[Floats]) -> Tally | None:
    """The tally of contiguous samples, or None if one is empty or holds a value that is not finite."""
    sizes = np.array([len(sample) for sample in samples])
    if not sizes.all():
        return None
    if sizes.sum() >= _WORTH_COUNTING and (tally := _by_counting(samples)) is not None:
        return tally
    values, counts = zip(*(np.unique(sample, return_counts=True) for sample in samples), strict=True)
    pooled = np.concatenate(values)
    if not np.isfinite(pooled).all():
        return None
    subjects = np.repeat(np.arange(len(samples)), [len(distinct) for distinct in values])
    return Tally.from_counts(subjects, pooled, np.concatenate(counts))


def _by_counting(samples: Sequence[Floats]) -> Tally | None:
    bins, is_seen = np.zeros(_WHOLE_LIMIT, dtype=np.int64), np.zeros(_WHOLE_LIMIT, dtype=np.bool_)
    values, ranks = np.empty(_FIRST_ROOM, dtype=np.int32), np.empty(_FIRST_ROOM, dtype=np.int64)
    offsets = [0]
    for sample in samples:
        if (used := offsets[-1]) + _WHOLE_LIMIT > len(values):
            values.resize(used + used // 2 + _WHOLE_LIMIT, refcheck=False)
            ranks.resize(len(values), refcheck=False)
        frozen = sample.view()
        frozen.flags.writeable = False  # One compiled version then serves read-only arrays too.
        found = _count_whole_numbers(frozen, bins, is_seen, values[used:], ranks[used:])
        if found < 0:
            return None
        offsets.append(used + found)
    support = np.flatnonzero(is_seen)
    codes = (np.cumsum(is_seen[: support[-1] + 1], dtype=np.int32) - 1).take(values[: offsets[-1]])
    return Tally(support.astype(np.float64), np.array(offsets), codes, ranks[: offsets[-1]].copy())


@kernel
def _count_whole_numbers(
    sample: Floats, bins: Ints, is_seen: NDArray[np.bool_], values: NDArray[np.int32], ranks: Ints
) -> int:
    """Fill in distinct values and ranks and give their number, or -1 if counting will not do."""
    highest = np.int32(0)
    for first in range(0, len(sample), _WHOLE_LIMIT):
        run, misfits = sample[first : first + _WHOLE_LIMIT], 0
        # Free of branches, so that it is vectorised.
        for index in range(len(run)):
            reading = run[index]
            near = np.int32(min(reading if reading > 0 else 0.0, _WHOLE_LIMIT - 1.0))
            misfits += near != reading
            values[index], highest = near, max(highest, near)
        if misfits:
            return -1
        quarter = len(run) // 4
        # Neighbouring readings are often equal, and would wait for each other.
        for index in range(quarter):
            a, b = np.uint32(values[index]), np.uint32(values[np.uint64(index + quarter)])
            c = np.uint32(values[np.uint64(index + 2 * quarter)])
            d = np.uint32(values[np.uint64(index + 3 * quarter)])
            bins[a] += 1
            bins[b] += 1
            bins[c] += 1
            bins[d] += 1
        for index in range(4 * quarter, len(run)):
            bins[values[index]] += 1
    found = rank = 0
    for whole in range(highest + 1):
        count = bins[whole]
        rank += count
        values[found], ranks[found] = whole, rank
        found += count > 0
        is_seen[whole] |= count > 0
        bins[whole] = 0
    return found
