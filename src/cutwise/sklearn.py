"""Time in ranges as a scikit-learn transformer, so that thresholds are learned inside cross-validation."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cutwise.cohort import Cohort, tally_of
from cutwise.errors import CutwiseError
from cutwise.fitting import fit
from cutwise.fitting.checks import require_cohort
from cutwise.fitting.thresholds import Thresholds, resolve
from cutwise.tally import Floats

try:
    from sklearn import get_config
    from sklearn.base import BaseEstimator, TransformerMixin
    from sklearn.utils.validation import check_is_fitted
except ImportError as error:
    raise ImportError(
        "cutwise.sklearn needs scikit-learn. Install it with: pip install scikit-learn"
    ) from error

__all__ = ["TimeInRanges", "readings_by_subject"]


def readings_by_subject(cohort: Cohort) -> list[Floats]:
    """Each subject's readings, sorted, in the order of `cohort.ids`: an X that scikit-learn can split."""
    require_cohort(cohort)
    return [np.repeat(*tally_of(cohort).subject(place)) for place in range(len(cohort))]


class TimeInRanges(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Learn thresholds from subjects' readings, and give each subject's share of readings in each range.

    X has one item per subject: a list or Series of arrays of any lengths; a table with a row of readings per
    subject, padded with NaN; a table with one column of arrays; or a `Cohort`. y is never looked at.

    k, loss, fixed, method, p, grid, seed: as in `cutwise.fit`.
    unit, epoch_seconds: of the readings, for presets in `fixed`. A `Cohort` has its own.
    drop_top: leave out the top range. The shares add up to one, which a linear model cannot take.
    jobs: the most threads to use.

    After `fit`, `thresholds_` has the thresholds and `result_` the whole `cutwise.Result`.
    """

    def __init__(
        self,
        *,
        k: int | str = 4,
        loss: str = "L1",
        fixed: Thresholds | None = (),
        method: str = "auto",
        p: float = 2,
        grid: int = 200,
        seed: int = 0,
        unit: str | None = None,
        epoch_seconds: float | None = None,
        drop_top: bool = False,
        jobs: int | None = None,
    ) -> None:
        self.k = k
        self.loss = loss
        self.fixed = fixed
        self.method = method
        self.p = p
        self.grid = grid
        self.seed = seed
        self.unit = unit
        self.epoch_seconds = epoch_seconds
        self.drop_top = drop_top
        self.jobs = jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        options = {
            name: getattr(self, name)
            for name in ("k", "loss", "fixed", "method", "p", "grid", "seed", "jobs")
        }
        self.result_ = fit(_cohort(X, self.unit, self.epoch_seconds), **options)
        self.thresholds_ = np.array(self.result_.thresholds)
        return self

    def transform(self, X: Any) -> Any:
        """An array with a row per subject, and a column per range from the lowest up."""
        check_is_fitted(self)
        cohort = _cohort(X, self.result_.unit, self.result_.epoch_seconds)
        if isinstance(X, Cohort):
            resolve(cohort, self.result_)  # Refuses another unit.
        shares = tally_of(cohort).shares(self.thresholds_)
        features = np.asarray(shares[:, :-1] if self.drop_top else shares)
        asked = getattr(self, "_sklearn_output_config", {}).get("transform", get_config()["transform_output"])
        if asked == "pandas" and hasattr(X, "iloc"):
            import pandas as pd

            # Before 1.7.2, scikit-learn numbers the rows of a Series afresh, then joins columns by label.
            return pd.DataFrame(features, index=X.index, columns=self.get_feature_names_out())
        return features

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The ranges, such as <70, 70-180 and >=181."""
        check_is_fitted(self)
        labels = self.result_.labels
        return np.array(labels[:-1] if self.drop_top else labels, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _cohort(X: Any, unit: str | None, epoch_seconds: float | None) -> Cohort:
    if isinstance(X, Cohort):
        return X
    samples = _samples(X)
    cohort = Cohort.from_arrays(samples, unit=unit, epoch_seconds=epoch_seconds)
    if len(cohort) < len(samples):
        row = min(set(range(len(samples))) - {int(name) - 1 for name in cohort.ids})
        raise CutwiseError(
            f"Row {row} of X has no readings, so it has no time in range. Drop it from X and y."
        )
    return cohort


def _samples(X: Any) -> list[Any]:
    """The readings of each row. Labels of rows are not used: they need not be unique."""
    if hasattr(X, "tocsr"):
        raise CutwiseError("X is sparse, which leaves open whether a zero is a reading. Give dense arrays.")
    if hasattr(X, "keys") and not hasattr(X, "shape"):
        raise CutwiseError("X is a mapping, which scikit-learn cannot split by row. Give list(X.values()).")
    if "id" in [str(name).lower() for name in getattr(X, "columns", ())]:
        raise CutwiseError(
            "X has a column of ids, which would be taken for readings. Give one row for each subject, "
            "with only its readings."
        )
    rows = X if isinstance(X, list | tuple | np.ndarray) else np.asarray(X)
    if getattr(rows, "ndim", 1) == 0:
        raise CutwiseError("X must have one item for each subject: a list, an array, a Series or a table.")
    if getattr(rows, "shape", ())[1:] == (1,) and len(rows) and np.ndim(rows[0][0]):
        return [row[0] for row in rows]
    return list(rows)
