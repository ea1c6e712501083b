"""What goes with moving time from the reference range to each other range."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from cutwise.analysis.sample import Estimates
from cutwise.analysis.threshold_sets import ThresholdSet
from cutwise.tally import Floats, Ints

if TYPE_CHECKING:
    from cutwise.analysis.compare import Comparison

STEP = 0.1
# Below this, design-based 95% intervals covered as little as 76% in simulations on nhanes2005.
FEW_SUBJECTS = 5
NAMES = {"linear": "difference", "logistic": "odds ratio", "cox": "hazard ratio"}

_KEY = dict.fromkeys(("outcome", "set", "range"), pl.String)
EFFECTS = {
    **_KEY,
    "reference": pl.String,
    **dict.fromkeys(("estimate", "se", "low", "high", "p"), pl.Float64),
}
STEPS = {**_KEY, "step": pl.Float64, "subjects": pl.Int64}

_ROUND_STEPS = [STEP, *(float(f"{digit}e-{power}") for power in range(2, 10) for digit in (5, 1))]


def effect_rows(
    outcome: str, each: ThresholdSet, shares: Floats, found: Estimates, subjects: Ints
) -> list[dict[str, Any]]:
    """For both `EFFECTS` and `STEPS`. `found` begins with the coefficients of the model's `shares`."""
    labels = [label for place, label in enumerate(each.labels) if place != each.reference]
    size = len(labels)
    scaled = Estimates(found.values[:size] * STEP, found.errors[:size] * STEP, found.df)
    key = {"outcome": outcome, "set": each.name, "reference": each.labels[each.reference]}
    return [
        {**key, "range": label, **row, "step": step_for(column), "subjects": count}
        for label, column, count, row in zip(
            labels, shares.T, subjects, scaled.rows("estimate", test=True), strict=True
        )
    ]


def subjects_behind(predictors: Floats, size: int, weights: Floats | None) -> Ints:
    """How many subjects each of the first `size` coefficients rests on.

    Without weights, those who enter the range. A design-based error is estimated from the subjects' pulls
    on the coefficient, so with weights it is the number of equal pulls that would estimate it as well.
    """
    counts = np.count_nonzero(predictors[:, :size], axis=0)
    if weights is None:
        return np.asarray(counts)
    roots = np.sqrt(weights / weights.mean())[:, None]
    centred = roots * (predictors - np.average(predictors, axis=0, weights=weights))
    lengths = np.linalg.norm(centred, axis=0)
    pulls = (roots * np.linalg.pinv(centred / np.where(lengths, lengths, 1), rcond=1e-9)[:size].T) ** 2
    effective = pulls.sum(axis=0) ** 2 / np.maximum((pulls**2).sum(axis=0), 1e-300)
    return np.asarray(np.minimum(counts, np.maximum(effective, 1)).astype(np.int64))


def step_for(shares: Floats) -> float:
    """The largest round step that the middle 95% of subjects span, so that no outlier vouches for it."""
    low, high = np.quantile(shares, [0.025, 0.975])
    span = high - low or np.ptp(shares)
    return next((step for step in _ROUND_STEPS if step <= span * (1 + 1e-9)), STEP)


@dataclass(frozen=True)
class Shown:
    """An effect as people see it: for its own `step`, and as a ratio unless the model is linear."""

    set: str
    range: str
    reference: str
    step: float
    subjects: int
    value: float | None
    low: float | None
    high: float | None
    p: float | None

    @property
    def rests_on_few(self) -> bool:
        return self.value is not None and self.subjects < FEW_SUBJECTS


def shown(comparison: "Comparison", outcome: str) -> list[Shown]:
    tables = comparison.tables
    effects, steps = tables["effects"], tables["effect_steps"]
    kind = tables["outcomes"].filter(outcome=outcome)["model"].item()

    def scaled(value: float | None, step: float) -> float | None:
        if value is None:
            return None
        value *= step / STEP
        return value if kind == "linear" else float(np.exp(np.clip(value, -700, 700)))

    return [
        Shown(
            **{name: row[name] for name in ("set", "range", "reference", "step", "subjects", "p")},
            value=scaled(row["estimate"], row["step"]),
            low=scaled(row["low"], row["step"]),
            high=scaled(row["high"], row["step"]),
        )
        for row in effects.join(steps, on=list(_KEY), maintain_order="left")
        .filter(outcome=outcome)
        .to_dicts()
    ]
