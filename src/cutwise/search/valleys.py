"""Move all the thresholds at once, along valleys that no step of one or two can follow."""

import numpy as np

from cutwise.search.descent import Descent, Point
from cutwise.search.valley_model import ValleyModel
from cutwise.tally import Ints

# Proposals for each threshold, in each of two tries.
_PROPOSALS, _PROPOSALS_ZOOMED = 2, 4
# Zooming cuts the gaps beside this many good places of each threshold into parts.
_LEADS = 8
_PARTS = 4


def follow(descent: Descent, point: Point, stride: int, reach: int) -> Point:
    """Go downhill until nothing is found within `reach` strides of each threshold."""
    while (better := _best_proposed(_model_at(descent, point, stride, reach), _PROPOSALS)) != point:
        point = better
    return point


def zoom(descent: Descent, point: Point, stride: int, reach: int) -> Point:
    """Like `follow`, then ever closer around many good places at once, down to single candidates.

    Among many candidates the curves are jagged at every scale, so the best coarse place is only one lead.
    """
    while True:
        model = _model_at(descent, point, stride, reach)
        while True:
            moves = model.lowest_moves()
            finer = [_finer(descent, point[at], own, moves[:, at]) for at, own in enumerate(model.offsets)]
            if finer == model.offsets:
                break
            model.trace(finer)
        if (better := _best_proposed(model, _PROPOSALS_ZOOMED)) == point:
            return point
        point = better


def _model_at(descent: Descent, point: Point, stride: int, reach: int) -> ValleyModel:
    offsets = [descent.open_offsets(point, at, stride, reach) for at in range(len(point))]
    return ValleyModel(descent, point, offsets)


def _best_proposed(model: ValleyModel, each: int) -> Point:
    """The first proposals show how the model errs along the valley, where that matters most."""
    first = model.lowest_points(each * len(model.point))
    model.refit(first)
    return model.descent.best([*model.traced, *first, *model.lowest_points(each * len(model.point))])


def _finer(descent: Descent, place: int, offsets: list[int], leads: Ints) -> list[int]:
    """`offsets`, with the gaps beside the best distinct `leads` cut into parts."""
    known = np.array(offsets)
    at = np.searchsorted(known, list(dict.fromkeys(leads.tolist()))[:_LEADS])
    ends = known[np.concatenate((at - 1, at + 1)).clip(0, len(known) - 1)]
    parts = np.linspace(known[np.tile(at, 2)], ends, _PARTS + 1).round().astype(np.int64)
    return [offset for offset in np.union1d(known, parts).tolist() if descent.is_open(place + offset)]
