"""The sets of thresholds that stand side by side in a comparison."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from cutwise.analysis.sample import Sample
from cutwise.cohort import Cohort, tally_of
from cutwise.errors import CutwiseError, notify
from cutwise.fitting import Result, fit
from cutwise.fitting.checks import measure_for
from cutwise.fitting.evaluation import score
from cutwise.fitting.thresholds import reference_preset, resolve
from cutwise.signals.presets import preset_name
from cutwise.signals.ranges import range_labels
from cutwise.tally import Floats, Tally

DATA_DRIVEN = "data-driven"
POOLED = "pooled quantiles"
# Rows of the table of models that belong to no set of thresholds.
WASSERSTEIN = "Wasserstein regression"
COVARIATES_ONLY = "covariates only"
MEAN = "plain mean"


class _Supervised(tuple[float, ...]):
    """Thresholds that remember the outcome which chose them, on their way to a comparison."""

    chosen_for: str


@dataclass(frozen=True, eq=False)
class ThresholdSet:
    """Thresholds as they divide one cohort. `shares` has a row per subject and a column per range.

    `reference` is the place of the range with the most time.
    """

    name: str
    thresholds: tuple[float, ...]
    labels: list[str]
    shares: Floats
    reference: int
    chosen_for: str | None

    @staticmethod
    def of(cohort: Cohort, name: str, thresholds: tuple[float, ...]) -> "ThresholdSet":
        tally, sample = tally_of(cohort), Sample.of(cohort)
        shares = sample.per_subject(tally.shares(thresholds))
        reference = int(np.average(shares, axis=0, weights=sample.weights).argmax())
        labels = range_labels(thresholds, tally.decimals)
        return ThresholdSet(name, tuple(thresholds), labels, shares, reference, chosen_for(thresholds))


def chosen_for(thresholds: Any) -> str | None:
    """The column of the outcome that chose these thresholds, if one did."""
    if isinstance(thresholds, _Supervised):
        return thresholds.chosen_for
    supervision = getattr(getattr(thresholds, "result", thresholds), "supervision", None)
    return supervision.get("column", supervision["outcome"]) if supervision else None


def plain_means(tally: Tally) -> Floats:
    """Each distribution's mean reading."""
    sums = [
        np.add.reduceat(part.support[part.codes] * part.counts(), part.offsets[:-1])
        for part in tally.chunks(8192)
    ]
    return np.asarray(np.concatenate(sums) / tally.sizes)


def settings_of(result: Result) -> dict[str, Any]:
    """The options that pose the same problem for other subjects."""
    shared = {name: getattr(result, name) for name in ("k", "fixed", "p", "grid", "seed")}
    return {"loss": result.loss_name, **shared}


def loss_like(result: Result, cohort: Cohort, thresholds: tuple[float, ...]) -> float:
    """The loss of other thresholds, by the measure that `result` was fitted with."""
    measure = measure_for(cohort, result.loss_name, result.p, result.grid)
    return score(tally_of(cohort), thresholds, measure, result.seed).value


def named_thresholds(cohort: Cohort, given: Any) -> dict[str, tuple[float, ...]]:
    """From one set, a sequence of sets, or a mapping of name to set. A set is as `evaluate` takes it."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {str(name): _resolved(cohort, each) for name, each in given.items()}
    sets = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if sets and all(isinstance(each, Real) for each in sets):
        sets = [sets]
    names = [(preset_name(each) or each) if isinstance(each, str) else None for each in sets]
    numbered = (f"given {number}" if names.count(None) > 1 else "given" for number in range(1, len(sets) + 1))
    return {name or next(numbered): _resolved(cohort, each) for name, each in zip(names, sets, strict=True)}


def _resolved(cohort: Cohort, thresholds: Any) -> tuple[float, ...]:
    values = resolve(cohort, thresholds)
    if column := chosen_for(thresholds):
        values = _Supervised(values)
        values.chosen_for = column
    return values


def side_by_side(
    cohort: Cohort, result: Result, given: Mapping[str, tuple[float, ...]]
) -> list[ThresholdSet]:
    """The data-driven set, the published one if there is one, the pooled quantiles, and those given."""
    sets = {DATA_DRIVEN: result.thresholds}
    if reference := reference_preset(cohort, result.k):
        sets[reference] = resolve(cohort, reference)
    if result.k:
        try:
            sets[POOLED] = fit(cohort, k=result.k, method="naive").thresholds
        except CutwiseError:
            notify(
                f"Pooled quantiles are left out of the comparison: so many readings are equal that the "
                f"{result.k} quantiles do not make {result.k + 1} ranges."
            )
    for name, thresholds in given.items():
        if name in (WASSERSTEIN, COVARIATES_ONLY, MEAN) or sets.setdefault(name, thresholds) != thresholds:
            raise CutwiseError(
                f"The comparison already has a row named {name!r}. Give your set another name."
            )
    return [ThresholdSet.of(cohort, name, thresholds) for name, thresholds in sets.items()]
