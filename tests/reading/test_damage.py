"""Truncated or scrambled files give a cohort or a CutwiseError, and nothing else."""

import faulthandler
import gzip
import io
import sys
import zipfile
from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cutwise as cw
from cutwise.cohort import tally_of
from tests.reading.files import CASES, SAMPLES, write

NAMES = sorted(
    path.name for path in SAMPLES.iterdir() if path.name not in ("expected.json", ".gitattributes")
)
# One of each further format.
NAMES += [
    *(
        f"glucose/{name}"
        for name in (
            "single/cgm_data_1.csv",
            "patient_07.xlsx",
            "CSV_timeline_01.csv",
            "pump_01.zip",
            "donor_01.csv",
            "donor_03.json",
            "export20241001-090000.csv",
            "history_01.tsv",
            "glucose-data-01.csv",
            "SiSensingCGM-01.xls",
            "site_b/p02.json",
            "site_c/p02.xml",
            "site_d/p02/apple_health_export/export.xml",
            "receiver_01.txt",
            "data_export-000001.csv",
            "cleaned_01.csv",
            "901-ws-training.xml",
            "readings_with_source.csv",
        )
    ),
    *(
        f"activity/{name}"
        for name in (
            "sleep_study_T01.csv",
            "list_export_T0042.csv",
            "1000001_90004_0_0.csv",
            "ggir_part5_series.csv",
            "T05-timeSeries.csv.gz",
            "minuteStepsNarrow_merged.csv",
            "minuteStepsWide_merged.csv",
            "heart_rate-2024-03-14.json",
            "intraday_T06.csv",
            "wristband/HR.csv",
            "T08.mtn",
            "PAXMIN_T.xpt",
            "accel/accel-900011.txt",
            "phone_walks.csv",
            "clocks_go_back.csv",
        )
    ),
]
PACKED = ["long.parquet", "long.xlsx", "long.zip", "long.csv.gz"]
INSERTS = [
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"-",
    b"9" * 30,
    b"e999",
    b"[",
    b"{",
    b":",
    b" ",
]
OPTIONS = [
    {},
    {},
    {},
    {"wear": "paper"},
    {"wear": "choi", "min_days": 0, "min_hours": 0},
    {"epoch": 60},
    {"drop_repeats": True},
    {"hours": "night", "by": "day", "time_weighted": True},
    {"min_hours": 0.1, "by": "weekend", "missing": "0"},
]


@cache
def original(name):
    if name in NAMES:
        return ((CASES if "/" in name else SAMPLES) / name).read_bytes()
    text, data = original("iglu_long.csv"), io.BytesIO()
    frame = pl.read_csv(text, null_values="NA").drop("")
    if name.endswith("gz"):
        return gzip.compress(text, mtime=0)
    if name.endswith("zip"):
        with zipfile.ZipFile(data, "w") as archive:
            archive.writestr(zipfile.ZipInfo("a.csv"), text, zipfile.ZIP_DEFLATED)
    else:
        (frame.write_parquet if name.endswith("parquet") else frame.write_excel)(data)
    return data.getvalue()


def damaged(data, seed):
    random = np.random.default_rng(seed)
    for _ in range(random.integers(1, 4)):
        start, end = sorted(random.integers(0, len(data) + 1, 2))
        lines = data.splitlines(keepends=True)
        data = (
            data[:start],
            data[:start] + data[end:],
            data[:end] + data[start:],
            data[:start] + random.bytes(length := random.integers(1, 9)) + data[start + length :],
            data[:start] + INSERTS[random.integers(len(INSERTS))] + data[start + random.integers(2) :],
            b"".join(lines[place] for place in random.permutation(len(lines))),
            b"".join(line for line in lines if random.random() < 0.8),
        )[random.integers(7)]
    return data


def check(path, seed):
    try:
        cohort = cw.read(path, **OPTIONS[seed % len(OPTIONS)])
    except cw.CutwiseError as error:
        message = str(error)
    else:
        table = cohort.inspect()
        assert table["n"].min() > 0
        assert np.isfinite(table.select("min", "max", "mean").to_numpy()).all()
        assert (
            len(set(zip(cohort.ids, cohort.periods or cohort.ids, strict=True)))
            == len(cohort.ids)
            == len(tally_of(cohort))
        )
        return
    assert path.name in message


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", NAMES + PACKED)
@settings(max_examples=20)
@given(seed=st.integers(0, 2**32))
def test_damage(name, seed, tmp_path_factory):
    path = write(tmp_path_factory.getbasetemp() / name, damaged(original(name), seed))
    # A hang ends the run, with a traceback that shows where.
    faulthandler.dump_traceback_later(120, exit=True, file=sys.__stderr__)
    try:
        check(path, seed)
    finally:
        faulthandler.cancel_dump_traceback_later()
