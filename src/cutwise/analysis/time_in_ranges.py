"""Each subject's time in each range."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from cutwise.cohort import Cohort, design_of, owners_of, tally_of
from cutwise.errors import CutwiseError, notify
from cutwise.fitting.thresholds import Thresholds, resolve
from cutwise.fitting.weighting import only_weighted
from cutwise.signals.ranges import range_labels
from cutwise.signals.units import EPOCH_UNITS
from cutwise.tally import Floats

_MINUTES_A_DAY = 1440.0


def time_in_ranges(
    cohort: Cohort,
    thresholds: Thresholds,
    *,
    as_: str = "proportion",
    subjects: Any = None,
    subjects_id: str | None = None,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
) -> pl.DataFrame:
    """A row per subject: `id`, then the time in each range, from the lowest up.

    A cohort that was read with `by` has a row per subject and period, with `by` beside `id`.

    Args:
        thresholds: A list, a preset's name or a result. Each is the first value of the range above it.
        as_: "proportion" or "percent" of the readings, or "minutes" a day.
        subjects, subjects_id, survey_weights, strata, clusters: As in `fit`. Weights change no one's time,
            but subjects who have none are left out, as they are of a fit.
    """
    cohort = only_weighted(
        cohort,
        subjects=subjects,
        subjects_id=subjects_id,
        survey_weights=survey_weights,
        strata=strata,
        clusters=clusters,
    )
    values = resolve(cohort, thresholds)
    return table_of(cohort, values, times_of(cohort, values, as_))


def times_of(cohort: Cohort, thresholds: Sequence[float], as_: str) -> Floats:
    """A row per distribution, and a column per range."""
    scale, shares = checked_scale(as_), tally_of(cohort).shares(thresholds)
    if scale == "proportion":
        return shares
    # Rounded, so that 6 minutes are not written as 5.999999999999999.
    return np.round(shares * (100 if scale == "percent" else _minutes(cohort)[:, None]), 11)


def checked_scale(as_: Any) -> str:
    scale = str(as_).lower()
    if scale not in ("proportion", "percent", "minutes"):
        raise CutwiseError(f"--as (as_=) must be proportion, percent or minutes, not {as_!r}.")
    return scale


def table_of(cohort: Cohort, thresholds: Sequence[float], times: Floats) -> pl.DataFrame:
    keys = {"id": cohort.ids} if cohort.periods is None else {"id": cohort.ids, "by": cohort.periods}
    ranges = dict(zip(range_labels(thresholds, tally_of(cohort).decimals), times.T, strict=True))
    return pl.DataFrame({name: pl.Series(texts, dtype=pl.String) for name, texts in keys.items()} | ranges)


def means_of(cohort: Cohort, times: Floats) -> list[dict[str, Any]]:
    """Each range's mean over subjects and its standard error, in one row, or in one for each period."""
    # Only here, since its statistics take a second to load.
    from cutwise.analysis.sample import Sample

    sample, owners = Sample.of(cohort), owners_of(cohort)
    if count := sample.lone_clusters:
        notify(f"Strata with a single cluster ({count:,}) tend to overstate the standard errors. Merge them.")
    members: dict[str | None, list[int]] = {period: [] for period in design_of(cohort).period_order}
    for place, period in enumerate(cohort.periods or [None] * len(cohort)):
        members.setdefault(period, []).append(place)
    rows = []
    for period, places in members.items():
        if places:
            means = list(sample.means(times[places], owners[places]).rows("time"))
            row: dict[str, Any] = {} if period is None else {"by": period}
            rows.append(
                row
                | {"n_subjects": len(places)}
                | {key: [mean[key] for mean in means] for key in ("time", "se")}
            )
    return rows


def _minutes(cohort: Cohort) -> Floats:
    minutes = design_of(cohort).minutes
    if cohort.unit is None and cohort.epoch_seconds is None:
        notify(
            "The readings state no unit, so their minutes are shares of the whole window. For counts or "
            "steps, give --unit, so that only the recorded minutes count."
        )
    if minutes is None and cohort.unit not in EPOCH_UNITS and cohort.epoch_seconds is None:
        return np.full(len(cohort), _MINUTES_A_DAY)  # Arrays have no times, and so no window.
    unknown = cohort.ids if minutes is None else [cohort.ids[at] for at in np.flatnonzero(np.isnan(minutes))]
    if minutes is None or unknown:
        raise CutwiseError(
            f"The minutes a day are not known for {len(set(unknown)):,} subject(s), such as {unknown[0]!r}. "
            "They need the date and time of every reading: read them from files or a frame, and name that "
            "column with --time. Or use --as proportion or percent."
        )
    return minutes
