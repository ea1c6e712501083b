"""The sets of thresholds that stand side by side in a comparison."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from cutwise.cohort import Cohort, tally_of
from cutwise.errors import CutwiseError, notify
from cutwise.fitting import Result, fit
from cutwise.fitting.checks import measure_for
from cutwise.fitting.evaluation import score
from cutwise.fitting.thresholds import reference_preset, resolve
from cutwise.signals.presets import preset_name
from cutwise.signals.ranges import range_labels
from cutwise.tally import Floats

DATA_DRIVEN = "data-driven"
POOLED = "pooled quantiles"
# Rows of the table of models that belong to no set of thresholds.
WASSERSTEIN = "Wasserstein regression"
COVARIATES_ONLY = "covariates only"


@dataclass(frozen=True, eq=False)
class ThresholdSet:
    """Thresholds as they divide one cohort. `shares` has a row per subject and a column per range."""

    name: str
    thresholds: tuple[float, ...]
    labels: list[str]
    shares: Floats

    @staticmethod
    def of(cohort: Cohort, name: str, thresholds: tuple[float, ...]) -> "ThresholdSet":
        tally = tally_of(cohort)
        shares = tally.shares(thresholds)
        return ThresholdSet(name, thresholds, range_labels(thresholds, tally.decimals), shares)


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
        return {str(name): resolve(cohort, each) for name, each in given.items()}
    sets = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if sets and all(isinstance(each, Real) for each in sets):
        sets = [sets]
    names = [(preset_name(each) or each) if isinstance(each, str) else None for each in sets]
    numbered = (f"given {number}" if names.count(None) > 1 else "given" for number in range(1, len(sets) + 1))
    return {name or next(numbered): resolve(cohort, each) for name, each in zip(names, sets, strict=True)}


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
        if name in (WASSERSTEIN, COVARIATES_ONLY) or sets.setdefault(name, thresholds) != thresholds:
            raise CutwiseError(
                f"The comparison already has a row named {name!r}. Give your set another name."
            )
    return [ThresholdSet.of(cohort, name, thresholds) for name, thresholds in sets.items()]
