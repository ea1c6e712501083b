"""Cross-validation: how well features predict subjects that had no part in choosing or fitting them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cutwise.analysis.models import Model, Response, fit_model
from cutwise.runtime import progress
from cutwise.tally import Floats, Ints

FOLDS = 5
# The most subjects that a comparison fits a fold's thresholds to, lest it take several times as long.
MOST_REFITTED = 1000
MEASURES = {"linear": "R²", "logistic": "AUC", "cox": "C"}

# From the places of the training subjects to named sets of predictors, each with a row for every subject.
Features = Callable[[Ints], Mapping[str, Floats]]


def cross_validate(
    responses: Sequence[Response],
    covariates: Floats,
    features: Features,
    *,
    repeats: int,
    seed: int,
    units: Ints | None = None,
) -> list[dict[str, float | None]]:
    """For each response, the score of each set of features together with the covariates.

    The responses share the folds, so that `features` is called once a fold. A subject whose value is NaN
    takes no part in that response. Subjects with the same number in `units` stay in one fold, and the draw
    follows those numbers, not the order of the rows. A set that some fold lacks gets None.
    """
    sums: list[dict[str, list[Floats]]] = [defaultdict(list) for _ in responses]
    splits = list(folds(responses, repeats, seed, units))
    with progress.task("Scoring on subjects left out", len(splits)) as scoring:
        for is_held_out in splits:
            sets = features(np.flatnonzero(~is_held_out))
            for response, parts in zip(responses, sums, strict=True):
                has_value = ~np.isnan(response.values)
                train, test = has_value & ~is_held_out, has_value & is_held_out
                for name, columns in sets.items():
                    parts[name].append(_held_out(np.hstack((columns, covariates)), response, train, test))
            scoring.advance()
    return [
        {
            name: _ratio(np.sum(each, axis=0)) if len(each) == len(splits) else None
            for name, each in parts.items()
        }
        for parts in sums
    ]


def in_sample(model: Model, predictors: Floats, response: Response) -> float | None:
    """The same measure, on the subjects that the model was fitted to."""
    return _ratio(_score(model.predict(predictors), response, response))


def folds(
    responses: Sequence[Response], repeats: int, seed: int, units: Ints | None = None
) -> Iterator[NDArray[np.bool_]]:
    """Who is held out, fold by fold. Events, and subjects that lack a value, are spread evenly."""
    n = len(responses[0])
    distinct, unit_of = np.unique(np.arange(n) if units is None else units, return_inverse=True)
    marks = [np.isnan(each.values) for each in responses]
    marks += [each.values == 1 for each in responses if each.kind != "linear"]
    kinds = [np.bincount(unit_of, mark) for mark in marks]
    random, count = np.random.default_rng(seed), min(FOLDS, len(distinct))
    for _ in range(repeats if count > 1 else 0):
        dealt = np.argsort(np.lexsort((random.random(len(distinct)), *kinds))) % count
        yield from (dealt[unit_of] == fold for fold in range(count))


def _held_out(
    predictors: Floats, response: Response, train: NDArray[np.bool_], test: NDArray[np.bool_]
) -> Floats:
    known = response.take(train)
    if not len(known) or not test.any():
        return np.zeros(2)
    if known.can_be_fitted:
        predicted = fit_model(predictors[train], known).predict(predictors[test])
    else:
        predicted = np.full(test.sum(), known.values[0])
    return _score(predicted, response.take(test), known)


def _score(predicted: Floats, response: Response, known: Response) -> Floats:
    """A numerator and a denominator, which add up over folds."""
    weights = np.ones(len(response)) if response.weights is None else response.weights
    if response.kind == "linear":
        total = weights @ (response.values - np.average(known.values, weights=known.weights)) ** 2
        return np.array([total - weights @ (response.values - predicted) ** 2, total])
    # The AUC is Harrell's C when all events come first.
    times = 1 - response.values if response.times is None else response.times
    return _concordance(predicted, response.values == 1, times, weights)


def _concordance(risks: Floats, is_event: NDArray[np.bool_], times: Floats, weights: Floats) -> Floats:
    """The weight of the pairs whose earlier event has the higher risk (a tie is half), and of all pairs."""
    order = np.lexsort((is_event, -times))
    n, ranks = len(order), np.unique(risks, return_inverse=True)[1][order]
    weights, is_event, times = weights[order], is_event[order], times[order]
    events = np.flatnonzero(is_event)
    # Those who outlived an event are the rows before the first event at its time.
    ends = events[np.searchsorted(-times[events], -times[events])]
    lower = np.zeros(len(events))
    # Such a run of rows is one aligned block for each bit of its length.
    for bit in range(n.bit_length()):
        if not (asking := (ends >> bit) % 2 == 1).any():
            continue
        keys = (np.arange(n) >> bit) * n + ranks
        by_key = np.argsort(keys)
        keys, before = keys[by_key], np.concatenate(([0], np.cumsum(weights[by_key])))
        block = (ends[asking] >> bit) - 1
        own = block * n + ranks[events[asking]]
        below, up_to = before[np.searchsorted(keys, own)], before[np.searchsorted(keys, own, side="right")]
        lower[asking] += (below + up_to) / 2 - before[block << bit]
    return np.array(
        [weights[events] @ lower, weights[events] @ np.concatenate(([0], np.cumsum(weights)))[ends]]
    )


def _ratio(parts: Floats) -> float | None:
    return float(parts[0] / parts[1]) if parts[1] > 0 else None
