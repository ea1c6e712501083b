"""L2 of order 2 in a few operations per pair of subjects, whatever the size of the grid.

Distances here are roots of plain sums over the levels, and so sqrt(grid + 1) times the true ones.
"""

from typing import NamedTuple

from cutwise.losses.lanes import WIDTH, at_least, fma, load, quick_root, spread, store, total
from cutwise.losses.ramps import Ramps, fill_squares, tabulate
from cutwise.runtime.jit import kernel
from cutwise.tally import Floats, Ints


class Pairs(NamedTuple):
    """A cohort as the kernels take it."""

    # As from `tiled_knots`.
    knots: Floats
    # [tile, i, lane]: the full distance between i and tile * WIDTH + lane, and NaN unless i is the lower.
    full: Floats
    # Padded with zeros to whole tiles. A pair weighs their product.
    weights: Floats


@kernel
def fill_misfits(
    pairs: Pairs, sets: Ints, ramps: Ramps, sums: Floats, own: Floats, groups: Ints, grouped: Floats
) -> None:
    """For each row of nodes in `sets`, sum over pairs their weight * (summarised - full distance) ** 2.

    Unless they are empty, own[set, i] gets the sum over the pairs of i with later subjects, and
    grouped[set, group, j] that over the pairs of j with the earlier subjects of the group.
    """
    knots, full, weights = pairs
    subjects = full.shape[1]
    for index in range(len(sets)):
        everything = spread(0.0)
        for tile in range(len(full)):
            plain = tabulate(knots, sets[index], tile, ramps)
            misfit, tile_weights = spread(0.0), load(weights, tile * WIDTH)
            for other in range(tile + 1):
                first = other * WIDTH
                count = WIDTH if first + WIDTH < subjects else subjects - first
                fill_squares(ramps, tile, plain, other, count)
                for i in range(first, first + count):
                    distance = quick_root(load(ramps.squares, (i - first) * WIDTH))
                    gap = distance - load(full, (tile * subjects + i) * WIDTH)
                    square = at_least(gap * gap, 0.0)
                    store(ramps.squares, (i - first) * WIDTH, square)
                    misfit = fma(square, weights[i], misfit)
                for i in range(first, first + count * (len(grouped) > 0)):
                    square = load(ramps.squares, (i - first) * WIDTH) * (tile_weights * weights[i])
                    at = (index * grouped.shape[1] + groups[i]) * grouped.shape[2] + tile * WIDTH
                    store(grouped, at, load(grouped, at) + square)
                    if len(own):
                        own[index, i] += total(square)
            everything = fma(misfit, tile_weights, everything)
        sums[index] = total(everything)
