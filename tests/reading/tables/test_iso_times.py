from datetime import datetime

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cutwise.reading.clock import NO_TIME
from cutwise.reading.tables.iso_times import iso_stamps
from cutwise.reading.tables.times import parse_times

GOOD = "2024-02-29 23:59:59"


@given(
    st.lists(st.none() | st.datetimes(datetime(1801, 1, 1), datetime(2298, 12, 31)), max_size=20),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ"]),
)
def test_stamps_are_those_of_the_calendar(moments, form):
    start = datetime(1970, 1, 1)
    texts = pl.Series([moment and moment.strftime(form) for moment in moments], dtype=pl.String)
    expected = [(m.replace(microsecond=0) - start).total_seconds() * 1000 if m else NO_TIME for m in moments]
    assert iso_stamps(texts, start.strftime(form)).tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        *("2023-02-29 00:00:00", "2024-04-31 00:00:00", "2024-13-01 00:00:00", "2024-00-10 00:00:00"),
        *("2024-01-00 00:00:00", "2024-01-01 25:00:00", "2024-01-01 00:60:00", "2024-01-01 00:00:61"),
        *("0001-01-01 00:00:00", "9999-12-31 00:00:00", "2024-01-01 00:0x:00", "2024-01-01 00:00:é"),
    ],
)
def test_what_is_no_time_is_unreadable(text):
    assert parse_times(pl.Series([text, GOOD, GOOD])).unreadable.tolist() == [True, False, False]


def test_other_spellings_among_them_are_read():
    times = parse_times(pl.Series(["2024-02-29T23:59:59", GOOD, GOOD, "2024-2-29 23:59:59"]))
    assert times.stamps.tolist() == [1_709_251_199_000] * 4
