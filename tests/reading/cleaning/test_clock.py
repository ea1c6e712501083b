"""Hours, periods, time weights and valid days, against what filtering or splitting a frame gives."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest

import cutwise as cw
from cutwise.cohort import design_of, tally_of
from cutwise.reading.sources import size_limits
from tests.reading.files import clarity, lost, only, readings, said, stamps, write

FRIDAY = datetime(2024, 3, 15, 9)
TIME = pl.col("time")


def study(column="gl", days=16, minutes=30):
    random = np.random.default_rng(0)
    size = days * 1440 // minutes
    return pl.concat(
        pl.DataFrame(
            {
                "id": name,
                "time": stamps(size, minutes, FRIDAY + timedelta(days=start)),
                column: random.integers(50, 300, size),
                "visit": ["screening"] * 100 + ["end"] * (size - 100),
            }
        )
        for start, name in enumerate("bac")
    )


def by_period(cohort):
    tally = tally_of(cohort)
    keys = zip(cohort.ids, cohort.periods, strict=True)
    return {key: np.repeat(*tally.subject(place)).tolist() for place, key in enumerate(keys)}


@pytest.mark.parametrize(
    ("hours", "kept"),
    [
        ("night", TIME.dt.hour() < 6),
        ("day", TIME.dt.hour() >= 6),
        ("22:00-06:00", (TIME.dt.hour() >= 22) | (TIME.dt.hour() < 6)),
        ("9:30-10", (TIME.dt.hour() == 9) & (TIME.dt.minute() >= 30)),
        ("18:00-00:00", TIME.dt.hour() >= 18),
    ],
)
def test_hours(hours, kept):
    frame = study()
    cohort = cw.Cohort.from_frame(frame, hours=hours)
    assert readings(cohort) == readings(cw.Cohort.from_frame(frame.filter(kept)))
    assert sum(lost(cohort).values()) == len(frame.filter(~kept))
    assert set(design_of(cohort).minutes) == {1440 * len(frame.filter(kept)) / len(frame)}


@pytest.mark.parametrize("hours", ["evening", "6-6", "25:00-03:00", "22:60-1", ""])
def test_a_window_that_makes_no_sense(hours):
    with pytest.raises(cw.CutwiseError, match="--hours must be"):
        cw.Cohort.from_frame(study(), hours=hours)


def test_wear_is_judged_before_the_window():
    assert cw.Cohort.from_frame(study(), hours="night", wear="consensus").n_subjects == 3


@pytest.mark.parametrize("rows", [2**20, 150])
@pytest.mark.parametrize(
    ("by", "period", "first"),
    [
        ("day", TIME.dt.date(), "2024-03-15"),
        ("week", (TIME.dt.date() - TIME.dt.date().min().over("id")).dt.total_days() // 7 + 1, "1"),
        (
            "weekend",
            pl.when(TIME.dt.weekday() > 5).then(pl.lit("weekend")).otherwise(pl.lit("weekday")),
            "weekday",
        ),
        ("visit", pl.col("visit"), "screening"),
    ],
)
def test_periods(by, period, first, rows, monkeypatch):
    monkeypatch.setattr(size_limits, "BATCH_ROWS", rows)
    frame = study().with_columns(gl=pl.when(pl.col("gl") % 50 > 0).then("gl"))
    cohort = cw.Cohort.from_frame(frame, by=by)
    groups = frame.with_columns(period=period.cast(pl.String)).drop_nulls().group_by("id", "period")
    assert by_period(cohort) == {key: sorted(part["gl"]) for key, part in groups}
    assert (cohort.n_subjects, cohort.ids[0], cohort.periods[0]) == (3, "b", first)
    assert design_of(cohort).period_order[0] == first
    assert lost(cohort) == {"missing value": frame["gl"].null_count()}
    assert cohort.inspect()["left_out"].sum() == frame["gl"].null_count()


def test_a_subject_that_a_rule_removes_is_counted_once_under_periods():
    frame = study().filter((pl.col("id") != "a") | (FRIDAY + timedelta(days=3) > TIME))
    cohort = cw.Cohort.from_frame(frame, by="day", wear="consensus")
    assert set(cohort.ids) == {"b", "c"}
    assert cohort.left_out().select("id", "count").rows() == [("a", 96), ("a", 0)]


def test_visits_in_folders(tmp_path):
    for folder, day, values in (("start", 0, [100, 101]), ("end", 90, [120, 121])):
        write(tmp_path / folder / "p1.csv", clarity(values, FRIDAY + timedelta(days=day)))
    cohort = cw.read(tmp_path, by="folder")
    assert list(by_period(cohort).items()) == [(("p1", "start"), [100, 101]), (("p1", "end"), [120, 121])]


def test_a_column_named_like_a_period_is_pointed_out():
    frame = study().rename({"visit": "day"})
    assert said(cw.Cohort.from_frame(frame, by="day"), "--by column:day")
    assert set(cw.Cohort.from_frame(frame, by="column:day").periods) == {"screening", "end"}


def spelled(frame, how):
    local = frame["time"].dt.replace_time_zone("Asia/Kolkata")
    instants = local.dt.convert_time_zone("UTC")
    times = {
        "offset": local.dt.to_string("%FT%T%:z"),
        "named": local.dt.to_string("%F %T%.6f%z [Asia/Kolkata]"),
        "GMT": local.dt.to_string("%d-%m-%Y %H:%M GMT+5:30"),
        "zoned": local,
        "Z": instants.dt.to_string("%FT%TZ"),
        "Unix": instants.dt.epoch("s"),
        "bare": instants.dt.replace_time_zone(None),
    }
    if how == "pandas":
        fixed = timezone(timedelta(hours=5, minutes=30))
        return frame.to_pandas().assign(time=lambda table: pd.to_datetime(table.time).dt.tz_localize(fixed))
    return frame.with_columns(time=times[how])


@pytest.mark.parametrize("how", ["offset", "named", "GMT", "zoned", "pandas", "Z", "Unix", "bare"])
def test_days_and_hours_are_the_wearers(how):
    options, zone = {"by": "day", "hours": "22:00-06:00"}, {}
    if how in ("Z", "Unix", "bare"):
        zone = {"timezone": "Asia/Kolkata", "times_in_utc": how == "bare"}
        given = {"timezone": "Asia/Kolkata"} if how == "bare" else {}
        unaided = cw.Cohort.from_frame(spelled(study(), how), **options, **given)
        assert said(unaided, "--times-in-utc" if how == "bare" else "--timezone")
    cohort = cw.Cohort.from_frame(spelled(study(), how), **options, **zone)
    assert by_period(cohort) == by_period(cw.Cohort.from_frame(study(), **options))
    assert not said(cohort, "--timezone")
    assert cohort.inspect()["first"][0] == datetime(2024, 3, 15, 16, 30)


def test_an_unknown_zone():
    with pytest.raises(cw.CutwiseError, match="Did you mean Europe/Paris"):
        cw.Cohort.from_frame(study(), timezone="Europe/Pariss")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"hours": "night"}, "needs the time"), ({"by": "day"}, "needs the time"), ({"by": "arm"}, "no column")],
)
def test_what_needs_times_or_a_column(options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        cw.Cohort.from_frame(study().drop("time"), **options)


def test_dates_alone_have_no_hours():
    with pytest.raises(cw.CutwiseError, match="time of day"):
        cw.Cohort.from_frame(study().with_columns(TIME.dt.date()), hours="night")


def test_a_reading_stands_for_its_interval_and_a_gap_for_nothing():
    slow = [time for step, time in enumerate(stamps(40, 15, FRIDAY)) if step not in (20, 21)]
    fast = [time for step, time in enumerate(stamps(60, 5, FRIDAY + timedelta(days=1))) if step != 30]
    frame = pl.DataFrame({"id": "a", "time": slow + fast, "gl": [200] * 38 + [100] * 59})
    assert said(cw.Cohort.from_frame(frame), "--time-weighted")
    cohort = cw.Cohort.from_frame(frame, time_weighted=True)
    assert only(cohort) == [100] * 59 + [200] * 3 * 38
    assert (cohort.n_readings, cohort.inspect()["n"][0], said(cohort, "--time-weighted")) == (97, 97, False)


def test_valid_days_and_minutes_of_steps():
    frame = study("steps", days=4, minutes=1).filter((pl.col("id") != "c") | (TIME.dt.day() == 18))
    cohort = cw.Cohort.from_frame(frame, value="steps", min_hours=10, min_days=2)
    valid = frame.filter(pl.len().over("id", TIME.dt.date()) >= 600, pl.col("id") != "c")
    assert readings(cohort) == readings(cw.Cohort.from_frame(valid, value="steps"))
    assert design_of(cohort).minutes.tolist() == [(15 + 3 * 24) * 60 / 4] * 2
    assert design_of(cohort).wear == "days with at least 10 hours of readings, at least 2 valid days"
