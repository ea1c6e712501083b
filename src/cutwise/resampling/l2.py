"""L2 on resamples: one search for all of them.

A set of thresholds is scored on every resample at once, so they share what any of them finds. The sets that
are best for some resample breed the next ones to try, as in differential evolution.
"""

import math
from itertools import combinations

import numpy as np

from cutwise.resampling.draws import Draws, runs
from cutwise.resampling.l2_scores import Scores
from cutwise.runtime import parallel, progress
from cutwise.search import Problem
from cutwise.search.enumeration import with_fixed
from cutwise.tally import Floats, Ints

_SETS_PER_ROUND = 600
# Rounds are smaller where a set costs much, as in a large cohort, whose thresholds also move little.
_PAIRS_PER_ROUND = 2 * 10**8
_FEWEST_SETS_PER_ROUND = 100
_MOST_ROUNDS_ENUMERATED = 8
_ROUNDS_WITHOUT_THE_FIT = 3
_MOST_ROUNDS_PER_THRESHOLD = 8
# The search ends once two rounds running have lowered the resamples' mean loss by less than this share.
_LEAST_GAIN = 1e-3
# With more units than this the share shrinks, as does all that a resample can gain.
_UNITS_AT_LEAST_GAIN = 200
# Few resamples would breed from too few sets, so more are searched than were asked for.
_FEWEST_RESAMPLES = 200
_SHARES_OF_WAYS = (0.35, 0.3, 0.1, 0.25)


def best_places(problem: Problem, fitted: Ints, draws: Draws, resamples: int) -> Ints:
    """The best places found for each resample's free thresholds. `fitted` has those of the whole cohort."""
    free = problem.candidates.free
    pool = _Pool(problem, draws, max(resamples, _FEWEST_RESAMPLES))
    with parallel.one_blas_thread(), progress.task("Resampling subjects"):
        if math.comb(len(free), problem.free) <= _MOST_ROUNDS_ENUMERATED * pool.size:
            sets = np.array(list(combinations(range(len(free)), problem.free)))
            for run in runs(len(sets), pool.size):
                pool.offer(sets[run.start : run.stop])
        else:
            lattice = np.searchsorted(free, problem.candidates.lattice(64))
            least_gain = _LEAST_GAIN * min(1, _UNITS_AT_LEAST_GAIN / draws.members.sum())
            _evolve(
                pool, np.searchsorted(free, fitted), lattice, least_gain, np.random.default_rng(draws.seed)
            )
    return free[pool.best[:resamples]]


class _Pool:
    """The best set so far for each resample. A set is a row of indices into the free candidates."""

    def __init__(self, problem: Problem, draws: Draws, resamples: int) -> None:
        self._free, self._fixed = problem.candidates.free, problem.candidates.fixed
        self._scores = Scores(problem, draws, resamples)
        self._tried: set[bytes] = set()
        self._lowest = np.full(resamples, np.inf)
        self.best = np.tile(np.arange(problem.free), (resamples, 1))
        affordable = _PAIRS_PER_ROUND // self._scores.pairs_per_set
        self.size = min(max(affordable, _FEWEST_SETS_PER_ROUND), _SETS_PER_ROUND)

    def offer(self, sets: Ints) -> float:
        """Try the first `size` new sets. Give the mean share by which they lowered the resamples' losses."""
        sets = np.sort(sets.clip(0, len(self._free) - 1), axis=1)
        sets = sets[(np.diff(sets, axis=1) > 0).all(axis=1)]
        keys = sets.view(f"V{sets.itemsize * sets.shape[1]}").ravel().tolist()
        if not (new := [key for key in dict.fromkeys(keys) if key not in self._tried][: self.size]):
            return 0.0
        self._tried.update(new)
        sets = np.frombuffer(b"".join(new), dtype=sets.dtype).reshape(len(new), -1)
        chosen, lowest = self._scores.lowest(with_fixed(self._free[sets], self._fixed))
        is_better = lowest < self._lowest
        before, after = self._lowest[is_better], lowest[is_better]
        self.best[is_better], self._lowest[is_better] = sets[chosen[is_better]], after
        return float(np.where(after > 0, 1 - after / np.maximum(before, 1e-300), 1).sum() / len(lowest))

    def winners(self) -> Ints:
        """The distinct best sets, the most often best first."""
        sets, counts = np.unique(self.best, axis=0, return_counts=True)
        return np.asarray(sets[np.argsort(-counts, kind="stable")])


