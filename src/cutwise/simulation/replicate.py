"""One replicate of the paper's study: its data, and every fit to them, with the authors' seeds."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from cutwise.cohort import Cohort
from cutwise.errors import CutwiseWarning
from cutwise.fitting import Result, evaluate, fit
from cutwise.simulation.mixtures import LIMITS, TRUE_THRESHOLDS, simulate

METHODS = ("oracle", "auto", "de", "sa", "ss", "paa", "naive")
CANDIDATES = range(40, 401, 2)

_FIRST_SEED = 20241225
# By setting, loss and k.
_EVOLUTION_SEEDS = {
    (1, "L1", 3): 0,
    (1, "L2", 3): 200,
    (2, "L1", 3): 1000,
    (2, "L2", 3): 2000,
    (2, "L2", 2): 20000,
}


class Replicate(NamedTuple):
    setting: int
    subjects: int
    noise: float
    number: int

    @property
    def seed(self) -> int:
        return _FIRST_SEED + self.number + round(1000 * self.noise) + 50_000 * (self.setting - 1)

    def cohort(self) -> Cohort:
        return simulate(setting=self.setting, noise=self.noise, subjects=self.subjects, seed=self.seed)


class Column(NamedTuple):
    """What is fitted. PAA has no loss."""

    loss: str | None
    method: str
    k: int


class Outcome(NamedTuple):
    """`thresholds` are in rising order, but for SS in the order of selection."""

    thresholds: tuple[float, ...]
    value: float | None
    converged: bool | None = None


def table_columns(setting: int, methods: Sequence[str]) -> list[Column]:
    """In Setting 2, only two thresholds tell subjects apart."""
    apart = 3 if setting == 1 else 2
    scored = [method for method in METHODS if method in methods and method != "paa"]
    columns = [Column(loss, method, k) for loss, k in (("L1", 3), ("L2", apart)) for method in scored]
    return columns + [Column(None, "paa", apart)] * ("paa" in methods)


def all_columns(setting: int, methods: Sequence[str]) -> list[Column]:
    """Those of the tables, and those of the paper's figure of a third threshold that is not needed."""
    extra = [Column("L2", method, 3) for method in ("auto", "de", "sa") if method in methods and setting == 2]
    return table_columns(setting, methods) + extra


def run(piece: tuple[Replicate, list[Column]]) -> dict[Column, Outcome]:
    replicate, columns = piece
    with warnings.catch_warnings():
        # An idle threshold is an outcome here, and convergence is recorded.
        warnings.simplefilter("ignore", CutwiseWarning)
        return dict(_outcomes(replicate, columns))


def _outcomes(replicate: Replicate, columns: list[Column]) -> Iterator[tuple[Column, Outcome]]:
    cohort = replicate.cohort()
    results: dict[Column, Result] = {}
    for column in columns:
        loss, method, k = column
        if method == "oracle":
            yield column, Outcome(TRUE_THRESHOLDS[:k], evaluate(cohort, TRUE_THRESHOLDS[:k], loss=loss))
        elif method == "sa" and (further := results.get(column._replace(k=k - 1))):
            thresholds = tuple(sorted((*further.thresholds, further.path[-1]["threshold"])))
            yield column, Outcome(thresholds, evaluate(cohort, thresholds, loss=loss))
        else:
            result = results[column] = fit(cohort, k, loss=loss or "L1", **_options(replicate, column))
            in_order = (
                tuple(step["threshold"] for step in result.path) if method == "ss" else result.thresholds
            )
            yield column, Outcome(in_order, result.loss if loss else None, result.converged)


def _options(replicate: Replicate, column: Column) -> dict[str, Any]:
    if column.method == "de":
        seed = replicate.number + _EVOLUTION_SEEDS[replicate.setting, str(column.loss), column.k]
        return {"method": "de", "bounds": LIMITS, "seed": seed}
    return {
        "method": column.method,
        "candidates": CANDIDATES if column.method in ("sa", "ss", "paa") else None,
    }
