"""Simulated glucose with heart rate and steps, and direct counts that use no part of cutwise."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

START = datetime(2024, 3, 14)


def times(count, seconds=300, start=START):
    return [start + timedelta(seconds=seconds * at) for at in range(count)]


def study(subjects=4, count=576, seed=0):
    """Every five minutes, from midnight on a Thursday."""
    random, parts = np.random.default_rng(seed), []
    for number in range(subjects):
        effort = random.normal(size=count)
        parts.append(
            pl.DataFrame(
                {
                    "id": f"p{number}",
                    "time": times(count),
                    "gl": np.rint(np.exp(random.normal(4.7 + 0.1 * number, 0.25, count) + 0.1 * effort)).clip(
                        45, 390
                    ),
                    "heart_rate": np.rint(75 + 3 * number + 10 * effort),
                    "steps": np.rint(random.exponential(40, count) * (effort > 0)),
                }
            )
        )
    return pl.concat(parts)


def by_the_minute(table, column="heart_rate"):
    """Five different readings for each, whose mean (for steps, whose sum) it is."""
    parts = []
    for minute, change in enumerate((-3, 1, 4, -4, 2)):
        value = pl.col(column) + change
        if column == "steps":
            value = pl.col(column) // 5 + (pl.col(column) % 5 > minute)
        parts.append(table.select("id", pl.col("time") + timedelta(minutes=minute), value))
    return pl.concat(parts).sort("id", "time")


def counted(table, thresholds, keys=("id",), weight=None):
    """Each subject's share of the rows in each cell."""
    (first, rows), (second, columns) = thresholds.items()
    grids = []
    for part in table.drop_nulls([first, second]).partition_by(keys, maintain_order=True):
        edges = [[-np.inf, *cuts, np.inf] for cuts in (rows, columns)]
        grid = np.histogram2d(part[first], part[second], edges, weights=weight and part[weight])[0]
        grids.append(grid / grid.sum())
    return np.array(grids)


def saved(table, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    table.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return path


def lost(found, signal=None):
    """The counts of what was left out, by reason."""
    rows = found.left_out().filter(pl.col("signal").eq_missing(signal), pl.col("count") > 0)
    return dict(rows.group_by("reason").agg(pl.sum("count")).rows())
