"""L1: the proved optimum, by dynamic programming among the candidates that a bound cannot rule out."""

from collections.abc import Sequence

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.losses import Measure
from cutwise.losses.block_bound import block_bounds
from cutwise.losses.segments import seconds_for
from cutwise.runtime import parallel, progress
from cutwise.search.candidates import Candidates
from cutwise.search.narrowing import Blocks
from cutwise.search.problem import LONGEST_PROOF_SECONDS, Found, Problem
from cutwise.search.refinement import coarse_to_fine, solved
from cutwise.tally import Ints

# The most candidates in a whole table of costs.
MOST_PROVED_UNASKED, _MOST_PROVED = 1200, 20_000
# The most edges between blocks, in all rounds together. The default allows a small cohort more.
_EDGES_UNASKED, _EDGES_TIMES_SUBJECTS_UNASKED, _MOST_EDGES_UNASKED = 1e6, 3e8, 4e6
_MOST_EDGES = 6e7
_SECONDS_PER_EDGE = 2e-9
_FIRST_BLOCKS = 48
_LEADS = 4
# In the time of one subject's entry in a whole table: its bound for an edge, the rest of its work in a few
# rounds, and a cell of the table itself.
_ENTRIES_PER_EDGE, _ENTRIES_OF_ROUNDS, _ENTRIES_PER_CELL = 4, 20_000, 10
# With fewer entries in all, the whole table is done before the bound's kernels are loaded.
_TRIFLING_ENTRIES = 3e6


def best_for_each(problem: Problem, ks: Sequence[int]) -> list[Found]:
    """The best thresholds found for each of the rising numbers of thresholds, which share their work."""
    candidates, measure = problem.candidates, problem.measure
    edges = min(_EDGES_UNASKED + _EDGES_TIMES_SUBJECTS_UNASKED / len(problem.tally), _MOST_EDGES_UNASKED)
    proved = _proved(candidates, measure, ks, edges, MOST_PROVED_UNASKED)
    rest = coarse_to_fine(candidates, measure, ks[len(proved) :]) if len(proved) < len(ks) else []
    return [Found(candidates.thresholds(best), at < len(proved)) for at, best in enumerate(proved + rest)]


def prove(problem: Problem) -> Found:
    candidates = problem.candidates
    if proved := _proved(candidates, problem.measure, [problem.k], *_limits_of_exact(problem)):
        return Found(candidates.thresholds(proved[0]), optimal=True)
    raise CutwiseError(
        f"An exact proof over {len(candidates):,} candidates cannot be afforded: it would take over "
        f"{LONGEST_PROOF_SECONDS // 60} minutes of one core, or several GB of memory. Use the default "
        "method, give fewer candidates, or round the readings."
    )


def is_provable(problem: Problem) -> bool:
    """Whether `prove` is sure to succeed. For order 2 it often does beyond that."""
    return len(problem.candidates) <= _limits_of_exact(problem)[1]


def optima(candidates: Candidates, measure: Measure, ks: Sequence[int]) -> list[Ints]:
    """The best places for each number of thresholds, from the whole table."""
    chains = solved(candidates, measure, max(ks))
    return [chains.places(k)[0] for k in ks]


def _limits_of_exact(problem: Problem) -> tuple[float, int]:
    if parallel.current_executor():
        return _MOST_EDGES, _MOST_PROVED
    subjects = len(problem.tally)
    tabulated = int(1000 * (LONGEST_PROOF_SECONDS / seconds_for(subjects, 1000, problem.measure)) ** 0.5)
    return min(LONGEST_PROOF_SECONDS / _SECONDS_PER_EDGE / subjects, _MOST_EDGES), min(
        tabulated, _MOST_PROVED
    )


def _proved(
    candidates: Candidates, measure: Measure, ks: Sequence[int], edges: float, tabulated: int
) -> list[Ints]:
    """The optima for as many of the first `ks` as can be proved with so many edges and so large a table."""
    places = np.arange(len(candidates))
    if measure.p == 2 and not _is_quicker_whole(candidates, places, 8 * _FIRST_BLOCKS**2, tabulated):
        with progress.task("Ruling out candidates"):
            places, ks = _open_places(candidates, measure, ks, edges, tabulated)
    if len(places) > tabulated:
        return []
    return [places[best] for best in optima(candidates.only(places), measure, ks)]


def _open_places(
    candidates: Candidates, measure: Measure, ks: Sequence[int], budget: float, tabulated: int
) -> tuple[Ints, Sequence[int]]:
    """Places that hold every optimum for the `ks` given back. The highest go if the budget will not do."""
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
            places, ahead = left.places(), _edges_ahead(left)
            if left.widths.max() == 1 or _is_quicker_whole(candidates, places, ahead, tabulated):
                return places, ks
            if ahead <= budget:
                break
            if len(ks) == 1 or len(places) <= tabulated:
                return places, ks
            ks = ks[:-1]
        blocks, is_due = left.halved(), not is_due
        # The known sets are improved in every other round, since that too is a pass over the subjects.
        if is_due:
            continue
        best = [leads[chains.places(k)[0]] for k in ks]
        promising = left.middles()[np.argsort(excesses[1:-1, 1:-1], axis=1, kind="stable")[:, :_LEADS]]
        leads = np.unique(np.concatenate((*best, promising.ravel())))
        chains = solved(candidates.only(leads), measure, ks[-1])


def _edges_ahead(blocks: Blocks) -> float:
    """A low guess at the edges of the rounds to come, as seen on activity counts and simulated glucose."""
    return float(4 * len(blocks.edges) * max(np.median(blocks.widths) / 2, 1) ** 0.5)


def _is_quicker_whole(candidates: Candidates, places: Ints, edges: float, tabulated: int) -> bool:
    """Whether the table for these places takes less time than some more rounds with so many edges."""
    if len(places) > tabulated:
        return False
    tally, cuts = candidates.tally, candidates.cuts[places]
    # A subject has entries only between its lowest reading and its highest.
    spans = np.diff(np.searchsorted(cuts, tally.codes[[tally.offsets[:-1], tally.offsets[1:] - 1]]), axis=0)
    entries = np.square(spans).sum() / 2 + _ENTRIES_PER_CELL * len(places) ** 2
    return bool(
        entries <= max(len(tally) * (_ENTRIES_OF_ROUNDS + _ENTRIES_PER_EDGE * edges), _TRIFLING_ENTRIES)
    )
