"""Kernels for what one straight segment of a summarised curve adds to L1."""

import numpy as np

from cutwise.losses.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    at_least,
    fma,
    load,
    padded,
    quotient,
    spread,
    store,
    where_above,
)
from cutwise.losses.powers import raised
from cutwise.runtime.jit import kernel, subroutine
from cutwise.tally import Floats, Ints

# Rows of a subject's work table, which has a column per node. The sums run over the levels before a node,
# and the first two are doubled.
_POSITION, _HEIGHT, _LEVEL, _SUM, _MOMENT, _SQUARES, _COST = range(7)
_WORK_ROWS = 7
# A column of the work table, without its cost.
_Tail = tuple[float, float, float, float, float, float]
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
            is_new, known, tail = work[_POSITION, a] != known, work[_POSITION, a], _tail(work, a)
            if is_new and (p != 2 or a == first):
                _fill_costs(quantiles, subject, p, a, last, work)
            if a == first:
                for b in range(a + 1, nodes):
                    heads[a, b] += weight * work[_COST, b if b < last else last]
                continue
            for b in range(_line_start(a + 1), last + 1, WIDTH):
                # In this loop, the additions run while the next division does.
                if is_new and p == 2:
                    store(work, cost_row + b, _squared_gaps(work, tail, b))
                costs = load(work, cost_row + b)
                if b + WIDTH > last:
                    costs = where_above(last - b - load(_LANE_NUMBERS, 0), 0.0, costs)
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
        work[_SUM, column] = 2 * plain
        work[_MOMENT, column] = 2 * moment
        work[_SQUARES, column] = squares
    return at_start - 1, before_end


@subroutine
def _fill_costs(quantiles: Floats, subject: int, p: float, a: int, last: int, work: Floats) -> None:
    """Put in the cost row the sum of |gap| ** p along the segment from node a to each node up to `last`."""
    width, tail = work.shape[1], _tail(work, a)
    start, height, level = tail[:3]
    for b in range(_line_start(a + 1), last + 1, WIDTH):
        if p == 2:
            cost = _squared_gaps(work, tail, b)
        else:
            cost, (slope, count) = spread(0.0), _line(work, tail, b)
            base = height + quantiles[subject, (quantiles.shape[1] - 1) // 2]
            for m in range(int(level), int(work[_LEVEL, b + WIDTH - 1])):
                gap = fma(slope, start - m, quantiles[subject, m] - base)
                cost = cost + raised(where_above(count, 0.0, gap), p)
                count = count - 1.0
        store(work, _COST * width + b, cost)


@subroutine
def _tail(work: Floats, a: int) -> _Tail:
    return (
        work[_POSITION, a],
        work[_HEIGHT, a],
        work[_LEVEL, a],
        work[_SUM, a],
        work[_MOMENT, a],
        work[_SQUARES, a],
    )


@subroutine
def _line(work: Floats, tail: _Tail, b: int) -> tuple[Lanes, Lanes]:
    """The slopes of the segments to the nodes from b on, and how many levels they cover."""
    width = work.shape[1]
    run = at_least(load(work, _POSITION * width + b) - tail[_POSITION], 1e-300)
    rise = load(work, _HEIGHT * width + b) - tail[_HEIGHT]
    return quotient(rise, run), load(work, _LEVEL * width + b) - tail[_LEVEL]


@subroutine
def _squared_gaps(work: Floats, tail: _Tail, b: int) -> Lanes:
    """The sums of (quantile - height - slope * t) ** 2, where t is the level less the start."""
    start, height, level, plain_a, moment_a, squares_a = tail
    width, (slope, count) = work.shape[1], _line(work, tail, b)
    plain, lead = load(work, _SUM * width + b) - plain_a, level - start - 0.5
    mean_tt = fma(fma(count, 1 / 3, lead), count, lead * lead - 1 / 12)
    tilted = fma(slope, mean_tt, fma(count, height, 2 * height * lead))
    crossed = fma(start, plain, moment_a - load(work, _MOMENT * width + b))
    flat = fma(count, height * height, fma(plain, -height, load(work, _SQUARES * width + b) - squares_a))
    return fma(slope, fma(count, tilted, crossed), flat)
