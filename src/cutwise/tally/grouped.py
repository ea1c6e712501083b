"""Tally readings that lie in one array, subject after subject. No kernel is loaded, so it starts at once."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cutwise.tally.counts import Floats, Ints, Tally

# A table of subjects by values beats sorting while it has few cells for each reading.
_CELLS_PER_READING = 4
_CACHED_READINGS = 2**17


def tally_grouped(values: Floats, sizes: Ints) -> Tally:
    """The tally of finite values, of which subject i has the next `sizes[i]`, at least one."""
    support, places = _on_a_scale(values)
    width, ends = len(support), np.cumsum(sizes)
    firsts = np.unique((ends - sizes) // _CACHED_READINGS, return_index=True)[1].tolist()
    parts = []
    for first, stop in pairwise([*firsts, len(sizes)]):
        keys = np.repeat(np.arange(stop - first) * width, sizes[first:stop])
        keys += places[ends[first] - sizes[first] : ends[stop - 1]]
        keys, counts = _counted(keys, (stop - first) * width)
        parts.append((keys + first * width, counts))
    keys, counts = map(np.concatenate, zip(*parts, strict=True))
    subjects, codes = np.divmod(keys, width)
    is_used = np.zeros(width, dtype=bool)
    is_used[codes] = True
    return Tally.from_codes(subjects, (np.cumsum(is_used) - 1)[codes], counts, support[is_used])


def _counted(keys: Ints, cells: int) -> tuple[Ints, Ints]:
    if cells > _CELLS_PER_READING * len(keys):
        return np.unique(keys, return_counts=True)
    table = np.bincount(keys)
    return (keys := np.flatnonzero(table != 0)), table[keys]


def _on_a_scale(values: Floats) -> tuple[Floats, NDArray[np.integer]]:
    """Rising values that include all of these, and the place of each."""
    least, most = float(values.min()), float(values.max())
    if most - least < 2**17 and abs(least) < 2**27:
        for scale in (1, 10):
            steps = values.astype(np.int32) if scale == 1 else np.rint(values * scale).astype(np.int32)
            if np.array_equal(steps if scale == 1 else steps / scale, values):
                first = round(least * scale)
                steps -= first
                return np.arange(first, round(most * scale) + 1) / scale, steps
    return np.unique(values, return_inverse=True)
