"""Wear rules, repeats and epochs, against the rules written out the slow way."""

from datetime import datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cutwise as cw
from cutwise.reading.cleaning import nonwear
from tests.reading.files import SAMPLES, lost, only, readings, said
from tests.support import shared

MIDNIGHT = np.datetime64(datetime(2024, 1, 1), "ms")
DAY = 288


def recording(steps, values=100, name="a", column="gl", seconds=300):
    times = MIDNIGHT + np.asarray(steps) * seconds * 1000
    return pl.DataFrame({"id": name, "time": times, column: values})


def counts(values, name="a", seconds=60):
    return recording(np.arange(len(values)), np.asarray(values), name, "counts", seconds)


def troiano_by_hand(minutes):
    off, start = np.zeros(len(minutes), dtype=bool), 0
    while start < len(minutes):
        last_zero = end = start
        while (
            minutes[start] == 0
            and end < len(minutes)
            and minutes[end] <= 100
            and end - last_zero <= 2 + (minutes[end] == 0)
        ):
            last_zero = end if minutes[end] == 0 else last_zero
            end += 1
        off[start : last_zero + 1] = last_zero + 1 - start >= 60
        start = last_zero + 1
    return off


def choi_by_hand(minutes):
    text = "".join("x" if count else "0" for count in minutes)
    still = list(text)
    for place in range(30, len(text)):
        for spike in ("x", "xx"):
            if text.startswith("0" * 30 + spike + "0" * 30, place - 30):
                still[place : place + len(spike)] = "0" * len(spike)
    marked = "x".join(run.replace("0", "1") if len(run) >= 90 else run for run in "".join(still).split("x"))
    return np.array(list(marked)) == "1"


RUNS = st.lists(
    st.tuples(
        st.sampled_from([0, 1, 29, 30, 31, 58, 59, 60, 89, 90]),
        st.lists(st.sampled_from([1, 100, 101]), max_size=3),
    ),
    min_size=1,
    max_size=6,
).map(
    lambda runs: np.array(
        [count for zeros, others in runs for count in [0] * zeros + others] or [0], dtype=float
    )
)


@given(RUNS, RUNS)
def test_non_wear_follows_the_definitions_and_stops_at_a_gap(first, second):
    both = np.concatenate((first, second))
    is_start = np.isin(np.arange(len(both)), (0, len(first)))
    for rule, by_hand in ((nonwear.troiano, troiano_by_hand), (nonwear.choi, choi_by_hand)):
        assert rule(both, is_start).tolist() == [*by_hand(first), *by_hand(second)]


