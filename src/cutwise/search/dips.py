"""The search for L2 among thousands of candidates, where the loss is jagged by several per cent.

Along one threshold, its dips stay in much the same places when the others move. So a few hundred places at
the bottoms of dips can stand in for all the candidates.
"""

import numpy as np

from cutwise.search.annealing import annealed
from cutwise.search.descent import Descent, Point
from cutwise.search.exploration import close_to_best, explore, kicked
from cutwise.search.problem import Problem
from cutwise.search.valleys import follow, zoom
from cutwise.tally import Ints

_COARSE = 200
# A scan looks for one dip in each of this many stretches of the candidates.
_STRETCHES = 250
# The fewer the subjects, the deeper the dips and the cheaper the search. These are for 50 and for very many.
_LOOKS_PER_STRETCH, _FEWEST_LOOKS = 12, 4
_VALLEYS, _FEWEST_VALLEYS = 8, 1
_STARTS, _FEWEST_STARTS = 4, 2
_WARM_ROUNDS, _COLD_ROUNDS, _FEWEST_ROUNDS = 60, 40, 8
_SCATTER_ANNEALED, _LEADS_MET = 500, 1500
_KICKS_PER_START, _SCATTER_PER_VALLEY = 25, 100


def explore_finely(descent: Descent, problem: Problem, subjects: Ints | None = None) -> list[Point]:
    """Local minima, best first."""
    candidates, size = problem.candidates, len(problem.candidates)
    effort = min(50 / len(problem.tally), 1) ** 0.5
    looks, starts = (
        max(round(_LOOKS_PER_STRETCH * effort), _FEWEST_LOOKS),
        max(round(_STARTS * effort), _FEWEST_STARTS),
    )
    random = np.random.default_rng(problem.seed)
    valleys = _valleys(descent, problem, subjects, random, effort)
    places, minima = np.union1d(candidates.lattice(24), valleys), list(valleys)
    # The last scan is from the best point so far, unless one was made nearby.
    for turn in range(len(valleys) + 1):
        lead = valleys[turn] if turn < len(valleys) else descent.best(minima)
        if turn == len(valleys) and lead not in _apart([*valleys, lead], size // 30)[1:]:
            break
        places = np.union1d(places, _dips(descent, lead, size, looks))
        few, start = descent.among(places, candidates), tuple(np.searchsorted(places, lead).tolist())
        near = [kicked(few, start, len(places), random, 0.35, 0.1) for _ in range(_KICKS_PER_START * starts)]
        near = _apart(few.ranked([start, *near]), len(places) // 25)[:starts]
        minima += _widened(follow(few, near, 1, 10), places)
    # All the dips are known now, so they are searched once more as a whole.
    few = descent.among(places, candidates)
    known = [tuple(own) for own in np.searchsorted(places, descent.ranked(minima)).tolist()]
    scattered = [kicked(few, known[0], len(places), random, 0.6, 0.15) for _ in range(_SCATTER_ANNEALED)]
    heats = np.geomspace(0.06, 0.005, max(round(_WARM_ROUNDS * effort), _FEWEST_ROUNDS))
    met = annealed(few, known + scattered, heats, len(places), random)
    minima += _widened(_apart(met[:_LEADS_MET], len(places) // 50)[: 2 * starts], places)
    for lead in _apart(close_to_best(descent, minima, 0.1 * effort), size // 100)[: 2 * starts]:
        start = tuple(np.searchsorted(places, lead).tolist())
        minima += _widened(follow(few, [start], 1, 40), places)
    leads = _apart(close_to_best(descent, minima, 0.04 * effort), size // 200)[:4]
    minima += [zoom(descent, own, max(size // 2000, 1), 20) for own in leads]
    # Two thresholds may have a narrow dip in common, which neither shows alone.
    heats = np.geomspace(0.012, 0.001, max(round(_COLD_ROUNDS * effort), _FEWEST_ROUNDS))
    [best, *_] = annealed(descent, descent.ranked(minima), heats, size // 4, random)
    if best not in minima:
        minima.append(zoom(descent, best, max(size // 2000, 1), 20))
    return descent.ranked(minima)[:8]


def _valleys(
    descent: Descent, problem: Problem, subjects: Ints | None, random: np.random.Generator, effort: float
) -> list[Point]:
    """Good points on an even lattice, well apart. Its jags hide which is best, so the margin is wide."""
    lattice = problem.candidates.lattice(max(_COARSE, 8 * problem.k))
    coarse, size = descent.among(lattice, problem.candidates), len(lattice)
    kicks = 2 * problem.free * (problem.free > 3)
    minima = explore(coarse, problem.candidates.only(lattice), problem, subjects=subjects, most_kicks=kicks)
    count = max(round(_VALLEYS * effort), _FEWEST_VALLEYS)
    scattered = [
        kicked(coarse, minima[0], size, random, 0.6, 0.1) for _ in range(_SCATTER_PER_VALLEY * count)
    ]
    starts = _apart(coarse.ranked(scattered), size // 10)[: 2 * count]
    follow(coarse, follow(coarse, starts, 2, 4), 1, 4)
    leads = _apart(close_to_best(coarse, list(coarse.known), 0.6 * effort), size // 14)
    return _widened(leads[:count], lattice)


def _dips(descent: Descent, point: Point, size: int, looks: int) -> Ints:
    """The lowest place in each stretch along each threshold, where the loss is not far above the point's."""
    walls, stretch = (-1, *point, size), size // _STRETCHES
    descent.learn([point])
    found = [np.array(point)]
    for at in range(len(point)):
        firsts = np.arange(walls[at] + 1, walls[at + 2], stretch)
        firsts = firsts[descent.along(point, at, firsts) <= 2 * descent.known[point]]
        if len(firsts):
            lines = (firsts[:, np.newaxis] + np.arange(looks) * stretch // looks).clip(max=walls[at + 2] - 1)
            values = descent.along(point, at, lines.ravel()).reshape(lines.shape)
            found.append(lines[np.arange(len(lines)), values.argmin(axis=1)])
    return np.concatenate(found)


def _widened(points: list[Point], places: Ints) -> list[Point]:
    return [tuple(own) for own in places[np.array(points)].tolist()]


def _apart(points: list[Point], distance: int) -> list[Point]:
    """The points that lie further than `distance` from all the earlier ones chosen."""
    left, chosen = np.array(points), []
    while len(left):
        chosen.append(tuple(left[0].tolist()))
        left = left[np.abs(left - left[0]).max(axis=1) > distance]
    return chosen
