"""L1 from coarse to fine, where no proof can be afforded."""

from collections.abc import Sequence

import numpy as np

from cutwise.losses import Measure
from cutwise.losses.segments import segment_costs
from cutwise.runtime import progress
from cutwise.search.candidates import Candidates
from cutwise.search.chains import Chains
from cutwise.tally import Floats, Ints

_COARSE = 320
# In each round, this many good places for each threshold have the gaps beside them cut into parts.
_LEADS = 20
_LEADS_OF_ALL = 100
_PARTS = 6


def coarse_to_fine(candidates: Candidates, measure: Measure, ks: Sequence[int]) -> list[Ints]:
    """The best places found for each number of thresholds."""
    with progress.task("Searching from coarse to fine"):
        coarse = candidates.spread(_COARSE)
        chains = solved(candidates.only(coarse), measure, max(ks))
        return [_refined(candidates, measure, k, coarse, chains) for k in ks]


def solved(candidates: Candidates, measure: Measure, most: int) -> Chains:
    """The cheapest chains in the whole table of costs."""
    costs = segment_costs(candidates.tally, candidates.cuts, measure)
    return Chains.of(costs.table, candidates.fixed, most, costs.rounding)


def _refined(candidates: Candidates, measure: Measure, k: int, places: Ints, chains: Chains) -> Ints:
    """Look ever closer around the places that good solutions use, until their neighbours are all known."""
    tried, leads_each = places, max(3, min(_LEADS, _LEADS_OF_ALL // k))
    while True:
        best = places[chains.places(k)[0]]
        leads = np.union1d(best, places[_promising(chains.best_through(k), leads_each)])
        at = np.searchsorted(tried, np.setdiff1d(leads, candidates.fixed))
        gaps = np.unique(np.concatenate((at - 1, at)).clip(0, len(tried) - 2))
        finer = np.linspace(tried[gaps], tried[gaps + 1], _PARTS + 1).round().astype(np.int64).ravel()
        if np.isin(finer, tried).all():
            return np.asarray(best)
        tried, places = np.union1d(tried, finer), np.union1d(leads, finer)
        chains = solved(candidates.only(places), measure, k)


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
