"""A small simulated study that the tests of comparisons, plots and reports share."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl

import cutwise as cw
from cutwise.cohort import designed
from cutwise.cohort.design import Design
from cutwise.simulation.glucose import simulate_glucose


@cache
def frames():
    readings, subjects = simulate_glucose(subjects=60, days=2, seed=3)
    random = np.random.default_rng(3)
    return readings, subjects.with_columns(
        site=pl.Series(["north", "south", "west"] * 20),
        months=np.ceil(random.exponential(4000 / subjects["hba1c"].fill_null(6).to_numpy() ** 3)),
        died=(random.random(60) < 0.7) * 1,
        weight=random.integers(1, 5, 60),
        stratum=np.arange(60) % 5,
        cluster=np.arange(60) // 15,
    )


@cache
def samples():
    return {rows["id"][0]: rows["gl"].to_numpy() for rows in frames()[0].partition_by("id")}


@cache
def cohort():
    return cw.Cohort.from_arrays(samples(), unit="mg/dL")


def subjects():
    return frames()[1]


def in_periods(samples, by, order):
    """A cohort from readings by id and period."""
    ids, periods = zip(*samples, strict=True)
    flat = replace(cw.Cohort.from_arrays(samples.values()), ids=ids)
    return designed(flat, Design(by=by, periods=periods, period_order=tuple(order)))


def write(folder, *, ids=None, count=60):
    """The files of the first `count` subjects, with some ids replaced."""
    kept = subjects()["id"].head(count).to_list()
    paths = folder / "readings.csv", folder / "subjects.csv"
    for path, table in zip(paths, frames(), strict=True):
        table = table.filter(pl.col("id").is_in(kept)).with_columns(pl.col("id").replace(ids or {}))
        table.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return paths
