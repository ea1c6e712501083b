"""Local search over sets of places, for any loss that can screen many sets at once."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator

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

    def among(self, places: Ints, candidates: Candidates) -> "Descent":
        """A descent over `candidates.only(places)`."""
        return Descent(lambda sets: self._screen(places[sets]), candidates.only(places))

    def along(self, point: Point, position: int, places: Ints) -> Floats:
        """The loss with one threshold at each of `places`, between its neighbours. Nothing is remembered."""
        free = np.tile(point, (len(places), 1))
        free[:, position] = places
        return self.at(free)

    def at(self, points: Ints) -> Floats:
        """The loss at each row, or infinity where it is no point. Nothing is remembered."""
        is_point = (np.diff(points, axis=1, prepend=-1, append=self._end) > 0).all(axis=1)
        is_point &= ~np.isin(points, self._fixed).any(axis=1)
        values = np.full(len(points), np.inf)
        if is_point.any():
            values[is_point] = self._screen(with_fixed(points[is_point], self._fixed))
        return values

    def learn(self, points: Iterable[Point]) -> None:
        if new := [point for point in dict.fromkeys(points) if point not in self.known]:
            values = self._screen(with_fixed(np.array(new, dtype=np.int64), self._fixed))
            self.known.update(zip(new, values.tolist(), strict=True))

    def ranked(self, points: Iterable[Point]) -> list[Point]:
        """The distinct points, best first; among ties, the lowest first."""
        distinct = sorted(set(points))
        self.learn(distinct)
        return sorted(distinct, key=self.known.__getitem__)

    def best(self, points: list[Point]) -> Point:
        self.learn(points)
        return min(zip(map(self.known.__getitem__, points), points, strict=True))[1]

    def is_open(self, place: int) -> bool:
        return 0 <= place < self._end and place not in self._taken

    def moved(self, point: Point, position: int, places: Iterable[int]) -> Iterator[Point]:
        """`point` with one threshold at each of `places` that is open."""
        rest = point[:position] + point[position + 1 :]
        for place in places:
            if self.is_open(place) and place not in rest:
                yield tuple(sorted((*rest, place)))

    def open_offsets(self, point: Point, position: int, stride: int, reach: int) -> list[int]:
        """The rising moves, zero among them, that keep one threshold between its neighbours."""
        place, walls = point[position], (-1, *point, self._end)
        low, high = walls[position] + 1, walls[position + 2] - 1
        places = {min(max(place + stride * step, low), high) for step in range(-reach, reach + 1)}
        return [near - place for near in sorted(places - self._taken)]

    def settle(self, points: list[Point], lattice: list[int]) -> list[Point]:
        """Move each point downhill until no step of one threshold along `lattice` improves it.

        Points that meet go on as one, and all move together, so that each round is one call of the loss.
        """
        settled, moving = [], self.ranked(points)
        while moving:
            lines = {
                point: [
                    [point, *self.moved(point, at, _beside(lattice, place))] for at, place in enumerate(point)
                ]
                for point in moving
            }
            self.learn(near for own in lines.values() for line in own for near in line)
            options = {point: self._next_steps(point, own) for point, own in lines.items()}
            self.learn(near for own in options.values() for near in own)
            following = {point: self.best(own) for point, own in options.items()}
            settled += [point for point, best in following.items() if best == point]
            moving = sorted(set(following.values()).difference(settled))
        return self.ranked(settled)

    def _next_steps(self, point: Point, lines: list[list[Point]]) -> list[Point]:
        """Each threshold's best move alone, and all of them at once."""
        singles = [self.best(line) for line in lines]
        together = {
            min(set(single) - set(point), default=old) for single, old in zip(singles, point, strict=True)
        }
        return [*singles, tuple(sorted(together))] if len(together) == len(point) else singles


def _beside(lattice: list[int], place: int) -> list[int]:
    return lattice[: bisect_left(lattice, place)][-1:] + lattice[bisect_right(lattice, place) :][:1]
