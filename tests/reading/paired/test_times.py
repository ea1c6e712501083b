"""Bringing two signals to the same times."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import cutwise as cw
from cutwise.cohort import tally_of
from cutwise.reading.paired.cohorts import read_paired
from cutwise.reading.paired.options import options_of
from cutwise.reading.paired.windows import Window
from tests.analysis.joint.recordings import START, by_the_minute, counted, lost, study, times

STUDY = study(3, 288)
ONE = STUDY.filter(id="p0")
GIVEN = {"gl": (100.0, 140.0), "heart_rate": (70.0, 85.0)}
NO_PULSE, NO_GLUCOSE = "reading with no heart_rate at its time", "reading with no gl to pair with"


def joint(glucose, other=None, name="heart_rate", **options):
    data = glucose if other is None else {"gl": glucose, name: other}
    return cw.joint(data, ["gl", name], fixed={"gl": GIVEN["gl"], name: GIVEN["heart_rate"]}, **options)


def pairs(glucose, other, name="heart_rate", window=None, **options):
    """The values themselves, in order of time."""
    paired = read_paired(
        {"gl": glucose, name: other}, options_of(("gl", name), options, {}), window or Window()
    )
    return [
        tally_of(cohort).support[codes] for cohort, codes in zip(paired.cohorts, paired.codes, strict=True)
    ]


def later(table, **by):
    return table.with_columns(pl.col("time") + timedelta(**by))


def with_gaps(table, shares, seed=0):
    random = np.random.default_rng(seed)
    return table.with_columns(
        pl.when(pl.Series(random.random(len(table)) >= share)).then(name) for name, share in shares.items()
    )


@pytest.mark.parametrize("shares", [(0.1, 0.2), (0, 0.6), (0.5, 0.5), (0.93, 0)])
def test_gaps_in_either_column_leave_the_full_rows(shares):
    table = with_gaps(STUDY, dict(zip(GIVEN, shares, strict=True)))
    found, full = joint(table), len(table.drop_nulls())
    assert_allclose(found.time, counted(table, GIVEN))
    assert found.n_pairs == full
    assert [sum(lost(found, name).values()) for name in GIVEN] == [len(table) - full] * 2


def test_a_subjects_few_scattered_readings_are_no_slow_device():
    is_kept = (pl.col("id") != "p1") | pl.int_range(pl.len()).is_in([300, 390, 500])
    table = STUDY.with_columns(pl.when(is_kept).then("heart_rate"))
    assert_allclose(joint(table).time, counted(table, GIVEN))


def test_a_column_that_is_filled_every_third_row_is_the_slower_signal():
    table = ONE.with_columns(pl.when(pl.col("time").dt.minute() % 15 == 0).then("gl"))
    glucose, pulse = pairs(table, table)
    assert_allclose(glucose, ONE["gl"][::3])
    assert_allclose(pulse, ONE["heart_rate"].to_numpy().reshape(-1, 3).mean(axis=1))


@pytest.mark.parametrize("seconds", [-140, -1, 1, 150])
def test_at_equal_intervals_the_nearest_reading_is_taken(seconds):
    assert_allclose(pairs(ONE, later(ONE, seconds=seconds)), ONE.select(*GIVEN).to_numpy().T)


@pytest.mark.parametrize("name", ["heart_rate", "steps"])
def test_a_sensors_jitter_loses_no_reading(name):
    jitter = pl.Series(np.random.default_rng(0).integers(-3000, 3000, len(ONE))).cast(pl.Duration("ms"))
    assert_allclose(
        pairs(ONE.with_columns(pl.col("time") + jitter), by_the_minute(ONE, name), name)[1], ONE[name]
    )


@pytest.mark.parametrize(("align", "minutes"), [("start", 0), ("middle", 2), ("end", 4)])
def test_the_interval_may_lie_after_around_or_before_the_reading(align, minutes):
    found = pairs(later(ONE, minutes=minutes), by_the_minute(ONE), window=Window(align))
    assert_allclose(found[1], ONE["heart_rate"])


def test_irregular_readings_give_the_means_of_a_plain_loop():
    random = np.random.default_rng(1)
    seconds = np.cumsum(random.choice([5, 5, 5, 10, 15, 700], 3000, p=[0.3, 0.2, 0.2, 0.2, 0.095, 0.005]))
    values = random.integers(50, 150, len(seconds))
    pulse = pl.DataFrame(
        {"id": "p0", "time": [START + timedelta(seconds=int(s)) for s in seconds], "heart_rate": values}
    )
    windows = [values[(seconds >= start) & (seconds < start + 300)] for start in range(0, 288 * 300, 300)]
    assert_allclose(pairs(ONE, pulse)[1], [each.mean() for each in windows if len(each)])
    assert_allclose(
        pairs(ONE, pulse, window=Window(min_cover=50))[1], [w.mean() for w in windows if len(w) >= 30]
    )


def test_an_incomplete_mean_is_kept_and_counted_unless_it_is_too_thin():
    pulse = by_the_minute(ONE).filter(~pl.int_range(pl.len()).is_in([0, 5, 6, 7, 10, 11, 12, 13, 14]))
    with pytest.warns(cw.CutwiseWarning, match=r"2 mean\(s\) of heart_rate lack some .* and 1 over half"):
        found = joint(ONE, pulse)
    assert lost(found, "gl") == {NO_PULSE: 1}
    strict = joint(ONE, pulse, min_cover=50)
    assert lost(strict, "gl") == {NO_PULSE: 1, "reading with too little heart_rate for a mean": 1}
    assert lost(strict, "heart_rate") == {NO_GLUCOSE: 2}


def test_a_total_needs_every_epoch_once():
    steps = by_the_minute(ONE, "steps")
    damaged = pl.concat([steps.slice(1), steps.slice(7, 1)])
    assert_allclose(pairs(ONE, damaged, "steps")[1], ONE["steps"][2:])
    assert_allclose(pairs(ONE, damaged, "steps", drop_repeats=True)[1], ONE["steps"][1:])
    found = joint(ONE, damaged, "steps")
    assert (sum(lost(found, "gl").values()), lost(found, "steps")) == (2, {NO_GLUCOSE: 10})
    assert (found.results["steps"].epoch_seconds, found.to_dict()["signals"][1]["combined_by"]) == (
        300,
        "sum",
    )


def test_a_gap_in_the_slower_signal_gathers_no_readings():
    glucose = ONE.filter(pl.col("time").dt.hour() != 3)
    assert_allclose(pairs(glucose, by_the_minute(ONE))[1], glucose["heart_rate"])
    assert lost(joint(glucose, by_the_minute(ONE)), "heart_rate") == {NO_GLUCOSE: 60}


def test_totals_over_different_intervals_are_refused_until_they_share_an_epoch():
    glucose = STUDY.filter((pl.col("id") != "p1") | (pl.col("time").dt.minute() % 15 == 0))
    steps = by_the_minute(STUDY, "steps")
    with pytest.raises(cw.CutwiseError, match=r"300 s \(p\d\), 900 s \(p1\).*--epoch 900"):
        joint(glucose, steps, "steps")
    means, totals = pairs(glucose, steps, "steps", epoch=900)
    assert_allclose(totals, STUDY["steps"].to_numpy().reshape(-1, 3).sum(axis=1))
    assert_allclose(means[:96], ONE["gl"].to_numpy().reshape(-1, 3).mean(axis=1))


@pytest.mark.parametrize(
    ("name", "seconds", "message"), [("steps", 120, "--epoch 600"), ("vm", 60, "from their axes")]
)
def test_totals_that_do_not_add_up_are_refused(name, seconds, message):
    with pytest.raises(cw.CutwiseError, match=message):
        joint(ONE, pl.DataFrame({"id": "p0", "time": times(200, seconds), name: range(200)}), name)


def test_rounding_comes_after_the_mean():
    assert_allclose(
        pairs(ONE, by_the_minute(ONE), round_to=10)[1], np.floor(ONE["heart_rate"] / 10 + 0.5) * 10
    )


def test_single_precision_moves_no_reading_across_a_threshold():
    table = ONE.with_columns((pl.col("gl") / 18).round(1))
    found = cw.joint(table.cast({"gl": pl.Float32}), list(GIVEN), fixed={"gl": [5.6, 7.1]})
    assert_allclose(found.time, counted(table, found.thresholds))


def test_rows_without_times_are_pairs_if_they_are_full():
    assert_allclose(joint(STUDY.drop("time")).time, counted(STUDY, GIVEN))
    table = with_gaps(STUDY, {"gl": 0.1, "heart_rate": 0.1}).drop("time")
    with pytest.raises(cw.CutwiseError, match="keep only the full rows"):
        joint(table)
    assert_allclose(joint(table, where=["gl!=", "heart_rate!="]).time, counted(table, GIVEN))
    with pytest.raises(cw.CutwiseError, match="needs the times"):
        joint(STUDY.drop("time"), STUDY.drop("time"))


def autumn(table, zone):
    """The same instants, over the night in which Madrid's clocks go back. No zone is that clock."""
    instants = (pl.col("time") + (datetime(2024, 10, 26, 12) - START)).dt.replace_time_zone("UTC")
    local = instants.dt.convert_time_zone(zone or "Europe/Madrid")
    return table.with_columns(local if zone else local.dt.replace_time_zone(None))


