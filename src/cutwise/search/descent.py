"""Local search over sets of places, for any loss that can screen many sets at once."""

from collections.abc import Callable, Iterable, Iterator
from itertools import product

import numpy as np

from cutwise.search.candidates import Candidates
from cutwise.search.enumeration import with_fixed
from cutwise.tally import Floats, Ints

# The rising places of the free thresholds.
Point = tuple[int, ...]


class Descent:
    """Remembers the loss at every point that it has tried."""

    def __init__(self, screen: Callable[[Ints], Floats], candidates: Candidates) -> None:
        self.known: dict[Point, float] = {}
        self._screen, self._fixed, self._end = screen, candidates.fixed, len(candidates)
        self._taken = frozenset(candidates.fixed.tolist())

    def learn(self, points: Iterable[Point]) -> None:
        if new := [point for point in dict.fromkeys(points) if point not in self.known]:
            values = self._screen(with_fixed(np.array(new, dtype=np.int64), self._fixed))
            self.known.update(zip(new, values.tolist(), strict=True))

    def ranked(self, points: Iterable[Point]) -> list[Point]:
        """The distinct points, best first; among ties, the lowest first."""
        distinct = sorted(set(points))
        self.learn(distinct)
        return sorted(distinct, key=self.known.__getitem__)

    def moved(self, point: Point, position: int, places: Iterable[int]) -> Iterator[Point]:
        """`point` with one threshold at each of `places` that is open."""
        rest = point[:position] + point[position + 1 :]
        for place in places:
            if 0 <= place < self._end and place not in self._taken and place not in rest:
                yield tuple(sorted((*rest, place)))

    def settle(self, points: list[Point], steps: list[int], pair_steps: list[int]) -> list[Point]:
        """Move each point downhill until no step of one threshold, or of two neighbours, improves it.

        All the points move together, so that each round is one call of the loss.
        """
        settled, moving = [], self.ranked(points)
        steps = [0, *steps, *(-step for step in steps)]
        while moving:
            lines = {
                point: [
                    list(self.moved(point, at, [place + s for s in steps])) for at, place in enumerate(point)
                ]
                for point in moving
            }
            self.learn(near for own in lines.values() for line in own for near in line)
            options = {point: self._next_steps(point, own, pair_steps) for point, own in lines.items()}
            self.learn(near for own in options.values() for near in own)
            following = {point: self.ranked(own)[0] for point, own in options.items()}
            settled += [point for point, best in following.items() if best == point]
            moving = sorted(set(following.values()).difference(settled))
        return self.ranked(settled)

    def _next_steps(self, point: Point, lines: list[list[Point]], pair_steps: list[int]) -> list[Point]:
        """Each threshold's best move alone, and all of them at once; or, failing those, moves of pairs."""
        singles = [min(line, key=lambda near: (self.known[near], near)) for line in lines]
        if any(single != point for single in singles):
            together = [
                min(set(single) - set(point), default=old) for single, old in zip(singles, point, strict=True)
            ]
            return [point, *singles, *self._valid([together])]
        offsets = [*pair_steps, *(-step for step in pair_steps)]
        pairs = (
            [*point[:at], point[at] + first, point[at + 1] + second, *point[at + 2 :]]
            for at in range(len(point) - 1)
            for first, second in product(offsets, offsets)
        )
        return [point, *self._valid(pairs)]

    def _valid(self, sets: Iterable[list[int]]) -> Iterator[Point]:
        for places in sets:
            places.sort()
            if places[0] >= 0 and places[-1] < self._end and len(set(places) - self._taken) == len(places):
                yield tuple(places)
