"""The people behind a cohort's distributions, and standard errors for the way they were drawn."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from cutwise.analysis.models import Model
from cutwise.cohort import Cohort, design_of, owners_of
from cutwise.cohort.design import Survey
from cutwise.tally import Floats, Ints

LEVEL = 0.95
SPREAD: dict[str, Any] = dict.fromkeys(("se", "low", "high"), float)

# Subjects, as a mask or by their places.
Members = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Estimates:
    """Numbers with standard errors, NaN where there is none. `df` is that of t, or infinite."""

    values: Floats
    errors: Floats
    df: float

    def rows(self, name: str, *, test: bool = False) -> Iterator[dict[str, float | None]]:
        """Each value under `name`, with `se`, `low` and `high`, and if asked the p-value against zero."""
        errors = self.errors if self.df >= 1 else self.errors * np.nan
        margins = errors * stats.t.ppf((1 + LEVEL) / 2, max(self.df, 1))
        columns = {
            name: self.values,
            "se": errors,
            "low": self.values - margins,
            "high": self.values + margins,
        }
        if test:
            ratios = np.abs(self.values) / np.where(errors > 0, errors, np.nan)
            columns["p"] = 2 * stats.t.sf(ratios, max(self.df, 1))
        for cells in zip(*columns.values(), strict=True):
            yield {key: float(x) if np.isfinite(x) else None for key, x in zip(columns, cells, strict=True)}


@dataclass(frozen=True, eq=False)
class Sample:
    """The subjects in order of appearance. `owners` has each distribution's, if they have periods."""

    ids: tuple[str, ...]
    owners: Ints | None
    # With a row per subject.
    survey: Survey | None

    @staticmethod
    def of(cohort: Cohort) -> "Sample":
        survey = design_of(cohort).survey
        if cohort.periods is None:
            return Sample(cohort.ids, None, survey)
        owners = owners_of(cohort)
        firsts = np.unique(owners, return_index=True)[1]
        return Sample(tuple(dict.fromkeys(cohort.ids)), owners, survey and survey.take(firsts))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def weights(self) -> Floats | None:
        return None if self.survey is None else self.survey.weights

    def weights_of(self, members: Members) -> Floats | None:
        return None if self.survey is None else self.survey.weights[members]

    def per_subject(self, rows: Floats) -> Floats:
        """The mean over each subject's periods, which are not independent people."""
        if self.owners is None:
            return rows
        return _totals(rows, self.owners, len(self)) / np.bincount(self.owners)[:, None]

    def distributions_of(self, members: Members) -> Ints:
        is_member = np.zeros(len(self), dtype=bool)
        is_member[members] = True
        return np.flatnonzero(is_member if self.owners is None else is_member[self.owners])

    def means(self, values: Floats, members: Members) -> Estimates:
        """Of each column. `values` has a row for each of the `members`."""
        weights, n = self.weights_of(members), len(values)
        means = np.average(values, axis=0, weights=weights)
        if weights is None:
            variances = ((values - means) ** 2).sum(axis=0) / (n * max(n - 1, 1))
            return Estimates(means, np.sqrt(variances), n - 1)
        covariance = self._covariance((values - means) * (weights / weights.sum())[:, None], members)
        return Estimates(means, np.sqrt(np.diag(covariance)), self.df(members))

    def coefficients(self, model: Model, members: Members) -> Estimates:
        if self.survey is None:
            df = model.residual_df if model.kind == "linear" else np.inf
            return Estimates(model.coefficients, model.standard_errors, df)
        errors = np.sqrt(np.diag(self._covariance(model.influence, members)))
        is_known = model.is_determined & (not model.exact)
        return Estimates(model.coefficients, np.where(is_known, errors, np.nan), self.df(members))

    def wald_test(self, model: Model, tested: Members, members: Members) -> tuple[float, float] | None:
        """Korn and Graubard's adjusted F, and its p-value, for these slopes all being zero."""
        slopes, df = model.slopes[tested], self.df(members)
        covariance = self._covariance(model.influence[:, tested], members)
        errors, q = np.sqrt(np.diag(covariance)), len(slopes)
        if not 0 < q <= df or model.exact or not errors.all():
            return None
        correlation, ratios = covariance / np.outer(errors, errors), slopes / errors
        if np.linalg.matrix_rank(correlation, rtol=1e-12, hermitian=True) < q:
            return None
        statistic = float(ratios @ np.linalg.solve(correlation, ratios)) * (df - q + 1) / (df * q)
        return statistic, float(stats.f.sf(statistic, q, df - q + 1))

    def df(self, members: Members) -> int:
        """The design's degrees of freedom: the clusters that hold members, less the strata that do."""
        assert self.survey
        clusters = np.unique(self.survey.clusters[members])
        return len(clusters) - len(np.unique(self.survey.strata[clusters]))

    @property
    def lone_clusters(self) -> int:
        """The strata with subjects and only one cluster."""
        if self.survey is None:
            return 0
        strata = self.survey.strata
        return int((np.bincount(strata)[np.unique(strata[self.survey.clusters])] == 1).sum())

    def _covariance(self, influence: Floats, members: Members) -> Floats:
        """By linearisation, for clusters drawn with replacement. Others stay in the design, as zeros."""
        assert self.survey
        strata = self.survey.strata
        totals = _totals(influence, self.survey.clusters[members], len(strata))
        sizes = np.bincount(strata)[strata, None]
        centres = _totals(totals, strata, int(strata.max()) + 1)[strata] / sizes
        # A lone cluster is measured against the whole sample's centre, zero, which errs on the wide side.
        gaps = np.where(sizes > 1, (totals - centres) * np.sqrt(sizes / np.maximum(sizes - 1, 1)), totals)
        return np.asarray(gaps.T @ gaps)


def _totals(rows: Floats, places: Ints, size: int) -> Floats:
    totals = np.zeros((size, rows.shape[1]))
    np.add.at(totals, places, rows)
    return totals
