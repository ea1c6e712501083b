"""The thresholds of each resample, under either loss."""

from dataclasses import replace

import numpy as np

from cutwise.errors import notify
from cutwise.resampling import l1, l2
from cutwise.resampling.draws import Draws
from cutwise.search import Problem
from cutwise.search.candidates import Candidates
from cutwise.tally import Floats, Ints

# L1 on a resample takes time that grows with the square of the candidates.
_MOST_CANDIDATES = 1200


def resampled(problem: Problem, fitted: tuple[float, ...], draws: Draws, resamples: int) -> Floats:
    """A row per resample. A fixed threshold keeps its column, and the free ones fill the others."""
    samples = np.tile(np.array(fitted, dtype=np.float64), (resamples, 1))
    if not problem.free:
        return samples
    is_free = ~np.isin(fitted, problem.fixed)
    problem = _with_few_candidates(problem, samples[0, is_free])
    candidates = problem.candidates
    if problem.measure.name == "L1":
        places = l1.best_places(candidates, problem.measure, problem.k, draws, resamples)
        places = places[~np.isin(places, candidates.fixed)]
    else:
        places = l2.best_places(problem, _places_of(candidates, samples[0, is_free]), draws, resamples)
    used, among_used = np.unique(places.ravel(), return_inverse=True)
    samples[:, is_free] = np.array(candidates.thresholds(used))[among_used].reshape(resamples, problem.free)
    return samples


def _places_of(candidates: Candidates, thresholds: Floats) -> Ints:
    """A reported threshold is its candidate's value, or a shorter decimal just below it."""
    return np.searchsorted(candidates.values, thresholds)


def _with_few_candidates(problem: Problem, fitted: Floats) -> Problem:
    """Among too many candidates, keep some everywhere and ever more towards the fitted thresholds."""
    candidates = problem.candidates
    if len(candidates) <= _MOST_CANDIDATES:
        return problem
    steps = np.geomspace(1, len(candidates) / 16, max(4, 160 // len(fitted))).round().astype(np.int64)
    near = _places_of(candidates, fitted)[:, np.newaxis] + np.concatenate(([0], steps, -steps))
    places = np.union1d(candidates.spread(320), near.clip(0, len(candidates) - 1))
    notify(
        f"The resamples chose among {len(places):,} of the {len(candidates):,} candidates: some everywhere, "
        "and more near the fitted thresholds."
    )
    return replace(problem, given=candidates.thresholds(places))
