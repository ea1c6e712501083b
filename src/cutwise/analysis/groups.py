"""Thresholds for each group, and how well each range tells the groups apart."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import combinations, compress
from typing import Any

import numpy as np
import polars as pl

from cutwise.analysis.association import holm, kruskal_wallis, logistic_rule
from cutwise.analysis.subjects import Variable
from cutwise.analysis.threshold_sets import ThresholdSet, loss_like, settings_of
from cutwise.cohort import Cohort
from cutwise.errors import CutwiseError, CutwiseWarning, notify
from cutwise.fitting import Result, fit
from cutwise.fitting.thresholds import resolve
from cutwise.runtime import progress
from cutwise.tally import Floats

_RANGE = {"set": pl.String, "range": pl.String}
_FITS: dict[str, Any] = {
    "group": pl.String,
    "n": pl.Int64,
    "thresholds": pl.List(pl.Float64),
    "loss": pl.Float64,
    "optimal": pl.Boolean,
    "common_loss": pl.Float64,
    "reference_loss": pl.Float64,
}
_MEANS = {**_RANGE, "group": pl.String, "mean": pl.Float64}
_DIFFERENCES = {**_RANGE, **dict.fromkeys(("auc", "h", "p", "p_holm"), pl.Float64)}
_RULES = {
    **_RANGE,
    **dict.fromkeys(("first", "second", "higher_in"), pl.String),
    **dict.fromkeys(("boundary", "accuracy", "auc"), pl.Float64),
    "separation": pl.String,
}


def fit_each_group(cohort: Cohort, group: Variable, common: Result, reference: str | None) -> pl.DataFrame:
    """Each group's own thresholds, by the settings of `common`, and its loss under the other sets."""
    published = resolve(cohort, reference) if reference else None
    rows = []
    with progress.task("Fitting each group", len(group.levels)) as fitting:
        for code, level in enumerate(group.levels):
            members = cohort.subset(compress(cohort.ids, group.values == code))
            row: dict[str, Any] = {"group": level, "n": len(members)}
            try:
                with _notices_about(level):
                    row["common_loss"] = loss_like(common, members, common.thresholds)
                    row["reference_loss"] = loss_like(common, members, published) if published else None
                    own = fit(members, **settings_of(common))
                row |= {"thresholds": list(own.thresholds), "loss": own.loss, "optimal": own.optimal}
            except CutwiseError as error:
                notify(f"The group {level!r} has no thresholds of its own. {error}")
            rows.append(row)
            fitting.advance()
    return pl.DataFrame(rows, schema=_FITS)


@contextmanager
def _notices_about(group: str) -> Iterator[None]:
    """Name the group in the notices of its fit, which would otherwise seem to be about the whole cohort."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CutwiseWarning)
        yield
    for notice in caught:
        notify(f"In the group {group!r}: {notice.message}")


def group_tables(sets: Sequence[ThresholdSet], group: Variable) -> dict[str, pl.DataFrame]:
    """For each range: the groups' mean time, a test across all groups, and a rule for each pair of them."""
    means, differences, rules = [], [], []
    with progress.task("Comparing the groups", len(sets)) as comparing:
        for each in sets:
            rows: list[dict[str, Any]] = []
            for label, shares in zip(each.labels, each.shares.T, strict=True):
                key = {"set": each.name, "range": label}
                parts = {level: shares[group.values == code] for code, level in enumerate(group.levels)}
                means += [{**key, "group": level, "mean": part.mean()} for level, part in parts.items()]
                pairs = _rules(parts)
                rules += [key | pair for pair in pairs]
                statistic, p = kruskal_wallis(list(parts.values())) or (None, None)
                rows.append({**key, "auc": np.mean([pair["auc"] for pair in pairs]), "h": statistic, "p": p})
            adjusted = holm([row["p"] for row in rows])
            differences += [{**row, "p_holm": p} for row, p in zip(rows, adjusted, strict=True)]
            comparing.advance()
    return {
        "group_means": pl.DataFrame(means, schema=_MEANS),
        "differences": pl.DataFrame(differences, schema=_DIFFERENCES),
        "discrimination": pl.DataFrame(rules, schema=_RULES),
    }


def _rules(parts: Mapping[str, Floats]) -> list[dict[str, Any]]:
    rows = []
    for pair in combinations(parts, 2):
        rule = logistic_rule(parts[pair[0]], parts[pair[1]])
        higher_in = None if rule.higher is None else pair[rule.higher]
        rows.append({"first": pair[0], "second": pair[1], "higher_in": higher_in, **vars(rule)})
    return rows
