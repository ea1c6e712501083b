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
# Zooming cuts the gaps beside this many good places of each threshold into parts.
_LEADS = 8
_PARTS = 4


def follow(descent: Descent, point: Point, stride: int, reach: int) -> Point:
    """Go downhill until nothing is found within `reach` strides of each threshold."""
    while True:
        offsets = [descent.open_offsets(point, at, stride, reach) for at in range(len(point))]
        products = _products(descent, point, offsets)
        moves, tried = _promising(descent, point, offsets, products)
        if (better := _confirmed(descent, point, moves, tried)) == point:
            return point
        point = better


def zoom(descent: Descent, point: Point, stride: int, reach: int) -> Point:
    """Like `follow`, then ever closer around many good places at once, down to single candidates.

    Among many candidates the curves are jagged at every scale, so the best coarse place is only one lead.
    """
    while True:
        offsets = [descent.open_offsets(point, at, stride, reach) for at in range(len(point))]
        products = _products(descent, point, offsets)
        while True:
            moves, tried = _promising(descent, point, offsets, products)
            finer = [_finer(descent, point[at], own, moves[:, at]) for at, own in enumerate(offsets)]
            if finer == offsets:
                break
            offsets = finer
        if (better := _confirmed(descent, point, moves, tried)) == point:
            return point
        point = better


def _finer(descent: Descent, place: int, offsets: list[int], leads: Ints) -> list[int]:
    """`offsets`, with the gaps beside the best distinct `leads` cut into parts."""
    known = np.array(offsets)
    at = np.searchsorted(known, list(dict.fromkeys(leads.tolist()))[:_LEADS])
    ends = known[np.concatenate((at - 1, at + 1)).clip(0, len(known) - 1)]
    parts = np.linspace(known[np.tile(at, 2)], ends, _PARTS + 1).round().astype(np.int64)
    return [offset for offset in np.union1d(known, parts).tolist() if descent.is_open(place + offset)]


def _products(descent: Descent, point: Point, offsets: list[list[int]]) -> Floats:
    """The model's product terms, fitted halfway along the offsets."""
    probes = [
        (i, j, a, b)
        for i, j in combinations(range(len(point)), 2)
        if j - i <= _INTERACTING
        for a, b in zip(_halfway(offsets[i]), _halfway(offsets[j]), strict=True)
        if a and b and (j > i + 1 or point[i] + a < point[j] + b)
    ]
    corners = [_shifted(point, {i: a, j: b}) for i, j, a, b in probes]
    descent.learn([*(near for line in _lines(point, offsets) for near in line), *corners])
    known, here = descent.known, descent.known[point]
    products, weights = np.zeros((2, len(point), len(point)))
    for (i, j, a, b), corner in zip(probes, corners, strict=True):
        excess = known[corner] - known[_shifted(point, {i: a})] - known[_shifted(point, {j: b})] + here
        products[i, j] += excess * a * b
        weights[i, j] += (a * b) ** 2
    return np.asarray(products / np.maximum(weights, 1))


def _promising(
    descent: Descent, point: Point, offsets: list[list[int]], products: Floats
) -> tuple[Ints, list[Point]]:
    """The model's best moves, and the points that its curves pass through."""
    lines = _lines(point, offsets)
    descent.learn(tried := [near for line in lines for near in line])
    curves = [np.array([descent.known[near] for near in line]) - descent.known[point] for line in lines]
    return _lowest_of_model([np.array(own) for own in offsets], curves, products), tried


def _confirmed(descent: Descent, point: Point, moves: Ints, tried: list[Point]) -> Point:
    sets = moves + np.array(point)
    rising = sets[(np.diff(sets, axis=1) > 0).all(axis=1)][: _PROPOSALS_PER_THRESHOLD * len(point)]
    return descent.best([*tried, *map(tuple, rising.tolist())])


def _lines(point: Point, offsets: list[list[int]]) -> list[list[Point]]:
    return [
        [(*point[:at], point[at] + offset, *point[at + 1 :]) for offset in own]
        for at, own in enumerate(offsets)
    ]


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
