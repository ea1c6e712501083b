"""L1: the proved optimum by dynamic programming or, among too many candidates, coarse to fine."""

from collections.abc import Sequence

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.losses import Measure
from cutwise.losses.segments import seconds_for, segment_costs
from cutwise.runtime import parallel, progress
from cutwise.search.candidates import Candidates
from cutwise.search.chains import Chains
from cutwise.search.problem import Found, Problem
from cutwise.tally import Floats, Ints

MOST_PROVED_UNASKED = 1200
_LONGEST_PROOF_SECONDS = 1800
_MOST_PROVED = 20_000
_COARSE = 320
# In each round, this many good places for each threshold have the gaps beside them cut into parts.
_LEADS = 20
_LEADS_OF_ALL = 100
_PARTS = 6


def best_for_each(problem: Problem, ks: Sequence[int]) -> list[Found]:
    """The best thresholds found for each number of thresholds, from one table of costs."""
    candidates, measure = problem.candidates, problem.measure
    if len(candidates) <= MOST_PROVED_UNASKED:
        return [Found(candidates.thresholds(best), optimal=True) for best in optima(candidates, measure, ks)]
    with progress.task("Searching from coarse to fine"):
        coarse = candidates.spread(_COARSE)
        table, chains = _solved(candidates.only(coarse), measure, max(ks))
        return [
            Found(candidates.thresholds(_refined(candidates, measure, k, coarse, table, chains)))
            if k > len(candidates.fixed)
            else Found(problem.fixed, optimal=True)
            for k in ks
        ]


def prove(problem: Problem) -> Found:
    candidates = problem.candidates
    seconds = seconds_for(len(problem.tally), len(candidates), problem.measure)
    if len(candidates) > _MOST_PROVED or (
        seconds > _LONGEST_PROOF_SECONDS and not parallel.current_executor()
    ):
        raise CutwiseError(
            f"An exact proof over {len(candidates):,} candidates cannot be afforded: the limits are "
            f"{_MOST_PROVED:,} candidates and {_LONGEST_PROOF_SECONDS // 60} minutes of one core, and this "
            f"needs about {seconds / 60:,.0f}. Use the default method, give fewer candidates, or round the "
            "readings."
        )
    return Found(candidates.thresholds(optima(candidates, problem.measure, [problem.k])[0]), optimal=True)


def optima(candidates: Candidates, measure: Measure, ks: Sequence[int]) -> list[Ints]:
    """The best places for each number of thresholds."""
    _, chains = _solved(candidates, measure, max(ks))
    return [chains.places(k)[0] for k in ks]


def _solved(candidates: Candidates, measure: Measure, most: int) -> tuple[Floats, Chains]:
    costs = segment_costs(candidates.tally, candidates.cuts, measure)
    return costs.table, Chains.of(costs.table, candidates.fixed, most, costs.rounding)


def _refined(
    candidates: Candidates, measure: Measure, k: int, places: Ints, table: Floats, chains: Chains
) -> Ints:
    """Look ever closer around the places that good solutions use, until their neighbours are all known."""
    tried, leads_each = places, max(3, min(_LEADS, _LEADS_OF_ALL // k))
    while True:
        best = places[chains.places(k)[0]]
        leads = np.union1d(best, places[_promising(chains.best_through(table, k), leads_each)])
        at = np.searchsorted(tried, np.setdiff1d(leads, candidates.fixed))
        gaps = np.unique(np.concatenate((at - 1, at)).clip(0, len(tried) - 2))
        finer = np.linspace(tried[gaps], tried[gaps + 1], _PARTS + 1).round().astype(np.int64).ravel()
        if np.isin(finer, tried).all():
            return np.asarray(best)
        tried, places = np.union1d(tried, finer), np.union1d(leads, finer)
        table, chains = _solved(candidates.only(places), measure, k)


def _promising(through: Floats, count: int) -> Ints:
    """For each position, its best places, and the bottoms of other valleys that come close."""
    chosen = []
    for costs in through:
        order = np.argsort(costs, kind="stable")
        order = order[np.isfinite(costs[order])]
        walls = np.pad(costs, 1, constant_values=np.inf)
        is_bottom = (costs <= walls[:-2]) & (costs <= walls[2:]) & (costs <= 1.05 * costs.min())
        chosen += [order[:count], order[is_bottom[order]][: count // 2]]
    return np.concatenate(chosen)
