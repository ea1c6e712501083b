"""The candidates that may hold an optimum of L1 of order 2.

Bounds on blocks rule out most, and estimated costs most of the rest. Each runs only while it saves time.
"""

from collections.abc import Sequence

import numpy as np

from cutwise.losses import Measure
from cutwise.losses.block_bound import block_bounds
from cutwise.losses.lanes import WIDTH
from cutwise.losses.segment_estimates import estimated_costs
from cutwise.runtime import progress
from cutwise.search.candidates import Candidates
from cutwise.search.chains import Chains
from cutwise.search.narrowing import Blocks
from cutwise.search.refinement import solved
from cutwise.tally import Ints

_FIRST_BLOCKS = 48
_LEADS = 4
_MOST_ESTIMATED = 2000
# Work is counted in *entries*: the time of one subject's cost for one segment. For each subject:
_ENTRIES_PER_EDGE, _ENTRIES_PER_ESTIMATE = 4, 0.45
_ENTRIES_OF_A_PASS, _ENTRIES_OF_ROUNDS, _ENTRIES_OF_FIRST_ROUNDS = 4000, 20_000, 55_000
# For the table itself.
_ENTRIES_PER_CELL = 10
# With fewer entries in all, the whole table is done before other kernels are loaded.
_TRIFLING_ENTRIES = 3e6


def open_places(
    candidates: Candidates, measure: Measure, ks: Sequence[int], budget: float, tabulated: int
) -> tuple[Ints, Sequence[int]]:
    """Places that hold every optimum for the `ks` given back.

    The highest `ks` go if `budget` edges between blocks do not bring the places down to `tabulated`.
    """
    places = np.arange(len(candidates))
    if len(places) <= tabulated and _entries_of_costs(candidates, places) <= _TRIFLING_ENTRIES:
        return places, ks
    blocks = Blocks.starting_at(places[:: max(WIDTH, len(places) // _FIRST_BLOCKS)], candidates)
    if not _is_quicker_whole(candidates, blocks, _ENTRIES_OF_FIRST_ROUNDS, tabulated):
        with progress.task("Ruling out candidates"):
            blocks, ks = _open_blocks(candidates, measure, ks, budget, tabulated)
    return _near_best(candidates, blocks, measure.grid, ks), ks


def _open_blocks(
    candidates: Candidates, measure: Measure, ks: Sequence[int], budget: float, tabulated: int
) -> tuple[Blocks, Sequence[int]]:
    leads = candidates.lattice(max(_FIRST_BLOCKS, 4 * ks[-1]))
    blocks = Blocks.starting_at(leads, candidates)
    chains, is_due = solved(candidates.only(leads), measure, ks[-1]), True
    while True:
        bounds, rounding = block_bounds(
            candidates.tally, candidates.cuts, blocks.ends, blocks.edges, measure.grid
        )
        budget -= len(bounds)
        while True:
            ceilings = {k: float(chains.to_end[k, 0]) * (1 + 1e-9) + rounding for k in ks}
            left, excesses = blocks.narrowed(bounds, ceilings)
            ahead = _edges_ahead(left)
            rounds = _ENTRIES_OF_ROUNDS + _ENTRIES_PER_EDGE * ahead
            is_done = left.widths.max() == 1 or _is_quicker_whole(candidates, left, rounds, tabulated)
            if not is_done and ahead <= budget:
                break
            if is_done or len(ks) == 1 or len(left.places()) <= tabulated:
                return left, ks
            ks = ks[:-1]
        blocks, is_due = left.halved(), not is_due
        # The known sets are improved in every other round, since that too is a pass over the subjects.
        if is_due:
            continue
        best = [leads[chains.places(k)[0]] for k in ks]
        promising = left.middles()[np.argsort(excesses[1:-1, 1:-1], axis=1, kind="stable")[:, :_LEADS]]
        leads = np.unique(np.concatenate((*best, promising.ravel())))
        chains = solved(candidates.only(leads), measure, ks[-1])


def _near_best(candidates: Candidates, blocks: Blocks, grid: int, ks: Sequence[int]) -> Ints:
    """The places in the blocks, less those that estimated costs rule out, if that saves time."""
    places = blocks.places()
    estimating = max(_entries_of_estimates(candidates, blocks), _TRIFLING_ENTRIES)
    if _entries_of_costs(candidates, places) <= estimating:
        return places
    left = candidates.only(places)
    estimates = estimated_costs(left.tally, left.cuts, blocks.reaches(), grid)
    chains = Chains.of(estimates.table, left.fixed, ks[-1], 0.0)
    margins = ((k, 2 * (k + 1) * estimates.rounding + 1e-9 * abs(chains.to_end[k, 0])) for k in ks if k)
    return np.unique(places[np.concatenate([left.fixed, *(chains.near_best(*own) for own in margins)])])


def _edges_ahead(blocks: Blocks) -> float:
    """A low guess at the edges of the rounds to come, as seen on activity counts and simulated glucose."""
    return float(4 * len(blocks.edges) * max(np.median(blocks.widths) / 2, 1) ** 0.5)


def _is_quicker_whole(candidates: Candidates, blocks: Blocks, rounds: float, tabulated: int) -> bool:
    """Whether a table for the blocks takes less time than more rounds, of so many entries a subject."""
    places = blocks.places()
    if len(places) > tabulated:
        return False
    entries = min(_entries_of_costs(candidates, places), _entries_of_estimates(candidates, blocks))
    return entries <= max(len(candidates.tally) * rounds, _TRIFLING_ENTRIES)


def _entries_of_costs(candidates: Candidates, places: Ints) -> float:
    tally, cuts = candidates.tally, candidates.cuts[places]
    # A subject has entries only between its lowest reading and its highest.
    spans = np.diff(np.searchsorted(cuts, tally.codes[[tally.offsets[:-1], tally.offsets[1:] - 1]]), axis=0)
    return float(np.square(spans).sum() / 2 + _ENTRIES_PER_CELL * len(places) ** 2)


def _entries_of_estimates(candidates: Candidates, blocks: Blocks) -> float:
    if (nodes := int(blocks.widths.sum())) > _MOST_ESTIMATED:
        return np.inf
    segments = (np.diff(blocks.reaches()) + WIDTH).clip(0).sum()
    each = _ENTRIES_PER_ESTIMATE * segments + _ENTRIES_OF_A_PASS
    return float(len(candidates.tally) * each + _ENTRIES_PER_CELL * nodes**2)
