"""Each segment's cost for L1 of order 2, within a known error, in a third of the operations of the cost.

Let F(s) be the sum of squared gaps, over all the levels before a knot, to the line through it of slope s. A
segment costs F(s) at its head less F(s) at its tail, and each F is a quadratic A + B s + C s ** 2. Steep
segments lose digits in that difference, so the estimates only rule candidates out.
"""

from functools import partial

import numpy as np

from cutwise.losses.curves import knots, quantile_curves
from cutwise.losses.lanes import WIDTH, aligned_zeros, at_least, fma, load, padded, quotient, spread, store
from cutwise.losses.segments import SegmentCosts
from cutwise.runtime import parallel, progress
from cutwise.runtime.jit import kernel, subroutine
from cutwise.tally import Floats, Ints, Tally

_X, _Y, _LINEAR, _QUADRATIC, _FIELDS = range(5)
# Their heads then stay in the nearest cache.
_SUBJECTS_AT_ONCE = 36
_MOST_PER_PIECE = 2048
_LEAST_RUN = 1e-20
# Some roundings of a double. It is tested, not derived.
_ROUNDING = 16 * 2.0**-53


def estimated_costs(tally: Tally, cuts: Ints, reaches: Ints, grid: int) -> SegmentCosts:
    """Like `segment_costs`. Its `rounding` is how far any one entry may be from the cost.

    reaches[a] is the first and the last head that is wanted for node a. Other entries may be inf.
    """
    tally = tally.normalised()
    pieces = tally.chunks(min(-(-len(tally) // 2), _MOST_PER_PIECE))
    outcomes = parallel.distribute(
        partial(_piece, cuts, reaches, grid, 1 / (len(tally) * (grid + 1))), pieces
    )
    with progress.task("Scoring all ranges", len(pieces)) as task:
        table, error = next(outcomes)
        task.advance()
        for part, part_error in outcomes:
            table += part
            error += part_error
            task.advance()
    return SegmentCosts(table[:, : len(cuts) + 2], error)


def _piece(cuts: Ints, reaches: Ints, grid: int, scale: float, tally: Tally) -> tuple[Floats, float]:
    nodes, error = len(cuts) + 2, 0.0
    table, constants = aligned_zeros(nodes, padded(nodes)), np.zeros(padded(nodes))
    heads = aligned_zeros(padded(nodes) // WIDTH, _SUBJECTS_AT_ONCE * _FIELDS * WIDTH)
    tails = aligned_zeros(nodes, _SUBJECTS_AT_ONCE * _FIELDS)
    for part in tally.chunks(_SUBJECTS_AT_ONCE):
        parallel.checkpoint()
        curves = quantile_curves(part, grid), knots(part, cuts, grid)
        error += _add_estimates(*curves, part.each_weight * scale, reaches, heads, tails, constants, table)
    return table, error


@kernel
def _add_estimates(
    quantiles: Floats,
    knots: Floats,
    weights: Floats,
    reaches: Ints,
    heads: Floats,
    tails: Floats,
    constants: Floats,
    table: Floats,
) -> float:
    """Add these subjects' weighted estimates to the table, and give the most that one of them may err."""
    error = 0.0
    for node in range(len(constants)):
        constants[node] = 0
    for subject in range(len(quantiles)):
        error += _tabulate(quantiles, knots, subject, weights[subject], heads, tails, constants)
    for tile in range(len(heads)):
        for a in range(min((tile + 1) * WIDTH, len(tails))):
            at = a * table.shape[1] + tile * WIDTH
            if not reaches[a, 0] - WIDTH < tile * WIDTH <= reaches[a, 1]:
                store(table, at, spread(np.inf))
                continue
            added = load(constants, tile * WIDTH) - constants[a]
            for subject in range(len(quantiles)):
                head, tail = tile * heads.shape[1] + subject * _FIELDS * WIDTH, np.uint64(subject * _FIELDS)
                run = load(heads, head + _X * WIDTH) - tails[a, tail + np.uint64(_X)]
                rise = load(heads, head + _Y * WIDTH) - tails[a, tail + np.uint64(_Y)]
                linear = load(heads, head + _LINEAR * WIDTH) - tails[a, tail + np.uint64(_LINEAR)]
                quadratic = load(heads, head + _QUADRATIC * WIDTH) - tails[a, tail + np.uint64(_QUADRATIC)]
                slope = quotient(rise, at_least(run, _LEAST_RUN))
                added = fma(slope, fma(slope, quadratic, linear), added)
            store(table, at, load(table, at) + added)
    return error


@subroutine
def _tabulate(
    quantiles: Floats,
    knots: Floats,
    subject: int,
    weight: float,
    heads: Floats,
    tails: Floats,
    constants: Floats,
) -> float:
    """Lay out a subject's knots, B and C for both ends of a segment, and add its A to `constants`."""
    levels, ends = quantiles.shape[1], knots.shape[2] - 1
    centre, level = quantiles[subject, (levels - 1) // 2], 0
    plain = moment = squares = steepest = last_x = 0.0
    last_y = knots[1, subject, 0] - centre
    for node in range(ends + 1):
        x, y = knots[0, subject, node], knots[1, subject, node] - centre
        while level < x:
            value = quantiles[subject, np.uint64(level)] - centre
            plain, moment, squares = plain + value, moment + value * level, squares + value * value
            level += 1
        lead = x - (level - 1) / 2
        constants[node] += weight * (squares + y * (y * level - 2 * plain))
        linear = 2 * weight * (x * plain - moment - y * level * lead)
        quadratic = weight * level * (lead * lead + (level * level - 1) * (1 / 12))
        head, tail = subject * _FIELDS * WIDTH + node % WIDTH, subject * _FIELDS
        for field, value in enumerate((x, y, linear, quadratic)):
            heads[np.uint64(node // WIDTH), np.uint64(head + field * WIDTH)] = value
            tails[node, np.uint64(tail + field)] = value
        # No segment is steeper than the steepest between two neighbours.
        steepest, last_x, last_y = max(steepest, (y - last_y) / max(x - last_x, _LEAST_RUN)), x, y
    # The terms of F are at most levels * height ** 2, and so on. Only the sums over levels gather errors.
    height, drop = knots[1, subject, ends] - knots[1, subject, 0], steepest * levels
    gathered = (levels + _SUBJECTS_AT_ONCE) * height * (height + drop)
    return float(weight * _ROUNDING * levels * (gathered + drop * drop))
