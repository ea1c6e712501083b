"""L1 on resamples. A resample's segment costs are a weighted sum of its units' costs, so none is refitted."""

from functools import partial

import numpy as np

from cutwise.losses import Measure
from cutwise.losses.curves import quantile_curves
from cutwise.losses.lanes import WIDTH, at_least, fma, load, padded, spread, store, where_above
from cutwise.losses.segments import rounding_for, spread_of, unit_costs
from cutwise.resampling.draws import MOST_DRAWN_SINGLY, Draws, runs
from cutwise.runtime import memory, parallel, progress
from cutwise.runtime.jit import kernel
from cutwise.search.candidates import Candidates
from cutwise.search.problem import TIE
from cutwise.tally import Floats, Ints

# Only a run of rows of the units' costs exists at a time, so memory does not follow the subjects.
_MOST_ROWS = 32
_CELLS_OF_UNIT_COSTS = 2**23
# So many that the costs of one row stay in cache.
_RESAMPLES_PER_PRODUCT = 112
# So that equal costs tie even where they are all zero.
_LEAST_ROUNDING = 1e-300


def best_places(candidates: Candidates, measure: Measure, k: int, draws: Draws, resamples: int) -> Ints:
    """The proved best k places for each resample."""
    # Each piece finds the units' costs anew, which in a large cohort is most of the work.
    size = 560 if len(candidates.tally) <= MOST_DRAWN_SINGLY else 2048
    pieces, nodes = runs(resamples, size), len(candidates) + 2
    at_once = min(len(pieces), parallel.thread_count())
    memory.require(
        at_once * 16 * len(pieces[0]) * (k + 1) * nodes + 16 * _CELLS_OF_UNIT_COSTS * parallel.thread_count(),
        "Resampling",
        "Use fewer --jobs, a smaller k or fewer candidates.",
    )
    found = []
    with progress.task("Resampling subjects", resamples) as task:
        for places in parallel.distribute(partial(_piece, candidates, measure, k, draws), pieces):
            found.append(places)
            task.advance(len(places))
    return np.concatenate(found)


def _piece(candidates: Candidates, measure: Measure, k: int, draws: Draws, resamples: range) -> Ints:
    tally, nodes = candidates.tally, len(candidates) + 2
    units, factors = np.searchsorted(draws.held, draws.units), draws.factors(resamples)[:, draws.held]
    factors /= (factors @ np.bincount(units, tally.weights))[:, np.newaxis]
    sample = tally.take(np.argsort(units, kind="stable")[:MOST_DRAWN_SINGLY])
    rounding = rounding_for(
        spread_of(quantile_curves(sample, measure.grid), np.ones(len(sample))) / len(sample), measure
    )
    chains = [
        _Chains(factors[run.start : run.stop], nodes, k) for run in runs(len(factors), _RESAMPLES_PER_PRODUCT)
    ]
    # No segment may jump over a fixed place.
    walls = np.append(candidates.fixed + 1, nodes - 1)
    row_runs = runs(nodes - 1, max(1, min(_MOST_ROWS, _CELLS_OF_UNIT_COSTS // (len(draws.held) * nodes))))[
        ::-1
    ]
    tables = parallel.on_threads(partial(unit_costs, tally, units, candidates.cuts, measure), row_runs)
    with parallel.one_blas_thread(), progress.task("Weighting the costs of ranges", len(row_runs)) as task:
        for rows, table in zip(row_runs, tables, strict=True):
            for own in chains:
                parallel.checkpoint()
                for node in reversed(rows):
                    row, last = node - rows.start, walls[np.searchsorted(walls, node, side="right")]
                    own.add_node(node, table[:, row, row + 1 : last + 1 - rows.start], rounding)
            task.advance()
    return np.concatenate([own.places() for own in chains])


class _Chains:
    """The cheapest chains of segments for many resamples at once, which lie along the last axis.

    gains[j, a] is minus the least cost from node a to the end in exactly j segments, and remaining[j, a]
    the number of nodes from the next of that chain onwards. So the best of each is the largest.
    """

    def __init__(self, factors: Floats, nodes: int, k: int) -> None:
        self._count = len(factors)
        self._factors = np.zeros((factors.shape[1], padded(self._count)))
        self._factors[:, : self._count] = factors.T
        shape = (k + 2, nodes, padded(self._count))
        self._gains, self._remaining = np.full(shape, -np.inf), np.zeros(shape)

    def add_node(self, node: int, costs: Floats, rounding: float) -> None:
        """Take in costs[unit, b - node - 1] of the segments to the nodes b, which must be in already."""
        _extend(node, costs.T @ self._factors, rounding + _LEAST_ROUNDING, self._gains, self._remaining)

    def places(self) -> Ints:
        resamples = np.arange(self._count)
        nodes = [np.zeros_like(resamples)]
        for remaining in self._remaining[:1:-1]:
            nodes.append(len(remaining) - remaining[nodes[-1], resamples].astype(np.int64))
        return np.column_stack(nodes[1:]) - 1


@kernel
def _extend(node: int, costs: Floats, rounding: float, gains: Floats, remaining: Floats) -> None:
    """Later nodes come first, so that a tie goes to the lowest."""
    layers, nodes, width = gains.shape
    for lane in range(0, width, WIDTH):
        if node + len(costs) == nodes - 1:
            store(gains, (nodes + node) * width + lane, 0.0 - load(costs, (len(costs) - 1) * width + lane))
        for segments in range(2 if node else layers - 1, layers - 1 if node else layers):
            best, chosen = spread(-np.inf), spread(0.0)
            for step in range(len(costs) - 1, -1, -1):
                rest = load(gains, ((segments - 1) * nodes + node + 1 + step) * width + lane)
                gain = rest - load(costs, step * width + lane)
                tied = where_above(gain, fma(best, 1 + TIE, -rounding), nodes - node - 1 - step)
                best, chosen = at_least(gain, best), at_least(tied, chosen)
            store(gains, (segments * nodes + node) * width + lane, best)
            store(remaining, (segments * nodes + node) * width + lane, chosen)
