"""Frames give what the same table gives in a file."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import cutwise as cw
from tests.reading.files import lost, only, readings, said, stamps

TABLE = {
    "Subject ID": ["007", "007", "07", "07", "x"],
    "Timestamp": stamps(5),
    "Glucose": [5.6, None, 7.1, 9.0, None],
}
FRAMES = {
    "polars": lambda: pl.DataFrame(TABLE),
    "lazy": lambda: pl.LazyFrame(TABLE),
    "narrow types": lambda: pl.DataFrame(TABLE).cast({"Subject ID": pl.Categorical, "Glucose": pl.Float32}),
    "text": lambda: pl.DataFrame(TABLE).cast(pl.String),
    "pandas": lambda: pd.DataFrame(TABLE),
    "objects": lambda: pd.DataFrame(TABLE, dtype=object),
    "nullable": lambda: pd.DataFrame(TABLE).convert_dtypes(),
    "arrow": lambda: pd.DataFrame(TABLE).convert_dtypes(dtype_backend="pyarrow"),
    "categories": lambda: pd.DataFrame(TABLE).astype({"Subject ID": "category", "Glucose": "float32"}),
    "indexed": lambda: pd.DataFrame(TABLE).set_index(["Subject ID", "Timestamp"]),
    "zoned": lambda: pd.DataFrame(TABLE).assign(
        Timestamp=lambda t: t.Timestamp.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    ),
}


@pytest.mark.parametrize("kind", FRAMES)
@pytest.mark.parametrize("suffix", ["tsv", "parquet"])
def test_a_frame_is_read_as_its_file_is(kind, suffix, tmp_path):
    path = tmp_path / f"a.{suffix}"
    pl.DataFrame(TABLE).write_parquet(path) if suffix == "parquet" else pl.DataFrame(TABLE).write_csv(
        path, separator="\t"
    )
    cohort, filed = cw.Cohort.from_frame(FRAMES[kind]()), cw.read(path)
    assert readings(cohort) == readings(filed) == {"007": [5.6], "07": [7.1, 9.0]}
    assert cohort.inspect().drop("format", "source").equals(filed.inspect().drop("format", "source"))
    assert (cohort.unit, cohort.notices) == ("mmol/L", filed.notices)
    assert lost(cohort) == {"missing value": 2, "subject with no readings": 0}


def test_pandas_without_pyarrow():
    script = """
import sys
sys.modules["pyarrow"] = None
import pandas as pd, cutwise as cw
times = pd.date_range("2024-01-01", periods=3, freq="5min", tz="Europe/Paris")
frame = pd.DataFrame({"id": ["a", "a", "b"], "time": times, "gl": pd.array([100, None, 120], dtype="Int64")})
cohort = cw.Cohort.from_frame(frame)
print(cohort.ids, cohort.inspect()["mean"].to_list(), cohort.inspect()["first"][0])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "('a', 'b') [100.0, 120.0] 2023-12-31 23:00:00\n", done.stderr


def frame(values, column="gl", **more):
    return pl.DataFrame({"id": ["a"] * len(values), column: values, **more}, strict=False)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (frame([1.0, np.inf]), {}, "row 1.*infinite"),
        (pd.DataFrame({"id": 1, "gl": [100, "high?"]}), {}, r"row 1.*'high\?', which is not a number"),
        (frame([None, None]), {}, "no readings"),
        (frame([]), {}, "no readings"),
        (frame([True]), {}, "not numbers"),
        (frame([60], "hr"), {}, "'id', 'hr'.*--value"),
        (frame([60], "heart"), {"value": "hart"}, "Did you mean 'heart'"),
        (frame([60]), {"time": "when"}, "no column 'when'"),
        (frame([60], glucose=[61]), {}, "could each hold the readings"),
        (frame([60], patient=[61]), {}, "could each hold the subject ids"),
        (pl.DataFrame({"gl": [100]}), {}, "id="),
        (pl.DataFrame({"id": [1, None], "gl": [100, 110]}), {}, "row 1.*no subject id"),
        ({"id": [1], "gl": [100]}, {}, "not dict"),
        (frame([5.5] * 6 + [120.0] * 6), {}, "partly like mg/dL"),
        (frame([100, 1], unit=["mg/dL", "g/L"]), {}, "row 1.*'g/L'"),
        (frame([100]), {"wear": "always"}, "one of consensus"),
        (frame([100]), {"wear": "consensus"}, "needs the time"),
        (frame([100]), {"min_days": 3}, "Add --wear"),
        (frame([100]), {"wear": "consensus", "min_wear": 0.7}, "percentage"),
        (frame([100]), {"round_to": 0}, "above zero"),
        (frame([100]), {"drop_repeats": True}, "needs the times"),
        (frame([100, 100], time=stamps(2)), {"epoch": 600}, "sums counts or steps"),
        (frame([100, 100], time=stamps(2)), {"wear": "choi"}, "rule for activity counts"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        cw.Cohort.from_frame(table, **options)


@pytest.mark.parametrize(
    ("column", "unit"),
    [("gl", "mg/dL"), ("Sensor Glucose", "mg/dL"), ("counts", "counts"), ("steps", "steps")]
    + [(other, None) for other in ("heart_rate", "value", "log_glucose", "glucose_rate", "ldl_mg_dl")],
)
def test_only_glucose_is_given_a_glucose_unit(column, unit):
    assert cw.Cohort.from_frame(frame([60, 80, 120], column), value=column).unit == unit


def test_a_given_unit_overrides_with_a_notice_and_converts_nothing():
    cohort = cw.Cohort.from_frame(frame([5.5, 7.0], "glucose_mg_dl"), unit="mmol")
    assert (cohort.unit, only(cohort)) == ("mmol/L", [5.5, 7.0])
    assert said(cohort, "overrides")
    assert said(cw.Cohort.from_frame(frame([5.5, 7.0], "glucose_mg_dl")), "look like mmol/L")


def test_a_column_of_units():
    cohort = cw.Cohort.from_frame(frame([100, 10.0, None], "value", unit=["mg/dl", "mmol/l", None]))
    assert (cohort.unit, only(cohort)) == ("mg/dL", [100, 180])
    assert cw.Cohort.from_frame(frame([100], unit=["ICU"])).unit == "mg/dL"


def test_whole_number_ids_lose_their_point():
    assert cw.Cohort.from_frame(pd.DataFrame({"id": [1.0, 2.5], "gl": 100})).ids == ("1", "2.5")


def test_arrays_and_subsets():
    cohort = cw.Cohort.from_arrays({"a": [100, np.nan], "b": [1, 2, 2]})
    assert (cohort.unit, lost(cohort)) == (None, {"missing value": 1})
    assert readings(cohort.subset(["b"])) == {"b": [1, 2, 2]}
    assert cw.Cohort.from_frame(pl.DataFrame(TABLE)).subset(["07"]).inspect()["first"].to_list() == [
        stamps(5)[2]
    ]
    with pytest.raises(cw.CutwiseError, match="epoch_seconds"):
        cw.Cohort.from_arrays([[1]], epoch_seconds=0)
