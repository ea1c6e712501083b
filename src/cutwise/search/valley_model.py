"""A model of the loss near a point: one jagged curve for each threshold, and a product term for each pair."""

from itertools import chain, combinations

import numpy as np

from cutwise.runtime.jit import kernel
from cutwise.search.descent import Descent, Point
from cutwise.tally import Floats, Ints

# Thresholds further apart than this in the order hardly interact.
_INTERACTING = 2
# A point whose loss differs by this share from the centre's counts half in the fit.
_NEAR = 0.02


class ValleyModel:
    """The curves are evaluated at each threshold's `offsets`, and the products fitted to other points."""

    def __init__(self, descent: Descent, point: Point, stride: int, reach: int) -> None:
        self._descent, self.point = descent, point
        offsets = [descent.open_offsets(point, at, stride, reach) for at in range(len(point))]
        pairs = [(i, j) for i, j in combinations(range(len(point)), 2) if j - i <= _INTERACTING]
        self._firsts, self._seconds = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        self._evidence = [
            _shifted(point, {i: a, j: b})
            for i, j in pairs
            for a, b in zip(_halfway(offsets[i]), _halfway(offsets[j]), strict=True)
            if a and b and (j > i + 1 or point[i] + a < point[j] + b)
        ]
        self.trace(offsets)

    def trace(self, offsets: list[list[int]]) -> None:
        """Put the curves at these rising offsets, which include all the earlier ones."""
        point, self.offsets = self.point, offsets
        self._lines = [
            [(*point[:at], point[at] + offset, *point[at + 1 :]) for offset in own]
            for at, own in enumerate(offsets)
        ]

    @property
    def points(self) -> list[Point]:
        """Where `fit` needs the loss."""
        return [*chain.from_iterable(self._lines), *self._evidence]

    def fit(self, further: list[Point]) -> None:
        """Evaluate the curves, and fit the products by least squares, to the `further` points too."""
        self._evidence += further
        self._descent.learn(self.points)
        known, self._products = self._descent.known, np.zeros((len(self.point),) * 2)
        here = known[self.point]
        self._rises = [{near[at]: known[near] - here for near in line} for at, line in enumerate(self._lines)]
        if not self._evidence or not len(self._firsts) or not here:
            return
        rises = np.array([known[near] for near in self._evidence]) - here
        excesses = rises - [sum(map(dict.__getitem__, self._rises, near)) for near in self._evidence]
        moves, weights = np.subtract(self._evidence, self.point), 1 / (np.abs(rises) / here + _NEAR)
        terms = moves[:, self._firsts] * weights[:, np.newaxis] * moves[:, self._seconds]
        self._products[self._firsts, self._seconds] = np.linalg.lstsq(terms, excesses * weights)[0]

    def lowest_moves(self, beam: int) -> Ints:
        """Up to `beam` rows of offsets, best first."""
        offsets, curves = np.zeros((2, len(self.point), max(map(len, self.offsets))))
        curves += np.inf
        for at, (own, rises) in enumerate(zip(self.offsets, self._rises, strict=True)):
            offsets[at, : len(own)], curves[at, : len(own)] = own, list(rises.values())
        moves, values = np.zeros((2, beam, len(self.point))), np.zeros((3, beam))
        count = _fill_lowest(offsets, curves, self._products, np.zeros_like(curves), moves, values)
        return moves[len(self.point) % 2, :count].astype(np.int64)

    def lowest_points(self, count: int) -> list[Point]:
        sets = self.lowest_moves(4 * count) + np.array(self.point)
        return list(map(tuple, sets[(np.diff(sets, axis=1) > 0).all(axis=1)][:count].tolist()))


def _halfway(offsets: list[int]) -> tuple[int, int]:
    """The offsets halfway to either end."""
    zero = offsets.index(0)
    return offsets[zero // 2], offsets[(zero + len(offsets)) // 2]


def _shifted(point: Point, offsets: dict[int, int]) -> Point:
    places = list(point)
    for at, offset in offsets.items():
        places[at] += offset
    return tuple(places)


@kernel
def _fill_lowest(
    offsets: Floats, curves: Floats, products: Floats, ahead: Floats, moves: Floats, values: Floats
) -> int:
    """A beam search that looks ahead along the chain of neighbours. Give the number of moves kept.

    The first two tables of `moves`, and of `values`, take turns. values[2] has the hopes that rank them.
    """
    (thresholds, width), beam = offsets.shape, values.shape[1]
    for at in range(thresholds - 2, -1, -1):
        for own in range(width):
            least = np.inf
            for after in range(width):
                link = products[at, at + 1] * offsets[at, own] * offsets[at + 1, after]
                least = min(least, link + curves[at + 1, after] + ahead[at + 1, after])
            ahead[at, own] = least
    count = 1
    for at in range(thresholds):
        old, new, kept = at % 2, 1 - at % 2, 0
        for row in range(count):
            pull = 0.0
            for before in range(at):
                pull += moves[old, row, before] * products[before, at]
            for own in range(width):
                value = values[old, row] + curves[at, own] + pull * offsets[at, own]
                hope = value + ahead[at, own]
                if not hope < (values[2, kept - 1] if kept == beam else np.inf):
                    continue
                kept = min(kept + 1, beam)
                place = kept - 1
                while place and hope < values[2, place - 1]:
                    values[2, place], values[new, place] = values[2, place - 1], values[new, place - 1]
                    for before in range(at + 1):
                        moves[new, place, before] = moves[new, place - 1, before]
                    place -= 1
                for before in range(at):
                    moves[new, place, before] = moves[old, row, before]
                values[2, place], values[new, place], moves[new, place, at] = hope, value, offsets[at, own]
        count = kept
    return count
