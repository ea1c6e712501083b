"""--where and --missing."""

import polars as pl
import pytest

import cutwise as cw
from tests.reading.files import SAMPLES, lost, only, stamps

FRAME = pl.DataFrame(
    {
        "id": "a",
        "time": stamps(5, 60),
        "gl": ["Low", "101", "102", "103", "High"],
        "site": ["Arm", "leg", " arm", None, "__import__('os')"],
        "score": ["1", "2,5", "1.0", "", "10"],
        "code": ["007", "7", "07", "7.0", "8"],
        "ok": [True, False, True, None, True],
    }
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("site=arm", [40, 102]),
        ("Site == 'leg'", [101]),
        ("site!=arm", [101, 103, 400]),
        ("site=", [103]),
        ("site=arm|leg", [40, 101, 102]),
        ("site=__import__('os')", [400]),
        ("score=1", [40, 102]),
        ("code=7", [101, 103]),
        ("code=007", [40]),
        ("code<8", [40, 101, 102, 103]),
        ("ok=1", [40, 102, 400]),
        ("gl>=102", [102, 103, 400]),
        ("time>=2024-03-15", [102, 103, 400]),
        (["time<2024-03-15 01:30", "gl>101"], [102, 103]),
    ],
)
def test_where(where, kept):
    cohort = cw.Cohort.from_frame(FRAME, where=where)
    assert (only(cohort), sum(lost(cohort).values())) == (kept, 5 - len(kept))


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("site", "--where must be like"),
        ("sight=arm", "no column 'sight'"),
        ("site<3", "not a number"),
        ("score<high", "neither a number nor a date"),
        (["site=arm", "site=leg"], "site=arm.leg"),
        ("site=foot", "no readings left.*not --where site=foot"),
    ],
)
def test_a_condition_that_cannot_be_met_or_read(where, message):
    with pytest.raises(cw.CutwiseError, match=message):
        cw.Cohort.from_frame(FRAME, where=where)


def test_where_in_an_export():
    whole = cw.read(SAMPLES / "dexcom_g6_mgdl.csv")
    cohort = cw.read(SAMPLES / "dexcom_g6_mgdl.csv", where="Glucose Value (mg/dL)<120")
    assert only(cohort) == [value for value in only(whole) if value < 120]


@pytest.mark.parametrize("missing", ["0,255,ERR", [0, 255, "err"], ["0", "255.0,ERR"]])
def test_missing(missing):
    frame = pl.DataFrame({"id": "a", "hr": ["0", "60", "255", "ERR", "70"]})
    cohort = cw.Cohort.from_frame(frame, value="hr", missing=missing)
    assert (only(cohort), lost(cohort)) == ([60, 70], {"code for no reading, by --missing": 3})
