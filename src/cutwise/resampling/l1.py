"""L1 on resamples. A resample's segment costs are a weighted sum of its units' costs, so none is refitted."""

from functools import partial

import numpy as np

from cutwise.losses import Measure
from cutwise.losses.curves import quantile_curves
from cutwise.losses.segments import rounding_for, spread_of, unit_costs
from cutwise.resampling.draws import MOST_SUBJECTS_DRAWN_SINGLY, Draws, runs
from cutwise.runtime import memory, parallel, progress
from cutwise.search.candidates import Candidates
from cutwise.search.chains import Chains, forbid
from cutwise.tally import Ints

# Only a run of rows of the units' costs exists at a time, so memory does not follow the subjects.
_MOST_ROWS = 32
_CELLS_OF_UNIT_COSTS = 2**23
_RESAMPLES_PER_PRODUCT = 128
_RESAMPLES_PER_CHAIN = 8


def best_places(candidates: Candidates, measure: Measure, k: int, draws: Draws, resamples: int) -> Ints:
    """The proved best k places for each resample."""
    # Each piece finds the units' costs anew, which in a large cohort is most of the work.
    size = 256 if len(candidates.tally) <= MOST_SUBJECTS_DRAWN_SINGLY else 2048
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
    counts = draws.counts(resamples)
    weights = counts / (counts * draws.sizes).sum(axis=1, keepdims=True)
    sample = tally.take(draws.order[:MOST_SUBJECTS_DRAWN_SINGLY])
    rounding = rounding_for(spread_of(quantile_curves(sample, measure.grid)) / len(sample), measure)
    chains = {run.start: Chains(len(run), nodes, k) for run in runs(len(resamples), _RESAMPLES_PER_CHAIN)}
    row_runs = runs(nodes - 1, max(1, min(_MOST_ROWS, _CELLS_OF_UNIT_COSTS // (draws.n_units * nodes))))[::-1]
    tables = parallel.on_threads(
        partial(unit_costs, tally, draws.unit_of_subject, candidates.cuts, measure), row_runs
    )
    with parallel.one_blas_thread(), progress.task("Weighting the costs of ranges", len(row_runs)) as task:
        for rows, table in zip(row_runs, tables, strict=True):
            for run in runs(len(resamples), _RESAMPLES_PER_PRODUCT):
                costs = np.tensordot(weights[run.start : run.stop], table, axes=1)
                forbid(costs, rows.start, candidates.fixed)
                for first in range(0, len(run), _RESAMPLES_PER_CHAIN):
                    own = costs[first : first + _RESAMPLES_PER_CHAIN]
                    chains[run.start + first].add_rows(rows.start, own, rounding)
            task.advance()
    return np.concatenate([chain.places(k) for chain in chains.values()])
