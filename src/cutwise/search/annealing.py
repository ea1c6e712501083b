"""Population annealing: many points move at random and at every scale, and the better ones multiply.

It assumes nothing about the shape of the loss, so it finds what the models of valleys and dips overlook.
"""

import numpy as np

from cutwise.search.descent import Descent, Point
from cutwise.tally import Floats, Ints

_MEMBERS = 96


def annealed(
    descent: Descent, starts: list[Point], heats: Floats, size: int, random: np.random.Generator
) -> list[Point]:
    """The best points met, best first. In each round, a rise of the loss by the share `heat` is usual."""
    points, values = np.array(starts), descent.at(np.array(starts))
    met, coldness = [(points, values)], 0.0
    if not 0 < values.min() < np.inf:
        return descent.ranked(starts)
    for heat in heats * values.min():
        weights = np.cumsum(np.exp((values.min() - values) * (1 / heat - coldness)))
        chosen = np.searchsorted(weights, (np.arange(_MEMBERS) + random.random()) / _MEMBERS * weights[-1])
        points, values, coldness = points[chosen], values[chosen], 1 / heat
        moved = _moved(points, size, random)
        is_new = (moved != points).any(axis=1)
        after = np.full(_MEMBERS, np.inf)
        after[is_new] = descent.at(moved[is_new])
        met.append((moved, after))
        is_taken = after < values + heat * random.exponential(size=_MEMBERS)
        points[is_taken], values[is_taken] = moved[is_taken], after[is_taken]
    points, values = map(np.concatenate, zip(*met, strict=True))
    order = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
    descent.known.update(
        zip(found := list(map(tuple, points[order].tolist())), values[order].tolist(), strict=True)
    )
    return list(dict.fromkeys(found))


def _moved(points: Ints, size: int, random: np.random.Generator) -> Ints:
    """Some thresholds of each point jump, take another point's places, or step as two others differ."""
    count, free = points.shape
    first, second = points[random.integers(count, size=(2, count))]
    jumps = random.normal(size=points.shape) * (size / 12) ** random.uniform(0.2, 1, (count, 1))
    steps = (first - second) * random.uniform(0.1, 1, (count, 1))
    kind = random.choice(3, (count, 1), p=(0.5, 0.25, 0.25))
    moves = np.choose(kind, (jumps, first - points, steps))
    is_moving = random.random(points.shape) < np.where(kind == 2, 1, 0.25)
    is_moving[np.arange(count), random.integers(free, size=count)] = True
    return np.sort(points + np.rint(moves * is_moving).astype(np.int64), axis=1)
