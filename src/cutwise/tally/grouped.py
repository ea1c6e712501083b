"""Tally readings that lie in one array, subject after subject. No kernel is loaded, so it starts at once."""

import numpy as np

from cutwise.tally.counts import Floats, Ints, Tally

# A table of subjects by values beats sorting while it has few cells for each reading.
_CELLS_PER_READING = 4


def tally_grouped(values: Floats, sizes: Ints) -> Tally:
    """The tally of finite values, of which subject i has the next `sizes[i]`, at least one."""
    support, keys = _on_a_scale(values)
    width = len(support)
    keys += np.repeat(np.arange(len(sizes)) * width, sizes)
    if len(sizes) * width <= _CELLS_PER_READING * len(values):
        table = np.bincount(keys)
        keys = np.flatnonzero(table)
        counts = table[keys]
    else:
        keys, counts = np.unique(keys, return_counts=True)
    subjects, codes = np.divmod(keys, width)
    is_used = np.zeros(width, dtype=bool)
    is_used[codes] = True
    return Tally.from_codes(subjects, (np.cumsum(is_used) - 1)[codes], counts, support[is_used])


def _on_a_scale(values: Floats) -> tuple[Floats, Ints]:
    """Rising values that include all of these, and the place of each."""
    least, most = float(values.min()), float(values.max())
    if most - least < 2**17 and abs(least) < 2**40:
        for scale in (1, 10):
            steps = values.astype(np.int64) if scale == 1 else np.rint(values * scale).astype(np.int64)
            if np.array_equal(steps if scale == 1 else steps / scale, values):
                first = round(least * scale)
                steps -= first
                return np.arange(first, round(most * scale) + 1) / scale, steps
    return np.unique(values, return_inverse=True)
