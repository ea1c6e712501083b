"""All the analyses that a report shows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutwise.analysis.bootstrap import Bootstrap, bootstrap, why_not_resampled
from cutwise.analysis.compare import Comparison, compare_fitted
from cutwise.analysis.scree import Scree, scree
from cutwise.analysis.study_plan import Study
from cutwise.analysis.supervise import Supervision, supervise_study
from cutwise.analysis.threshold_sets import settings_of
from cutwise.cohort import Cohort, tally_of
from cutwise.fitting import Result, fit
from cutwise.fitting.checks import MOST_THRESHOLDS
from cutwise.fitting.elbow import DEFAULT_MAX_K

# L2 needs a search for each k.
_MOST_IN_L2_SCREE = 500


@dataclass(frozen=True, eq=False)
class Contents:
    cohort: Cohort
    comparison: Comparison
    scree: Scree | None
    bootstrap: Bootstrap | None
    why_no_bootstrap: str | None
    supervision: Supervision | None = None

    @property
    def result(self) -> Result:
        return self.comparison.result


def analyse(
    cohort: Cohort,
    study: Study,
    given: Mapping[str, tuple[float, ...]],
    *,
    max_k: int | None,
    resamples: int,
    supervise: int = 0,
    **fitting: Any,
) -> Contents:
    """`max_k` is chosen here if None. It, `resamples` and `supervise` leave their analysis out if 0."""
    result = fit(cohort, **fitting)
    chosen = None
    if supervise:
        k = supervise + len(result.fixed)
        chosen = supervise_study(cohort, study, k, fixed=fitting["fixed"], seed=result.seed)
    comparison = compare_fitted(cohort, result, given, study, fixed=fitting["fixed"])
    found = _scree(cohort, result, max_k)
    why_not = _why_no_bootstrap(result, resamples) or why_not_resampled(cohort)
    spread = None if why_not else bootstrap(cohort, resamples=resamples, **settings_of(result))
    return Contents(cohort, comparison, found, spread, why_not, chosen)


def _scree(cohort: Cohort, result: Result, max_k: int | None) -> Scree | None:
    if max_k == 0:
        return None
    if max_k is None:
        # As far as k="auto" looks, so that the two agree on the elbow.
        max_k = min(max(DEFAULT_MAX_K + len(result.fixed), result.k), MOST_THRESHOLDS)
    if result.loss_name == "L2" and len(cohort) > _MOST_IN_L2_SCREE:
        # Whole subjects, with about that many periods between them.
        people = list(dict.fromkeys(cohort.ids[place] for place in tally_of(cohort).canonical_order()))
        count = min(len(people), max(2, _MOST_IN_L2_SCREE * len(people) // len(cohort)))
        drawn = np.random.default_rng(result.seed).choice(len(people), count, replace=False)
        cohort = cohort.subset(people[place] for place in drawn)
    options = settings_of(result)
    del options["k"]
    return scree(cohort, max_k=max_k, **options)


def _why_no_bootstrap(result: Result, resamples: int) -> str | None:
    if result.k == len(result.fixed):
        return "No threshold is free, so there is nothing to resample."
    if not resamples:
        return "The bootstrap was turned off, so the thresholds have no intervals."
    if result.n_subjects < 3:
        return "There are too few subjects to resample, so the thresholds have no intervals."
    return None
