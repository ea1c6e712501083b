"""Thresholds for each group, and how well each range tells the groups apart."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl

from cutwise.analysis.association import holm, kruskal_wallis, logistic_rule, mid_ranks
from cutwise.analysis.models import Response, fit_model
from cutwise.analysis.sample import SPREAD, Sample
from cutwise.analysis.subjects import Variable, complete
from cutwise.analysis.threshold_sets import ThresholdSet, loss_like, settings_of
from cutwise.cohort import Cohort, taken
from cutwise.errors import CutwiseError, held_notices, notify
from cutwise.fitting import Result, fit
from cutwise.fitting.thresholds import resolve
from cutwise.runtime import progress
from cutwise.tally import Floats, Ints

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


def fit_each_group(
    cohort: Cohort, sample: Sample, group: Variable, common: Result, reference: str | None
) -> pl.DataFrame:
    """Each group's own thresholds, by the settings of `common`, and its loss under the other sets."""
    published = resolve(cohort, reference) if reference else None
    rows = []
    with progress.task("Fitting each group", len(group.levels)) as fitting:
        for code, level in enumerate(group.levels):
            members = taken(cohort, sample.distributions_of(group.values == code))
            row: dict[str, Any] = {"group": level, "n": members.n_subjects}
            try:
                with held_notices() as notices:
                    row["common_loss"] = loss_like(common, members, common.thresholds)
                    row["reference_loss"] = loss_like(common, members, published) if published else None
                    own = fit(members, **settings_of(common))
                row |= {"thresholds": list(own.thresholds), "loss": own.loss, "optimal": own.optimal}
                # Without the group's name, they would seem to be about the whole cohort.
                for notice in notices:
                    notify(f"In the group {level!r}: {notice}")
            except CutwiseError as error:
                notify(f"The group {level!r} has no thresholds of its own. {error}")
            rows.append(row)
            fitting.advance()
    return pl.DataFrame(rows, schema=_FITS)


def group_tables(sets: Sequence[ThresholdSet], group: Variable, sample: Sample) -> dict[str, pl.DataFrame]:
    """For each range: the groups' mean time, a test across all groups, and a rule for each pair of them."""
    members = {level: np.flatnonzero(group.values == code) for code, level in enumerate(group.levels)}
    means, differences, rules = [], [], []
    with progress.task("Comparing the groups", len(sets)) as comparing:
        for each in sets:
            rows: list[dict[str, Any]] = []
            found = {
                level: sample.means(each.shares[part], part).rows("mean") for level, part in members.items()
            }
            for label, shares in zip(each.labels, each.shares.T, strict=True):
                key = {"set": each.name, "range": label}
                means += [{**key, "group": level, **next(own)} for level, own in found.items()]
                pairs = _rules(shares, members, sample)
                rules += [key | pair for pair in pairs]
                if sample.survey:
                    statistic, p = _design_based_ranks(shares, group, sample) or (None, None)
                else:
                    statistic, p = kruskal_wallis([shares[part] for part in members.values()]) or (None, None)
                rows.append({**key, "auc": np.mean([pair["auc"] for pair in pairs]), "h": statistic, "p": p})
            adjusted = holm([row["p"] for row in rows])
            differences += [{**row, "p_holm": p} for row, p in zip(rows, adjusted, strict=True)]
            comparing.advance()
    return {
        "group_means": pl.DataFrame(means, schema=_MEANS | (SPREAD if sample.survey else {})),
        "differences": pl.DataFrame(differences, schema=_DIFFERENCES),
        "discrimination": pl.DataFrame(rules, schema=_RULES),
    }


def _design_based_ranks(shares: Floats, group: Variable, sample: Sample) -> tuple[float, float] | None:
    """Lumley and Scott's Kruskal-Wallis test, of the groups' mean ranks in the population."""
    used = complete([group])
    weights = sample.weights_of(used)
    response = Response("linear", mid_ranks(shares[used], shares[used], weights), weights=weights)
    # A group within one cluster would seem to have no sampling error.
    if not response.can_be_fitted or not all(
        sample.df(group.values == code) for code in range(len(group.levels))
    ):
        return None
    model = fit_model(group.predictors()[used], response)
    return sample.wald_test(model, model.is_determined, used)


def _rules(shares: Floats, members: Mapping[str, Ints], sample: Sample) -> list[dict[str, Any]]:
    rows = []
    for pair in combinations(members, 2):
        first, second = (members[level] for level in pair)
        rule = logistic_rule(
            shares[first], shares[second], sample.weights_of(np.concatenate((first, second)))
        )
        higher_in = None if rule.higher is None else pair[rule.higher]
        rows.append({"first": pair[0], "second": pair[1], "higher_in": higher_in, **vars(rule)})
    return rows
