"""L2 of order 2 in a few operations per pair of subjects, whatever the size of the grid.

A summarised curve is a constant plus one ramp, max(level - position, 0), for each knot. So its inner
product with another curve is a few look-ups in a table of that curve's inner products with the ramps.
"""

import numpy as np

from cutwise.losses.lanes import WIDTH, Lanes, aligned_zeros, at_least, fma, load, spread, sqrt, store, total
from cutwise.runtime.jit import kernel, subroutine
from cutwise.tally import Floats, Ints


def squared_misfits(
    knots: Floats,
    sets: Ints,
    full: Floats,
    masses: Floats,
    centre: float,
    grid: int,
    by_subject: bool = False,
) -> Floats:
    """For each row of nodes in `sets`, the weighted sum over pairs of (summarised - full distance) ** 2.

    With `by_subject`, a row for each set instead: the sum over the pairs that each subject is in.
    A pair weighs the product of its two `masses`.

    `knots` has the shape (nodes, subjects, 2). full[tile, i, lane] is the distance between the subjects i
    and tile * WIDTH + lane, and NaN unless i is the lower.
    """
    subjects, ramps = knots.shape[1], sets.shape[1] + 1
    sums = np.empty(len(sets))
    table = aligned_zeros(grid + 3, WIDTH).ravel()
    places = np.empty((subjects, ramps), dtype=np.int64)
    weights, own = np.empty((subjects, ramps, 2)), np.zeros((3, len(full) * WIDTH))
    own[2, :subjects] = masses
    shares = np.zeros((len(sets) * by_subject, len(full) * WIDTH))
    _fill_misfits(knots, sets, full, centre, table, places, weights, own, sums, shares)
    return shares[:, :subjects] if by_subject else sums


@kernel
def _fill_misfits(
    knots: Floats,
    sets: Ints,
    full: Floats,
    centre: float,
    table: Floats,
    places: Ints,
    weights: Floats,
    own: Floats,
    sums: Floats,
    shares: Floats,
) -> None:
    subjects, ramps = places.shape
    steps = len(table) // WIDTH - 2
    for subject in range(subjects):
        own[0, subject] = knots[0, subject, 1] - centre
    for index in range(len(sets)):
        sums[index] = 0
        for tile in range(len(full)):
            first = tile * WIDTH
            end = first + WIDTH if first + WIDTH < subjects else subjects
            for level in range(steps + 2):
                store(table, level * WIDTH, spread(0.0))
            for subject in range(first, end):
                _place_ramps(knots, sets, index, subject, subject - first, table, places, weights)
            plain, norms = _integrate(table, load(own, first), steps)
            store(own, own.shape[1] + first, norms)
            misfit, masses = spread(0.0), load(own, 2 * own.shape[1] + first)
            for subject in range(end):
                left, right = plain * own[0, subject], spread(0.0)
                for ramp in range(ramps):
                    place = places[subject, ramp]
                    left = fma(weights[subject, ramp, 0], load(table, place), left)
                    right = fma(weights[subject, ramp, 1], load(table, place + WIDTH), right)
                square = fma(left + right, -2 / steps, (norms + own[1, subject]) * (1 / steps))
                gap = sqrt(at_least(square, 0.0)) - load(full, (tile * subjects + subject) * WIDTH)
                square = at_least(gap * gap, 0.0)
                misfit = fma(square, own[2, subject], misfit)
                if len(shares):
                    shares[index, subject] += total(square * masses) * own[2, subject]
            misfit = misfit * masses
            sums[index] += total(misfit)
            if len(shares):
                at = index * shares.shape[1] + first
                store(shares, at, load(shares, at) + misfit)


@subroutine
def _place_ramps(
    knots: Floats,
    sets: Ints,
    index: int,
    subject: int,
    lane: int,
    table: Floats,
    places: Ints,
    weights: Floats,
) -> None:
    """Share each change of slope between the two levels around its knot, and add it to the table."""
    position, height, slope = 0.0, knots[0, subject, 1], 0.0
    for ramp in range(places.shape[1]):
        node = sets[index, ramp] if ramp < sets.shape[1] else len(knots) - 1
        next_position, next_height = knots[node, subject, 0], knots[node, subject, 1]
        run = next_position - position
        next_slope = (next_height - height) / run if run > 0 else slope
        level = int(position)
        upper = (next_slope - slope) * (position - level)
        lower = next_slope - slope - upper
        places[subject, ramp] = level * WIDTH
        weights[subject, ramp, 0], weights[subject, ramp, 1] = lower, upper
        table[np.uint64(level * WIDTH + lane)] += lower
        table[np.uint64((level + 1) * WIDTH + lane)] += upper
        position, height, slope = next_position, next_height, next_slope


@subroutine
def _integrate(table: Floats, start: Lanes, steps: int) -> tuple[Lanes, Lanes]:
    """Turn changes of slope into inner products with each ramp. Give the curves' sums and squared norms."""
    curve, slope, norms = start, spread(0.0), spread(0.0)
    for level in range(steps + 1):
        slope = slope + load(table, level * WIDTH)
        store(table, level * WIDTH, curve)
        norms = fma(curve, curve, norms)
        curve = curve + slope
    beyond, product = spread(0.0), spread(0.0)
    store(table, (steps + 1) * WIDTH, product)
    for level in range(steps, -1, -1):
        product = product + beyond
        beyond = beyond + load(table, level * WIDTH)
        store(table, level * WIDTH, product)
    return beyond, norms