@pytest.mark.parametrize(
    "zones", [("UTC", "Europe/Madrid"), ("Europe/Madrid", "UTC"), ("Europe/Madrid", "Asia/Tokyo")]
)
def test_instants_pair_whatever_their_zones_and_hours_are_the_wearers(zones):
    glucose, pulse = autumn(ONE, zones[0]), autumn(by_the_minute(ONE), zones[1])
    assert_allclose(pairs(glucose, pulse)[1], ONE["heart_rate"])
    night = autumn(ONE, None).filter(pl.col("time").dt.hour() < 6)
    assert len(night) == 7 * 12
    assert_allclose(pairs(glucose, pulse, hours="night")[1], night["heart_rate"])


def test_utc_beside_a_wall_clock_needs_the_zone_and_the_repeated_hour_is_left_out():
    rising = ONE.with_columns(pl.col("heart_rate") + pl.int_range(pl.len()) / 1000)
    glucose, pulse = autumn(rising, None), autumn(by_the_minute(rising), "UTC")
    with pytest.raises(cw.CutwiseError, match=r"heart_rate are in UTC.*--timezone"):
        joint(glucose, pulse)
    found = joint(glucose, pulse, timezone="Europe/Madrid")
    assert_allclose(found.time, counted(glucose.filter(pl.col("time").dt.hour() != 2), GIVEN))
    assert lost(found, "gl") == {"reading at a time that occurs twice": 24}
    bare = pulse.with_columns(pl.col("time").dt.replace_time_zone(None))
    told = joint(glucose, bare, timezone="Europe/Madrid", times_in_utc={"heart_rate": True})
    assert told.table.equals(found.table)


