"""A lower bound on L2 of order 2 that splits into segments, as L1 does. docs/method.md derives it.

It is built around an *anchor*, any set of thresholds, and holds for every set. Losses here are the plain
weighted sums of `pair_kernels`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutwise.losses.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    at_least,
    ceil,
    floor,
    fma,
    load,
    load_strided,
    reciprocal,
    spread,
    store,
    total,
    where_above,
)
from cutwise.losses.pair_kernels import Pairs, fill_gaps
from cutwise.losses.ramps import (
    BENDS,
    END,
    LAST_SLOPE,
    Ramps,
    add_own_bends,
    clear,
    integrate,
    line_squares,
    slope_between,
    tabulate,
)
from cutwise.runtime.jit import subroutine
from cutwise.tally import Floats, Ints

Indices = NDArray[np.uint32]

# Where a row of `Anchored.ends` keeps the knots, their first levels, and the products with their ramps.
_X, _Y, _LEVEL, _PRODUCT, _ROW = range(0, 5 * WIDTH, WIDTH)


class Anchored(NamedTuple):
    """Scratch space for the bound around one anchor."""

    ramps: Ramps
    # Laid out like `Pairs.full`, in whole tiles: first each pair's gap, and then its factor w.
    by_pair: Floats
    # A row for each end of the segments, for one tile at a time.
    ends: Floats

    @staticmethod
    def empty(pairs: Pairs, k: int, grid: int, ends: int) -> "Anchored":
        tiles, subjects, _ = pairs.full.shape
        by_pair = aligned_zeros(tiles * tiles * WIDTH, WIDTH).reshape(tiles, -1, WIDTH)
        return Anchored(Ramps.empty(subjects, k, grid), by_pair, aligned_zeros(ends, _ROW))


def rounding_per_factor(pairs: Pairs, k: int, grid: int) -> float:
    """How far rounding may lift the bound, for each unit of the sum of |w|. This is tested, not derived."""
    highest = steepest = 0.0
    for tile in pairs.knots:
        steps = np.diff(tile, axis=0)
        slopes = steps[:, WIDTH:] / np.maximum(steps[:, :WIDTH], 1e-100)
        highest, steepest = max(highest, np.abs(tile[:, WIDTH:]).max()), max(steepest, slopes.max())
    return float((grid + 1) * highest * (2e-11 * highest + 2e-15 * (k + 1) * (grid + 1) * steepest))


@subroutine
def set_anchor(pairs: Pairs, anchor: Ints, scratch: Anchored) -> float:
    """Draw the curves through these nodes, and give their loss."""
    knots, full, weights = pairs
    ramps, by_pair = scratch.ramps, scratch.by_pair
    loss = spread(0.0)
    for tile in range(len(full)):
        plain, misfit = tabulate(knots, anchor, tile, ramps), spread(0.0)
        for other in range(tile + 1):
            at = (tile * by_pair.shape[1] + other * WIDTH) * WIDTH
            misfit = misfit + fill_gaps(pairs, ramps, tile, plain, other, by_pair, at)
        loss = fma(misfit, load(weights, tile * WIDTH), loss)
    return float(total(loss))


@subroutine
def set_factors(pairs: Pairs, scratch: Anchored, shrinkage: float, rounding: float) -> float:
    """Take each pair's tangent at `shrinkage` times its gap, and give the bound at the anchor itself."""
    _, full, weights = pairs
    by_pair, subjects = scratch.by_pair, full.shape[1]
    bound = spread(0.0)
    for tile in range(len(full)):
        tile_weights, end = load(weights, tile * WIDTH), (tile + 1) * WIDTH
        for i in range(end if end < subjects else subjects):
            at = (tile * by_pair.shape[1] + i) * WIDTH
            distance, gap = load(full, (tile * subjects + i) * WIDTH), load(by_pair, at)
            touch = at_least(gap * shrinkage, distance * -0.9)
            pull = touch * (tile_weights * weights[np.uint64(i)])
            factor = where_above(distance, 1e-290, pull * reciprocal(distance + touch))
            store(by_pair, at, factor)
            own = fma(factor, (distance + gap) * (distance + gap), abs(factor) * -rounding) - distance * pull
            bound = bound + where_above(distance, 1e-290, own)
    return float(total(bound))


