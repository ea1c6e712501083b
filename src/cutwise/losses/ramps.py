"""Summarised curves as sums of ramps, so that an inner product is a few look-ups whatever the grid.

A curve is a line plus one ramp, max(level - position, 0), for each knot. Its inner product with another curve
comes from a table of that curve's inner products with the ramps. The lanes run over a *tile* of subjects.
"""

from typing import NamedTuple

import numpy as np

from cutwise.losses.curves import knots
from cutwise.losses.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    at_least,
    ceil,
    floor,
    fma,
    load,
    padded,
    quotient,
    spread,
    store,
)
from cutwise.runtime.jit import subroutine
from cutwise.tally import Floats, Ints, Tally

# Where a tile keeps each property of its curves. From BENDS on, each knot has the two shares of its change
# of slope that go to the levels below and above it.
START, FIRST_SLOPE, END, LAST_SLOPE, NORM, BENDS = range(0, 6 * WIDTH, WIDTH)


class Ramps(NamedTuple):
    """Scratch space for the curves of one set of thresholds."""

    # [tile, property + lane]
    curves: Floats
    # [subject, knot]: where in the table the level below the knot starts.
    places: Ints
    # [level, lane], for one tile at a time.
    table: Floats
    # [subject of a tile, lane]
    spare: Floats
    # [tile]: how many knots lie before the end of any of its curves. The rest add nothing.
    bent: Ints
    # [tile, lane]: the misfits so far, up to and with this tile.
    sums: Floats

    @staticmethod
    def empty(subjects: int, k: int, grid: int) -> "Ramps":
        return Ramps(
            aligned_zeros(padded(subjects) // WIDTH, BENDS + 2 * k * WIDTH),
            np.empty((padded(subjects), k), dtype=np.int64),
            aligned_zeros(grid + 3, WIDTH),
            aligned_zeros(WIDTH, WIDTH),
            np.empty(padded(subjects) // WIDTH, dtype=np.int64),
            np.empty(padded(subjects)),
        )


def tiled_knots(tally: Tally, cuts: Ints, grid: int, centre: float) -> Floats:
    """[tile, node, lane] is a knot's position, and [tile, node, WIDTH + lane] its height above `centre`."""
    table, nodes = knots(tally, cuts, grid), len(cuts) + 2
    table[1] -= centre
    tiles = aligned_zeros(padded(len(tally)) // WIDTH * nodes, 2 * WIDTH).reshape(-1, nodes, 2, WIDTH)
    whole, rest = divmod(len(tally), WIDTH)
    tiles[:whole] = table[:, : whole * WIDTH].reshape(2, whole, WIDTH, nodes).transpose(1, 3, 0, 2)
    tiles[whole:, :, :, :rest] = table[:, whole * WIDTH :].transpose(2, 0, 1)
    return tiles.reshape(-1, nodes, 2 * WIDTH)


@subroutine
def slope_between(x_a: Lanes, y_a: Lanes, x_b: Lanes, y_b: Lanes) -> Lanes:
    """Zero where the knots coincide."""
    return quotient(y_b - y_a, at_least(x_b - x_a, 1e-100))


@subroutine
def line_squares(x: Lanes, y: Lanes, slope: Lanes, first: Lanes, end: Lanes) -> Lanes:
    """The sum of the squares of a line through (x, y), over the levels from `first` to before `end`."""
    count = end - first
    middle = fma(slope, fma(count, 0.5, first - x - 0.5), y)
    return count * fma(slope * slope, fma(count * count, 1 / 12, -1 / 12), middle * middle)


@subroutine
def draw(knots: Floats, nodes: Ints, tile: int, ramps: Ramps) -> None:
    """Find the ramps of a tile's curves through the rising `nodes`."""
    curves, own, row = ramps.curves, tile * ramps.curves.shape[1], tile * knots.shape[1]
    x, y = load(knots, row * 2 * WIDTH), load(knots, row * 2 * WIDTH + WIDTH)
    store(curves, own + START, y)
    before = norm = spread(0.0)
    ramps.bent[tile], end = 0, len(ramps.table) - 2
    for knot in range(len(nodes) + 1):
        at = (row + (nodes[knot] if knot < len(nodes) else knots.shape[1] - 1)) * 2 * WIDTH
        next_x, next_y = load(knots, at), load(knots, at + WIDTH)
        slope = slope_between(x, y, next_x, next_y)
        norm = norm + line_squares(x, y, slope, ceil(x), ceil(next_x))
        if knot == 0:
            store(curves, own + FIRST_SLOPE, slope)
        else:
            upper = (slope - before) * (x - floor(x))
            store(curves, own + BENDS + (knot - 1) * 2 * WIDTH, slope - before - upper)
            store(curves, own + BENDS + (knot - 1) * 2 * WIDTH + WIDTH, upper)
            for lane in range(WIDTH):
                level = int(knots[tile, np.uint64(nodes[knot - 1]), lane])
                ramps.places[np.uint64(tile * WIDTH + lane), np.uint64(knot - 1)] = level * WIDTH
                ramps.bent[tile] = knot if level < end else ramps.bent[tile]
        x, y, before = next_x, next_y, slope
    store(curves, own + END, y)
    store(curves, own + LAST_SLOPE, before)
    store(curves, own + NORM, fma(y, y, norm))


@subroutine
def clear(table: Floats) -> None:
    for level in range(len(table)):
        store(table, level * WIDTH, spread(0.0))


@subroutine
def add_own_bends(ramps: Ramps, tile: int, factors: Floats) -> None:
    """Add each curve's changes of slope, times factors[lane], to its own lane of the table."""
    for knot in range(ramps.places.shape[1]):
        for lane in range(WIDTH):
            level = np.uint64(ramps.places[np.uint64(tile * WIDTH + lane), knot]) // np.uint64(WIDTH)
            at = BENDS + knot * 2 * WIDTH + lane
            ramps.table[level, lane] += factors[lane] * ramps.curves[tile, at]
            ramps.table[level + np.uint64(1), lane] += factors[lane] * ramps.curves[tile, at + WIDTH]


@subroutine
def integrate(table: Floats, end: Lanes, last_slope: Lanes) -> Lanes:
    """Turn the changes of slope in `table` into the curves' products with ramps, and give their sums."""
    curve, slope, beyond, product = end, last_slope, spread(0.0), spread(0.0)
    for level in range(len(table) - 2, -1, -1):
        slope = slope - load(table, level * WIDTH)
        product = product + beyond
        store(table, level * WIDTH, product)
        beyond = beyond + curve
        curve = curve - slope
    return beyond


@subroutine
def tabulate(knots: Floats, nodes: Ints, tile: int, ramps: Ramps) -> Lanes:
    """Draw a tile's curves and fill the table for -2 times them. Give the sums of that."""
    draw(knots, nodes, tile, ramps)
    clear(ramps.table)
    store(ramps.spare, 0, spread(-2.0))
    add_own_bends(ramps, tile, ramps.spare[0])
    own = tile * ramps.curves.shape[1]
    return integrate(
        ramps.table, load(ramps.curves, own + END) * -2.0, load(ramps.curves, own + LAST_SLOPE) * -2.0
    )


@subroutine
def squares_to(ramps: Ramps, tile: int, sums: Lanes, other: int, lane: int) -> Lanes:
    """The sums of squared differences between one curve of the tile `other` and the tabulated tile."""
    curves, table = ramps.curves, ramps.table
    left = fma(sums, curves[other, START + lane], load(curves, tile * curves.shape[1] + NORM))
    right = fma(load(table, 0), curves[other, FIRST_SLOPE + lane], curves[other, NORM + lane])
    for knot in range(ramps.bent[other]):
        place, at = ramps.places[np.uint64(other * WIDTH + lane), knot], BENDS + knot * 2 * WIDTH + lane
        left = fma(curves[other, np.uint64(at)], load(table, place), left)
        right = fma(curves[other, np.uint64(at + WIDTH)], load(table, place + WIDTH), right)
    return at_least(left + right, 1e-290)