def test_in_one_table_the_repeated_hour_keeps_its_rows():
    table = autumn(ONE, None).with_columns(pl.when(pl.int_range(pl.len()) != 3).then("gl"))
    found = joint(table)
    assert found.n_pairs == 287
    assert_allclose(found.time, counted(table, GIVEN))


def test_subjects_with_one_signal_or_no_common_time_are_counted():
    table = study(5, 288)
    pulse = pl.concat(
        [table.filter(pl.col("id").is_in(["p0", "p1", "p4"])), later(table.filter(id="p2"), days=9)]
    )
    found = joint(table.filter(pl.col("id") != "p4"), pulse)
    assert found.table["id"].to_list() == ["p0", "p1"]
    assert lost(found, "gl") == {"reading of a subject with no heart_rate": 288, NO_PULSE: 288}
    assert lost(found, "heart_rate") == {"reading of a subject with no gl": 288, NO_GLUCOSE: 288}
    for part in ("only gl: p3.", "only heart_rate: p4.", "no pair of readings left: p2."):
        assert part in " ".join(found.notices)


@pytest.mark.parametrize(
    ("pulse", "message"),
    [
        (later(STUDY, days=30), "heart_rate runs from 2024-04-13 00:00"),
        (STUDY.with_columns(pl.col("id").str.to_uppercase()), "gl has 'p0'.*heart_rate has 'P0'"),
        (STUDY.with_columns(pl.col("time") - START), "only counted from some start"),
    ],
)
def test_signals_that_never_meet_are_refused(pulse, message):
    with pytest.raises(cw.CutwiseError, match=message):
        joint(STUDY, pulse)