@subroutine
def fill_costs(
    pairs: Pairs, scratch: Anchored, nodes: Indices, starts: Indices, stops: Indices, costs: Floats
) -> None:
    """The cost of each segment, from nodes[starts[e]] to nodes[stops[e]].

    The bound at any set is that at the anchor, plus the costs of its segments, less those of the anchor's.
    """
    knots, table, ends = pairs.knots, scratch.ramps.table, scratch.ends
    for edge in range(len(costs)):
        costs[edge] = 0
    for tile in range(len(knots)):
        curvature = _tabulate_gradient(scratch, tile, pairs.full.shape[1])
        for end in range(len(nodes)):
            at = (tile * knots.shape[1] + nodes[end]) * 2 * WIDTH
            for lane in range(WIDTH):
                level = np.uint64(np.int64(knots[tile, nodes[end], lane]))
                ends[end, _LEVEL + lane] = table[level, lane]
                ends[end, _PRODUCT + lane] = table[level + np.uint64(1), lane]
            x, row = load(knots, at), end * _ROW
            below, above = load(ends, row + _LEVEL), load(ends, row + _PRODUCT)
            store(ends, row + _X, x)
            store(ends, row + _Y, load(knots, at + WIDTH))
            store(ends, row + _LEVEL, ceil(x))
            store(ends, row + _PRODUCT, fma(above - below, x - floor(x), below))
        for edge in range(len(costs)):
            a, b = np.int64(starts[edge]) * _ROW, np.int64(stops[edge]) * _ROW
            x, y = load(ends, a + _X), load(ends, a + _Y)
            slope = slope_between(x, y, load(ends, b + _X), load(ends, b + _Y))
            squares = line_squares(x, y, slope, load(ends, a + _LEVEL), load(ends, b + _LEVEL))
            # Summed by parts. The terms in the knots' heights cancel along any path.
            linear = slope * (load(ends, a + _PRODUCT) - load(ends, b + _PRODUCT))
            costs[edge] += 2 * total(fma(curvature, squares, linear))


@subroutine
def _tabulate_gradient(scratch: Anchored, tile: int, subjects: int) -> Lanes:
    """Fill the table for the curves h / 2 of a tile, and give their -mu / 2."""
    ramps, by_pair = scratch.ramps, scratch.by_pair
    curves, table, rows = ramps.curves, ramps.table, by_pair.shape[1]
    clear(table)
    degree = negative = end = last_slope = spread(0.0)
    for j in range(subjects):
        other, lane = j // WIDTH, j % WIDTH
        factor = load(by_pair, (tile * rows + j) * WIDTH) if other <= tile else spread(0.0)
        if other >= tile:
            factor = factor + load_strided(by_pair, (other * rows + tile * WIDTH) * WIDTH + lane, WIDTH)
        factor = 0.0 - factor
        degree, negative = degree - factor, negative + at_least(factor, 0.0)
        end = fma(factor, curves[other, END + lane], end)
        last_slope = fma(factor, curves[other, LAST_SLOPE + lane], last_slope)
        for knot in range(ramps.places.shape[1]):
            place, at = ramps.places[j, knot], BENDS + knot * 2 * WIDTH + lane
            store(table, place, fma(factor, curves[other, np.uint64(at)], load(table, place)))
            place += WIDTH
            store(table, place, fma(factor, curves[other, np.uint64(at + WIDTH)], load(table, place)))
    own, at = fma(negative, 2.0, degree), tile * curves.shape[1]
    store(ramps.spare, 0, own)
    add_own_bends(ramps, tile, ramps.spare[0])
    integrate(
        table, fma(own, load(curves, at + END), end), fma(own, load(curves, at + LAST_SLOPE), last_slope)
    )
    return 0.0 - negative
