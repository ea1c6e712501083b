"""Move all the thresholds at once, along valleys that no step of one or two can follow."""

from itertools import chain

import numpy as np

from cutwise.search.descent import Descent, Point
from cutwise.search.valley_model import ValleyModel
from cutwise.tally import Ints

# Proposals for each threshold, in each of two tries.
_PROPOSALS, _PROPOSALS_ZOOMED = 2, 4
# Zooming cuts the gaps beside this many good places of each threshold into parts.
_LEADS, _BEAM_ZOOMED = 8, 128
_PARTS = 4


def follow(descent: Descent, points: list[Point], stride: int, reach: int) -> list[Point]:
    """Take each point downhill until nothing is found within `reach` strides of each threshold.

    Points that meet go on as one, and all move together, so that the loss is called seldom.
    """
    following: dict[Point, Point] = {}
    while points := [point for point in dict.fromkeys(points) if point not in following]:
        better = _best_proposed(descent, _models_at(descent, points, stride, reach), _PROPOSALS)
        following.update(zip(points, better, strict=True))
        points = better
    return [point for point, better in following.items() if point == better]


def zoom(descent: Descent, point: Point, stride: int, reach: int) -> Point:
    """Like `follow`, then ever closer around many good places at once, down to single candidates.

    Among many candidates the curves are jagged at every scale, so the best coarse place is only one lead.
    """
    while True:
        [model] = _models_at(descent, [point], stride, reach)
        while True:
            moves = model.lowest_moves(_BEAM_ZOOMED)
            finer = [_finer(descent, point[at], own, moves[:, at]) for at, own in enumerate(model.offsets)]
            if finer == model.offsets:
                break
            model.trace(finer)
            model.fit([])
        [better] = _best_proposed(descent, [model], _PROPOSALS_ZOOMED)
        if better == point:
            return point
        point = better


def _models_at(descent: Descent, points: list[Point], stride: int, reach: int) -> list[ValleyModel]:
    models = [ValleyModel(descent, point, stride, reach) for point in points]
    descent.learn(near for model in models for near in model.points)
    for model in models:
        model.fit([])
    return models


def _best_proposed(descent: Descent, models: list[ValleyModel], each: int) -> list[Point]:
    """The first proposals show how a model errs along the valley, where that matters most."""
    count = each * len(models[0].point)
    firsts = [model.lowest_points(count) for model in models]
    descent.learn(chain.from_iterable(firsts))
    for model, first in zip(models, firsts, strict=True):
        model.fit(first)
    tried = [model.points + model.lowest_points(count) for model in models]
    descent.learn(chain.from_iterable(tried))
    return [descent.best(own) for own in tried]


def _finer(descent: Descent, place: int, offsets: list[int], leads: Ints) -> list[int]:
    """`offsets`, with the gaps beside the best distinct `leads` cut into parts."""
    known = np.array(offsets)
    at = np.searchsorted(known, list(dict.fromkeys(leads.tolist()))[:_LEADS])
    ends = known[np.concatenate((at - 1, at + 1)).clip(0, len(known) - 1)]
    parts = np.linspace(known[np.tile(at, 2)], ends, _PARTS + 1).round().astype(np.int64)
    return [offset for offset in np.union1d(known, parts).tolist() if descent.is_open(place + offset)]