def _evolve(pool: _Pool, fitted: Ints, lattice: Ints, least_gain: float, random: np.random.Generator) -> None:
    free = len(fitted)
    pool.offer(random.choice(lattice, (2 * pool.size, free)))
    # The fit comes late, since resamples that began with it would cling to it.
    for _ in range(_ROUNDS_WITHOUT_THE_FIT):
        pool.offer(_children(pool.winners(), 2 * pool.size, lattice, random))
    pool.offer(np.vstack((fitted, _children(fitted[np.newaxis], 2 * pool.size, lattice, random))))
    gains = [1.0]
    while max(gains[-2:]) > least_gain and len(gains) <= _MOST_ROUNDS_PER_THRESHOLD * free:
        gains.append(pool.offer(_children(pool.winners(), 2 * pool.size, lattice, random)))
    steps = np.vstack((np.eye(free, dtype=np.int64), -np.eye(free, dtype=np.int64)))
    for _ in range(free):
        pool.offer((pool.winners()[:, np.newaxis] + steps).reshape(-1, free))


def _children(parents: Ints, count: int, lattice: Ints, random: np.random.Generator) -> Ints:
    """Sets to try, each made from a random parent in one of four ways."""
    own, towards, away = parents[random.integers(len(parents), size=(3, count))]
    free, end = parents.shape[1], int(lattice[-1])
    # A sensor's limits gather readings, which makes narrow valleys at the two ends.
    far = random.choice(np.concatenate((lattice, np.repeat([0, 1, end - 1, end], 3))), (count, 1))
    any_one, outer = random.integers(free, size=(count, 1)), random.choice((0, free - 1, -1, -1), (count, 1))
    ways = (
        own + random.uniform(0.1, 1, (count, 1)) * (towards - away),
        _slid(own, end, random),
        np.where(np.arange(free) == any_one, far, own),
        np.where(np.arange(free) == outer, far, _spaced_anew(own, end, random)),
    )
    chosen = np.choose(random.choice(len(ways), (count, 1), p=_SHARES_OF_WAYS), ways)
    return np.asarray(np.rint(chosen), dtype=np.int64)


def _slid(sets: Ints, end: int, random: np.random.Generator) -> Floats:
    """A run of neighbours moves one way, by a step of any size up to a twelfth of the candidates."""
    count, position = len(sets), np.arange(sets.shape[1])
    first, last = np.sort(random.integers(len(position), size=(2, count, 1)), axis=0)
    steps = max(end / 12, 2) ** random.random((count, 1)) * random.normal(size=(count, 1))
    moves = steps * random.uniform(0.3, 1.3, sets.shape)
    return np.asarray(sets + moves * ((first <= position) & (position <= last)))


def _spaced_anew(sets: Ints, end: int, random: np.random.Generator) -> Floats:
    """Each threshold moves by a share of the gap to its neighbour, which changes evenly along the set."""
    count, free = sets.shape
    walled = np.pad(sets, ((0, 0), (1, 1)), "reflect", reflect_type="odd").clip(0, end)
    first, last = random.uniform(-1, 1, (2, count))
    shifts = np.linspace(first, last, free, axis=1) * random.random((count, 1)) ** 0.5
    places = np.arange(walled.size).reshape(walled.shape)
    return np.asarray(np.interp(places[:, 1:-1] + shifts, places.ravel(), walled.ravel()))
