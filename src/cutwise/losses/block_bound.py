"""A lower bound on what any segment from one block of nodes to another adds to L1 of order 2.

Only the levels that all such segments cover are counted. There, a line costs the residual of the
least-squares line plus a square in its height and a square in its slope, and the blocks' ends limit both.
"""

from functools import partial

import numpy as np

from cutwise.losses.curves import quantile_curves
from cutwise.losses.lanes import (
    WIDTH,
    aligned_zeros,
    at_least,
    at_most,
    ceil,
    fma,
    load,
    load_strided,
    padded,
    reciprocal,
    spread,
    store,
    total,
    where_above,
)
from cutwise.losses.ramps import tiled_knots
from cutwise.losses.segments import spread_of
from cutwise.runtime import parallel
from cutwise.runtime.jit import kernel, subroutine
from cutwise.tally import Floats, Ints, Tally

# Where a row keeps a node's knots, their first levels, and the sums over the levels before those.
_X, _Y, _LEVEL, _SUM, _MOMENT, _SQUARES, _ROW = range(0, 7 * WIDTH, WIDTH)
_MOST_PER_PIECE = 2048
_KNOTS_PER_SLICE = 2**15
_EDGES_PER_CALL = 2**21
# As a share of the subjects' mean spread. It is tested, not derived.
_ROUNDING = 1e-11


def block_bounds(tally: Tally, cuts: Ints, blocks: Ints, edges: Ints, grid: int) -> tuple[Floats, float]:
    """The bound for each row (a, b) of `edges`, and how far rounding may lift a sum of them.

    blocks[a] is the first and the last node of a block, with nodes as in `SegmentCosts`. For single
    nodes the bound is the cost itself.
    """
    tally, used = tally.normalised(), np.union1d(blocks, [0, len(cuts) + 1])
    pieces = tally.chunks(min(padded(-(-len(tally) // 2)), _MOST_PER_PIECE))
    work = partial(_piece, cuts[used[1:-1] - 1], np.searchsorted(used, blocks), edges, grid)
    bounds, spreads = np.zeros(len(edges)), 0.0
    for part, part_spread in parallel.distribute(work, pieces):
        bounds += part
        spreads += part_spread
    return bounds / (len(tally) * (grid + 1)), _ROUNDING * spreads / len(tally)


def _piece(cuts: Ints, blocks: Ints, edges: Ints, grid: int, tally: Tally) -> tuple[Floats, float]:
    bounds, spreads = np.zeros(len(edges)), 0.0
    sums, ends = aligned_zeros(grid + 2, 3 * WIDTH), aligned_zeros(len(cuts) + 2, _ROW)
    tiles = min(_KNOTS_PER_SLICE // (WIDTH * (len(cuts) + grid)), _EDGES_PER_CALL // len(edges))
    for part in tally.chunks(WIDTH * max(tiles, 1)):
        parallel.checkpoint()
        quantiles, weights = np.zeros((padded(len(part)), grid + 2)), np.zeros(padded(len(part)))
        quantiles[: len(part)], weights[: len(part)] = quantile_curves(part, grid), part.each_weight
        _add_bounds(quantiles, tiled_knots(part, cuts, grid, 0.0), weights, blocks, edges, sums, ends, bounds)
        spreads += spread_of(quantiles, weights)
    return bounds, spreads


@kernel
def _add_bounds(
    quantiles: Floats,
    knots: Floats,
    weights: Floats,
    blocks: Ints,
    edges: Ints,
    sums: Floats,
    ends: Floats,
    bounds: Floats,
) -> None:
    for tile in range(len(knots)):
        _tabulate(quantiles, knots, tile, sums, ends)
        tile_weights = load(weights, tile * WIDTH)
        for edge in range(len(edges)):
            tail, head = np.uint64(edges[edge, 0]), np.uint64(edges[edge, 1])
            a0, a1, b0, b1 = blocks[tail, 0], blocks[tail, 1], blocks[head, 0], blocks[head, 1]
            a0, a1, b0, b1 = a0 * _ROW, a1 * _ROW, b0 * _ROW, b1 * _ROW
            count = load(ends, b0 + _LEVEL) - load(ends, a1 + _LEVEL)
            middle = fma(count - 1.0, 0.5, load(ends, a1 + _LEVEL))
            inertia = count * fma(count * count, 1 / 12, -1 / 12)
            plain = load(ends, b0 + _SUM) - load(ends, a1 + _SUM)
            moment = load(ends, b0 + _MOMENT) - load(ends, a1 + _MOMENT) - middle * plain
            height, slope = plain / count, moment * reciprocal(at_least(inertia, 0.5))
            residual = load(ends, b0 + _SQUARES) - load(ends, a1 + _SQUARES) - height * plain - slope * moment

            x_a0, x_a1, x_b0, x_b1 = load(ends, a0), load(ends, a1), load(ends, b0), load(ends, b1)
            y_a0, y_a1 = load(ends, a0 + _Y), load(ends, a1 + _Y)
            y_b0, y_b1 = load(ends, b0 + _Y), load(ends, b1 + _Y)
            lowest = fma((y_b0 - y_a0) * reciprocal(x_b1 - x_a1), middle - x_a1, y_a0)
            highest = fma((y_b1 - y_a1) * reciprocal(x_b0 - x_a0), middle - x_a0, y_a1)
            flattest = (y_b0 - y_a1) * reciprocal(x_b1 - x_a0)
            steepest = (y_b1 - y_a0) / (x_b0 - x_a1)

            lift = at_most(at_least(height, lowest), highest) - height
            tilt = at_most(at_least(slope, flattest), steepest) - slope
            bound = fma(count, lift * lift, fma(inertia, tilt * tilt, residual))
            bounds[edge] += total(where_above(count, 0.0, bound) * tile_weights)


@subroutine
def _tabulate(quantiles: Floats, knots: Floats, tile: int, sums: Floats, ends: Floats) -> None:
    levels = quantiles.shape[1]
    # Centring keeps the sums small, and so their differences accurate.
    centre = load_strided(quantiles, tile * WIDTH * levels + (levels - 1) // 2, levels)
    plain = moment = squares = spread(0.0)
    for level in range(levels):
        store(sums, 3 * level * WIDTH, plain)
        store(sums, (3 * level + 1) * WIDTH, moment)
        store(sums, (3 * level + 2) * WIDTH, squares)
        value = load_strided(quantiles, tile * WIDTH * levels + level, levels) - centre
        plain, moment, squares = plain + value, fma(value, level, moment), fma(value, value, squares)
    for node in range(len(ends)):
        at = (tile * len(ends) + node) * 2 * WIDTH
        store(ends, node * _ROW + _X, load(knots, at))
        store(ends, node * _ROW + _Y, load(knots, at + WIDTH) - centre)
        store(ends, node * _ROW + _LEVEL, ceil(load(knots, at)))
        for lane in range(WIDTH):
            first = np.uint64(np.int64(ends[node, _LEVEL + lane]))
            for which in range(3):
                ends[node, _SUM + which * WIDTH + lane] = sums[first, which * WIDTH + lane]
