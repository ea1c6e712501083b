from datetime import timedelta

import polars as pl

from cutwise.simulation.glucose import simulate_glucose

GL = pl.col("gl")


def test_the_same_seed_gives_the_same_cohort():
    first, again, other = (simulate_glucose(subjects=4, days=2, seed=seed) for seed in (0, 0, 1))
    assert first[0].equals(again[0])
    assert first[1].equals(again[1])
    assert not first[0].equals(other[0])


def test_readings_look_like_a_sensors():
    readings, subjects = simulate_glucose()
    assert readings.columns == ["id", "time", "gl"]
    assert readings["id"].unique(maintain_order=True).equals(subjects["id"])
    assert readings["gl"].is_between(40, 400).all()
    steps = readings.select(pl.col("time").diff().over("id")).drop_nulls().to_series()
    assert steps.min() == steps.median() == timedelta(minutes=5) < steps.max()
    assert readings.select(pl.corr(GL, GL.shift()).over("id").min()).item() > 0.9


def test_the_groups_are_clinically_plausible():
    readings, subjects = simulate_glucose()
    people = readings.group_by("id").agg(
        mean=GL.mean(), variation=GL.std() / GL.mean(), in_range=GL.is_between(70, 180).mean()
    )
    people = people.join(subjects, on="id")
    without, diabetes = (
        people.filter(group=name).mean().row(0, named=True) for name in ("no diabetes", "diabetes")
    )
    assert 95 < without["mean"] < 110 < 145 < diabetes["mean"] < 185
    assert 0.13 < without["variation"] < 0.2 < 0.25 < diabetes["variation"] < 0.38
    assert 0.55 < diabetes["in_range"] < 0.8 < 0.95 < without["in_range"]
    assert without["hba1c"] < 5.7 < 6.5 < diabetes["hba1c"]
    assert 0.85 < people.select(pl.corr("mean", "hba1c")).item() < 0.99
