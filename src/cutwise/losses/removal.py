"""L2 after removing one knot, which changes each curve at only a few levels."""

import math

import numpy as np

from cutwise.losses.curves import knots, summarised_curves
from cutwise.losses.distances import distances
from cutwise.losses.lanes import WIDTH, fma, load, load_strided, padded, spread, store, total, where_above
from cutwise.losses.pairs import PairLoss
from cutwise.losses.powers import raised, rooted
from cutwise.runtime import parallel
from cutwise.runtime.jit import kernel
from cutwise.tally import Floats, Ints

_PAIRS_PER_CALL = 2**22


def losses_without_each(loss: PairLoss, places: Ints) -> Floats:
    """L2 of the rising `places` without the first, without the second, and so on."""
    tally, p, grid = loss.tally, loss.measure.p, loss.measure.grid
    subjects, width = len(tally), padded(len(tally))
    table = knots(tally, loss.cuts[places], grid)
    curves = summarised_curves(tally, loss.cuts[places], grid)
    powers, full = np.zeros((subjects, width)), np.full((subjects, width), np.nan)
    powers[:, :subjects] = distances(curves, None, p) ** p * (grid + 1)
    full[:, :subjects] = np.where(np.tri(subjects, dtype=bool), np.nan, loss.full)
    masses = np.pad(loss.weights, (0, width - subjects))

    def misfits(nodes: Ints) -> Floats:
        levels, sums = np.zeros((3, grid + 2, width)), np.empty(len(nodes))
        levels[:2, :, :subjects], levels[2] = curves.T, 1
        spans = np.zeros((subjects, 2), dtype=np.int64)
        _fill_misfits(table, nodes, powers, full, masses, p, levels, spans, np.zeros((width, width)), sums)
        return sums

    batches = max(parallel.thread_count(), len(places) * subjects**2 // _PAIRS_PER_CALL)
    nodes = np.array_split(np.arange(1, len(places) + 1), min(batches, len(places)))
    return np.asarray(np.concatenate(list(parallel.on_threads(misfits, nodes))) / loss.pair_weight)


@kernel
def _fill_misfits(
    table: Floats,
    nodes: Ints,
    powers: Floats,
    full: Floats,
    masses: Floats,
    p: float,
    levels: Floats,
    spans: Ints,
    changes: Floats,
    sums: Floats,
) -> None:
    """levels[0] holds the curves, levels[1] the curves without the knot, and levels[2] weights.

    changes[i, j] is the change in the pair's sum of powers over the levels at which curve i moves. A level
    at which both curves move is met from both sides, and so has the weight 1/2.
    """
    subjects, width = powers.shape
    plane, steps = levels.shape[1] * width, levels.shape[1] - 1
    for index in range(len(nodes)):
        node = nodes[index]
        for i in range(subjects):
            start, end = table[0, i, node - 1], table[0, i, node + 1]
            spans[i, 0] = math.ceil(start)
            spans[i, 1] = math.ceil(end) if start < table[0, i, node] < end else 0
            slope = (table[1, i, node + 1] - table[1, i, node - 1]) / (end - start)
            for level in range(spans[i, 0], spans[i, 1]):
                levels[1, level, i], levels[2, level, i] = (
                    table[1, i, node - 1] + slope * (level - start),
                    0.5,
                )
        for i in range(subjects):
            for j in range(0, width, WIDTH):
                change = spread(0.0)
                for level in range(spans[i, 0], spans[i, 1]):
                    at = level * width + j
                    new = raised(load(levels, plane + at) - levels[1, level, i], p)
                    old = raised(load(levels, at) - levels[0, level, i], p)
                    change = fma(new - old, load(levels, 2 * plane + at), change)
                store(changes, i * width + j, change)
        misfit = spread(0.0)
        for j in range(0, width, WIDTH):
            for i in range(j + WIDTH if j + WIDTH < subjects else subjects):
                old = load(powers, i * width + j)
                new = old + load(changes, i * width + j) + load_strided(changes, j * width + i, width)
                # A root would blow up the dust that is left where two curves become equal.
                distance = rooted(where_above(new, old * 1e-13, new) * (1 / steps), p)
                gap = distance - load(full, i * width + j)
                misfit = fma(where_above(gap * gap, 0.0, gap * gap), load(masses, j) * masses[i], misfit)
        sums[index] = total(misfit)
        for i in range(subjects):
            for level in range(spans[i, 0], spans[i, 1]):
                levels[1, level, i], levels[2, level, i] = levels[0, level, i], 1.0