@pytest.mark.parametrize("seconds", [60, 15])
def test_valid_days(seconds):
    def days(*hours):
        minutes = np.concatenate(
            [[400] * round(60 * worn) + [0] * (1440 - round(60 * worn)) for worn in hours]
        )
        return np.repeat(minutes * seconds // 60, 60 // seconds)

    frame = pl.concat(
        [counts(days(10, 10, 12, 9.9, 14), "a", seconds), counts(days(12, 12, 12, 5), "b", seconds)]
    )
    assert said(cw.Cohort.from_frame(frame), "--wear troiano")
    cohort = cw.Cohort.from_frame(frame, wear="troiano", epoch=60)
    assert readings(cohort) == {"a": [400] * 46 * 60}
    assert cohort.inspect().select("days", "wear").row(0) == (4, pytest.approx(55.9 / 120))
    assert sum(lost(cohort).values()) + cohort.n_readings * 60 // seconds == len(frame)
    relaxed = cw.Cohort.from_frame(frame, wear="choi", min_days=3, min_hours=12, epoch=60)
    assert readings(relaxed) == {"b": [400] * 36 * 60}


def test_troiano_against_the_wear_flags_of_nhanes():
    """The figures in docs/reading.md. The flags come from rnhanesdata, which uses a moving window."""
    frame = pl.read_csv(shared("cohorts/nhanes2005/readings.csv.gz"), columns=["id", "counts", "wear"])
    minutes, theirs = frame["counts"].to_numpy().astype(float), frame["wear"].to_numpy() == 0
    is_start = np.diff(frame["id"].to_numpy(), prepend=0) != 0
    ours = nonwear.troiano(minutes, is_start)
    assert ((ours & ~theirs).sum(), (theirs & ~ours).sum()) == (85_418, 552)
    assert (nonwear.troiano(minutes, is_start, minutes=90) != theirs).sum() == 32_508
    assert (nonwear.choi(minutes, is_start) != theirs).sum() == 38_682
    window, windowed = np.ones(90), []
    for own in np.split(minutes, np.flatnonzero(is_start)[1:]):
        is_still = np.convolve((own > 0) + 3 * (own > 99), window, "valid") <= 2
        windowed.append(np.convolve(is_still, window) > 0)
    assert (np.concatenate(windowed) != theirs).sum() == 40

    cohort = cw.read(
        shared("cohorts/nhanes2005/readings.csv.gz"), value="counts", wear="troiano", min_days=0, min_hours=0
    )
    assert (cohort.unit, cohort.epoch_seconds, cohort.n_readings) == ("counts", 60, (~ours).sum())


def test_quality_flags_and_saturated_counts():
    path = SAMPLES / "nhanes_paxraw.xpt"
    cohort = cw.read(path)
    assert said(cohort, "--drop-flagged")
    assert said(cohort, "--drop-saturated")
    assert cohort.inspect()["at_high_limit"].to_list() == [0, 0, 4]
    assert cw.read(path, drop_flagged=True).ids == ("90001", "90002")
    assert lost(cw.read(path, drop_saturated=True)) == {"saturated count": 4}
    with pytest.raises(cw.CutwiseError, match="PAXSTAT"):
        cw.read(SAMPLES / "actigraph_10s.agd", drop_flagged=True)


def test_incomplete_epochs_are_left_out():
    frame = recording(
        [2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15], np.arange(13), column="counts", seconds=15
    )
    cohort = cw.Cohort.from_frame(frame, epoch=60)
    assert only(cohort) == [2 + 3 + 4 + 5, 9 + 10 + 11 + 12]
    assert lost(cohort) == {"part of an incomplete epoch of 60 s": 5}


def test_an_epoch_that_the_times_do_not_show_is_refused():
    changing = recording([*range(40), *range(40, 200, 4)], 7, column="counts", seconds=15)
    with pytest.raises(cw.CutwiseError, match="epoch changes"):
        cw.Cohort.from_frame(changing)
    without_seconds = recording(np.arange(40) // 4, np.arange(40), column="counts", seconds=60)
    with pytest.raises(cw.CutwiseError, match="share their time"):
        cw.Cohort.from_frame(without_seconds)


GLUCOSE = pl.concat(
    recording(steps, name=name)
    for name, steps in {
        "full": np.arange(14 * DAY),
        "short": np.arange(13 * DAY),
        "gap": np.r_[: 5 * DAY, 9 * DAY : 14 * DAY],
        "long gap": np.r_[: 5 * DAY, 10 * DAY : 14 * DAY],
        "sparse": np.flatnonzero(np.random.default_rng(0).random(14 * DAY) < 0.4),
        "one day": np.arange(260),
        "part of a day": np.arange(259),
    }.items()
)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"wear": "consensus"}, ("full", "gap")),
        ({"wear": "consensus", "min_days": 10, "min_wear": 80}, ("full", "short")),
        ({"wear": "paper"}, ("full", "short", "gap", "sparse", "one day")),
        ({"wear": "paper-aireadi"}, ("full", "short", "gap", "one day")),
    ],
)
def test_glucose_rules(options, kept):
    cohort = cw.Cohort.from_frame(GLUCOSE, **options)
    assert cohort.ids == kept
    assert cohort.n_readings + sum(lost(cohort).values()) == len(GLUCOSE)


def test_no_rule_applies_unless_asked():
    cohort = cw.Cohort.from_frame(GLUCOSE)
    assert cohort.n_readings == len(GLUCOSE)
    assert said(cohort, "5 subject(s) have under 14 days or under 70% wear")
    assert not said(cohort, "interval changes")
    table = cohort.inspect()
    assert table["days"].to_list() == [14, 13, 10, 9, 14, 1, 1]
    assert set(table["interval_seconds"]) == {300}
    assert table["wear"].to_list() == pytest.approx([1, 1, 10 / 14, 9 / 14, 0.4, 1, 1], abs=0.01)
    with pytest.raises(cw.CutwiseError, match=r"no readings left.*under 30 days"):
        cw.Cohort.from_frame(GLUCOSE, wear="consensus", min_days=30)


def test_a_change_of_interval_is_no_loss_of_wear():
    cohort = cw.Cohort.from_frame(recording(np.r_[: 7 * DAY : 3, 7 * DAY : 14 * DAY]))
    assert said(cohort, "interval changes within 1 subject(s) (a)")
    assert cohort.inspect()["wear"][0] > 0.99


def test_repeats_in_a_plain_table_are_kept_unless_asked():
    frame = recording([0, 1, 1, 2, 3, 3, 4], [100, 110, 110, 120, 130, 135, 140])
    cohort = cw.Cohort.from_frame(frame)
    assert cohort.n_readings == 7
    assert said(cohort, "1 row(s) of a repeat")
    assert said(cohort, "1 reading(s) of a have the same time")
    assert only(cw.Cohort.from_frame(frame, drop_repeats=True)) == [100, 110, 120, 130, 135, 140]
    with pytest.raises(cw.CutwiseError, match="no time of day"):
        cw.Cohort.from_frame(frame.cast({"time": pl.Date}), drop_repeats=True)
