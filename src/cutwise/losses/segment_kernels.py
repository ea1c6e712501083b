"""Kernels for what one straight segment of a summarised curve adds to L1."""

import math

import numpy as np

from cutwise.losses.lanes import WIDTH, aligned_zeros, at_least, fma, load, padded, spread, store, where_above
from cutwise.losses.powers import raised
from cutwise.runtime.jit import kernel, subroutine
from cutwise.tally import Floats, Ints

# Rows of a subject's work table, which has a column per node. The sums run over the levels before a node.
_POSITION, _HEIGHT, _LEVEL, _SUM, _MOMENT, _SQUARES, _COST = range(7)
_WORK_ROWS = 7
_LANE_NUMBERS = np.arange(WIDTH, dtype=np.float64)


def work_table(nodes: int) -> Floats:
    return cost_table(nodes, _WORK_ROWS)


def cost_table(nodes: int, rows: int) -> Floats:
    return aligned_zeros(rows, padded(nodes) + WIDTH)


@kernel
def add_costs(
    quantiles: Floats,
    knots: Floats,
    weights: Floats,
    p: float,
    rows: Ints,
    work: Floats,
    inner: Floats,
    heads: Floats,
    tails: Floats,
) -> None:
    """Add each subject's weighted costs of the segments that start at the nodes in `rows`.

    Nodes beyond a subject's readings repeat a cost, which is added only once. One in `heads` also stands
    for all the rows before it, and one in `tails` for all the columns after it.
    """
    nodes, width, cost_row = knots.shape[2], inner.shape[1], _COST * work.shape[1]
    for subject in range(len(quantiles)):
        first, last = _tabulate(quantiles, knots, subject, work)
        known, weight = -1.0, weights[subject]
        for a in rows:
            if a < first or a >= last:
                continue
            if work[_POSITION, a] != known:
                _fill_costs(quantiles, subject, p, a, last, work)
                known = work[_POSITION, a]
            if a == first:
                for b in range(a + 1, nodes):
                    heads[a, b] += weight * work[_COST, b if b < last else last]
                continue
            for b in range(_line_start(a + 1), last + 1, WIDTH):
                costs = where_above(last - b - load(_LANE_NUMBERS, 0), 0.0, load(work, cost_row + b))
                store(inner, a * width + b, fma(costs, weight, load(inner, a * width + b)))
            tails[a, last] += weight * work[_COST, last]


@kernel
def fold(inner: Floats, heads: Floats, tails: Floats, scale: float) -> None:
    """Make `inner` the whole of what `add_costs` added, times `scale`, with zero where b <= a."""
    nodes = len(inner)
    for a in range(nodes - 1, -1, -1):
        tail = 0.0
        for b in range(a + 1, nodes):
            # The last row of heads has no segments, and so is free to hold the running sums.
            heads[nodes - 1, b] += heads[a, b]
            tail += tails[a, b]
            inner[a, b] = (inner[a, b] + heads[nodes - 1, b] + tail) * scale
        for b in range(_line_start(a + 1), a + 1):
            inner[a, b] = 0


@kernel
def add_costs_by_unit(
    quantiles: Floats,
    knots: Floats,
    weights: Floats,
    p: float,
    units: Ints,
    first_row: int,
    work: Floats,
    sums: Floats,
) -> None:
    """Add to sums[unit, a - first_row, b - first_row] each subject's weighted cost of the segment a to b."""
    for subject in range(len(quantiles)):
        _, last = _tabulate(quantiles, knots, subject, work)
        known, weight = -1.0, weights[subject]
        for row in range(sums.shape[1]):
            a = first_row + row
            if a >= last:
                break
            if work[_POSITION, a] != known:
                _fill_costs(quantiles, subject, p, a, last, work)
                known = work[_POSITION, a]
                for b in range(last + 1, knots.shape[2]):
                    work[_COST, b] = work[_COST, last]
            target, costs = sums[units[subject], row, row + 1 :], work[_COST, a + 1 :]
            for column in range(len(target)):
                target[column] += weight * costs[column]


@subroutine
def _line_start(column: int) -> int:
    """Loops start on a cache line. What they leave in the columns before `column` means nothing."""
    return column & -8


@subroutine
def _tabulate(quantiles: Floats, knots: Floats, subject: int, work: Floats) -> tuple[int, int]:
    """Fill the work table, and give the last node before the subject's readings and the first after."""
    steps, end = quantiles.shape[1] - 1, knots.shape[2] - 1
    # Centring keeps the sums small, and so their differences accurate.
    centre = quantiles[subject, steps // 2]
    level, plain, moment, squares = 0, 0.0, 0.0, 0.0
    at_start = before_end = 0
    for column in range(work.shape[1]):
        node = column if column < end else end
        position = knots[0, subject, node]
        at_start += position == 0
        before_end += position < steps
        while level < position:
            value = quantiles[subject, level] - centre
            plain, moment, squares = plain + value, moment + value * level, squares + value * value
            level += 1
        work[_POSITION, column] = position
        work[_HEIGHT, column] = knots[1, subject, node] - centre
        work[_LEVEL, column] = level
        work[_SUM, column] = plain
        work[_MOMENT, column] = moment
        work[_SQUARES, column] = squares
    return at_start - 1, before_end


@subroutine
def _fill_costs(quantiles: Floats, subject: int, p: float, a: int, last: int, work: Floats) -> None:
    """Put in the cost row the sum of |gap| ** p along the segment from node a to each node up to `last`."""
    width = work.shape[1]
    start, height, level = work[_POSITION, a], work[_HEIGHT, a], work[_LEVEL, a]
    plain_a, moment_a, squares_a = work[_SUM, a], work[_MOMENT, a], work[_SQUARES, a]
    for b in range(_line_start(a + 1), last + 1, WIDTH):
        run = at_least(load(work, _POSITION * width + b) - start, 1e-300)
        slope = (load(work, _HEIGHT * width + b) - height) / run
        count = load(work, _LEVEL * width + b) - level
        if p == 2:
            # With y = quantile - height and t = level - start, the cost is the sum of (y - slope * t) ** 2.
            plain = load(work, _SUM * width + b) - plain_a
            mean_t = fma(count, 0.5, level - start - 0.5)
            sum_t = count * mean_t
            sum_tt = fma(sum_t, mean_t, count * fma(count, count, -1.0) * (1 / 12))
            sum_yt = fma(-height, sum_t, fma(-start, plain, load(work, _MOMENT * width + b) - moment_a))
            squares = load(work, _SQUARES * width + b) - squares_a
            sum_yy = fma(count, height * height, fma(plain, -2 * height, squares))
            cost = fma(slope, fma(slope, sum_tt, sum_yt * -2.0), sum_yy)
        else:
            cost = spread(0.0)
            base = height + quantiles[subject, (quantiles.shape[1] - 1) // 2]
            for m in range(math.ceil(start), int(work[_LEVEL, b + WIDTH - 1])):
                gap = fma(slope, start - m, quantiles[subject, m] - base)
                cost = cost + raised(where_above(count, 0.0, gap), p)
                count = count - 1.0
        store(work, _COST * width + b, cost)
