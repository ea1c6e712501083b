"""Each subject's share of readings in each range."""

import polars as pl

from cutwise.cohort import Cohort, tally_of
from cutwise.fitting.thresholds import Thresholds, resolve
from cutwise.signals.ranges import range_labels


def time_in_ranges(cohort: Cohort, thresholds: Thresholds) -> pl.DataFrame:
    """A row per subject: `id`, then the proportion of readings in each range, from the lowest up.

    `thresholds` is a list, a preset's name or a result. Each is the first value of the range above it.
    """
    values = resolve(cohort, thresholds)
    tally = tally_of(cohort)
    columns = dict(zip(range_labels(values, tally.decimals), tally.shares(values).T, strict=True))
    return pl.DataFrame({"id": pl.Series(cohort.ids, dtype=pl.String), **columns})
