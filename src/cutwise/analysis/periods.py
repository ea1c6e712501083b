"""The ranges period by period, and how they change within subjects."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from cutwise.analysis.sample import SPREAD, Sample
from cutwise.analysis.threshold_sets import ThresholdSet
from cutwise.cohort import Cohort, design_of, tally_of
from cutwise.errors import notify
from cutwise.tally import Ints

_KEY = dict.fromkeys(("set", "range", "period"), pl.String)
_MEANS = {**_KEY, "n": pl.Int64, "mean": pl.Float64, **SPREAD}
_CHANGES = {**_KEY, "first": pl.String, "n": pl.Int64, "change": pl.Float64, **SPREAD, "p": pl.Float64}


def period_tables(cohort: Cohort, sample: Sample, sets: Sequence[ThresholdSet]) -> dict[str, pl.DataFrame]:
    """A change is the mean difference among the subjects that have both that period and the first."""
    owners = sample.owners
    assert owners is not None
    shares = np.hstack([tally_of(cohort).shares(each.thresholds) for each in sets])
    keys = [{"set": each.name, "range": label} for each in sets for label in each.labels]
    periods = places_by_period(cohort, owners)
    first, *later = periods
    start = np.full(len(sample), -1)
    start[owners[periods[first]]] = periods[first]
    means, changes = [], []
    for period, places in periods.items():
        found = sample.means(shares[places], owners[places]).rows("mean")
        means.append([{"period": period, "n": len(places), **row} for row in found])
    for period in later:
        paired = periods[period][start[owners[periods[period]]] >= 0]
        about = {"period": period, "first": first, "n": len(paired)}
        if len(paired):
            found = sample.means(shares[paired] - shares[start[owners[paired]]], owners[paired]).rows(
                "change", test=True
            )
            changes.append([about | row for row in found])
        else:
            changes.append([about] * len(keys))
    if lacking := int((start < 0).sum()):
        notify(
            f"{lacking:,} of {len(sample):,} subjects lack the first period, {first!r}, and so count in the "
            "periods' means but in no change."
        )
    return {
        name: pl.DataFrame([key | rows[at] for at, key in enumerate(keys) for rows in table], schema=schema)
        for name, table, schema in (("period_means", means, _MEANS), ("changes", changes, _CHANGES))
    }


def places_by_period(cohort: Cohort, owners: Ints) -> dict[str, Ints]:
    """The distributions of each period, in the periods' order."""
    design = design_of(cohort)
    assert design.periods is not None
    names = list(dict.fromkeys((*design.period_order, *design.periods)))
    place_of = {name: place for place, name in enumerate(names)}
    codes = np.array([place_of[name] for name in design.periods])
    if design.by == "day" and (days := _own_days(names, codes, owners)) is not None:
        codes, names = days, [f"day {day + 1}" for day in range(days.max() + 1)]
    order = np.argsort(codes, kind="stable")
    present, starts = np.unique(codes[order], return_index=True)
    return {names[code]: places for code, places in zip(present, np.split(order, starts[1:]), strict=True)}


def _own_days(dates: Sequence[str], codes: Ints, owners: Ints) -> Ints | None:
    """Days since each subject's first, where they start on different dates and so share no first period."""
    try:
        days = np.array([date.fromisoformat(text).toordinal() for text in dates])[codes]
    except ValueError:
        return None
    firsts = np.full(owners.max() + 1, days.max())
    np.minimum.at(firsts, owners, days)
    return days - firsts[owners] if np.ptp(firsts) else None
