"""L2 of order 2 in a few operations per pair of subjects, whatever the size of the grid.

Distances here are roots of plain sums over the levels, and so sqrt(grid + 1) times the true ones.
"""

from typing import NamedTuple

import numpy as np

from cutwise.losses.lanes import WIDTH, Lanes, at_least, fma, load, quick_root, spread, store, total
from cutwise.losses.ramps import Ramps, squares_to, tabulate
from cutwise.runtime.jit import kernel, subroutine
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
        everything, is_as_before = spread(0.0), index > 0 and not len(grouped)
        for tile in range(len(full)):
            # A threshold that moves beyond the readings of the first tiles changes none of their pairs.
            is_as_before = is_as_before and _has_same_knots(knots, tile, sets[index - 1], sets[index])
            if is_as_before:
                everything = load(ramps.sums, tile * WIDTH)
                continue
            plain = tabulate(knots, sets[index], tile, ramps)
            misfit, tile_weights = spread(0.0), load(weights, tile * WIDTH)
            for other in range(tile + 1):
                misfit = misfit + fill_gaps(pairs, ramps, tile, plain, other, ramps.spare, 0)
                first = other * WIDTH
                for i in range(first, min(first + WIDTH, subjects) if len(grouped) else 0):
                    gap = load(ramps.spare, (i - first) * WIDTH)
                    square = at_least(gap * gap, 0.0) * (tile_weights * weights[i])
                    at = (index * grouped.shape[1] + groups[i]) * grouped.shape[2] + tile * WIDTH
                    store(grouped, at, load(grouped, at) + square)
                    if len(own):
                        own[index, i] += total(square)
            everything = fma(misfit, tile_weights, everything)
            store(ramps.sums, tile * WIDTH, everything)
        sums[index] = total(everything)


@subroutine
def _has_same_knots(knots: Floats, tile: int, nodes: Ints, others: Ints) -> bool:
    """A knot's position settles its height."""
    moves, row = spread(0.0), tile * knots.shape[1]
    for knot in range(len(nodes)):
        here, there = (row + nodes[knot]) * 2 * WIDTH, (row + others[knot]) * 2 * WIDTH
        moves = moves + abs(load(knots, here) - load(knots, there))
    return bool(total(moves) == 0)


@subroutine
def fill_gaps(pairs: Pairs, ramps: Ramps, tile: int, sums: Lanes, other: int, gaps: Floats, at: int) -> Lanes:
    """Store summarised - full distance from each subject of `other` to the tabulated tile, from `at` on.

    Give the sums of their squares, weighted by the former subjects.
    """
    first, subjects = other * WIDTH, pairs.full.shape[1]
    count, misfit = min(WIDTH, subjects - first), spread(0.0)
    squares = squares_to(ramps, tile, sums, other, 0)
    for lane in range(count):
        distance = quick_root(squares)
        # The next look-ups run while the root is taken.
        if lane + 1 < count:
            squares = squares_to(ramps, tile, sums, other, lane + 1)
        gap = distance - load(pairs.full, (tile * subjects + first + lane) * WIDTH)
        store(gaps, at + lane * WIDTH, gap)
        misfit = fma(at_least(gap * gap, 0.0), pairs.weights[np.uint64(first + lane)], misfit)
    return misfit
