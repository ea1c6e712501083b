"""L1: the proved optimum, by dynamic programming among the candidates that a bound cannot rule out."""

from collections.abc import Sequence

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.losses import Measure
from cutwise.losses.segments import seconds_for
from cutwise.runtime import parallel
from cutwise.search.candidates import Candidates
from cutwise.search.open_places import open_places
from cutwise.search.problem import LONGEST_PROOF_SECONDS, Found, Problem
from cutwise.search.refinement import coarse_to_fine, solved
from cutwise.tally import Ints

# The most candidates in a whole table of costs.
MOST_PROVED_UNASKED, _MOST_PROVED = 1200, 20_000
# The most edges between blocks, in all rounds together. The default allows a small cohort more.
_EDGES_UNASKED, _EDGES_TIMES_SUBJECTS_UNASKED, _MOST_EDGES_UNASKED = 1e6, 3e8, 4e6
_MOST_EDGES = 6e7
_SECONDS_PER_EDGE = 2e-9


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
    if measure.p == 2:
        places, ks = open_places(candidates, measure, ks, edges, tabulated)
    if len(places) > tabulated:
        return []
    if list(ks) == [len(places)]:
        return [places]
    return [places[best] for best in optima(candidates.only(places), measure, ks)]
