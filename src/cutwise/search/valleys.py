"""Move all the thresholds at once, along valleys that no step of one or two can follow.

Near a point, the loss is close to a sum of one jagged curve for each threshold and a smooth product term for
each pair. A few evaluations fit that model, and its lowest points are worth trying.
"""

from itertools import combinations

import numpy as np

from cutwise.search.descent import Descent, Point
from cutwise.tally import Floats, Ints

_BEAM = 128
_PROPOSALS_PER_THRESHOLD = 5
# Thresholds further apart than this in the order hardly interact.
_INTERACTING = 2


def follow(descent: Descent, point: Point, stride: int, reach: int) -> Point:
    """Go downhill until nothing is found within `reach` strides of each threshold."""
    while (better := _best_nearby(descent, point, stride, reach)) != point:
        point = better
    return point


def _best_nearby(descent: Descent, point: Point, stride: int, reach: int) -> Point:
    offsets = [descent.open_offsets(point, at, stride, reach) for at in range(len(point))]
    lines = [[_shifted(point, {at: offset}) for offset in own] for at, own in enumerate(offsets)]
    probes = [
        (i, j, a, b)
        for i, j in combinations(range(len(point)), 2)
        if j - i <= _INTERACTING
        for a, b in zip(_halfway(offsets[i]), _halfway(offsets[j]), strict=True)
        if a and b and point[i] + a < point[j] + b
    ]
    corners = [_shifted(point, {i: a, j: b}) for i, j, a, b in probes]
    tried = [near for line in lines for near in line] + corners
    descent.learn(tried)

    known, here = descent.known, descent.known[point]
    products, weights = np.zeros((2, len(point), len(point)))
    for (i, j, a, b), corner in zip(probes, corners, strict=True):
        excess = known[corner] - known[_shifted(point, {i: a})] - known[_shifted(point, {j: b})] + here
        products[i, j] += excess * a * b
        weights[i, j] += (a * b) ** 2
    curves = [np.array([known[near] - here for near in line]) for line in lines]
    moves = _lowest_of_model([np.array(own) for own in offsets], curves, products / np.maximum(weights, 1))
    sets = moves + np.array(point)
    rising = sets[(np.diff(sets, axis=1) > 0).all(axis=1)][: _PROPOSALS_PER_THRESHOLD * len(point)]
    return descent.best([*tried, *map(tuple, rising.tolist())])


def _halfway(offsets: list[int]) -> tuple[int, int]:
    """The offsets halfway to either end."""
    zero = offsets.index(0)
    return offsets[zero // 2], offsets[(zero + len(offsets)) // 2]


def _shifted(point: Point, offsets: dict[int, int]) -> Point:
    places = list(point)
    for at, offset in offsets.items():
        places[at] += offset
    return tuple(places)


def _lowest_of_model(offsets: list[Ints], curves: list[Floats], products: Floats) -> Ints:
    """Rows of offsets, best first, by a beam search that looks ahead along the chain of neighbours."""
    ahead = [np.zeros(len(offsets[-1]))]
    for at in reversed(range(len(offsets) - 1)):
        links = products[at, at + 1] * np.outer(offsets[at], offsets[at + 1])
        ahead.insert(0, (links + curves[at + 1] + ahead[0]).min(axis=1))
    moves, values = np.zeros((1, 0), dtype=np.int64), np.zeros(1)
    for at, own in enumerate(offsets):
        totals = values[:, np.newaxis] + curves[at] + np.outer((moves * products[:at, at]).sum(axis=1), own)
        hopes = (totals + ahead[at]).ravel()
        kept = np.flatnonzero(hopes <= np.partition(hopes, min(_BEAM, len(hopes) - 1))[: _BEAM + 1].max())
        rows, columns = np.divmod(kept[np.argsort(hopes[kept], kind="stable")[:_BEAM]], len(own))
        moves, values = np.column_stack((moves[rows], own[columns])), totals[rows, columns]
    return moves
