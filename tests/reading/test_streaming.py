"""Reading piece by piece gives what reading at once gives, wherever the cuts fall."""

import gzip
import multiprocessing
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime

import numpy as np
import polars as pl
import pyreadstat
import pytest

import cutwise as cw
from cutwise.reading import batches
from cutwise.reading.assembly import whole_subjects
from cutwise.reading.sources import size_limits
from cutwise.runtime import memory
from tests.reading.files import SAMPLES, as_text, long_table, lost, readings, said, stamps, write


def in_small_pieces(monkeypatch, size=3000, rows=170):
    monkeypatch.setattr(size_limits, "BLOCK_BYTES", size)
    monkeypatch.setattr(size_limits, "BATCH_ROWS", rows)


def study(order="by subject"):
    random = np.random.default_rng(1)
    parts = [
        pl.DataFrame(
            {"id": f"é{n}", "time": stamps(size), "gl": random.integers(40, 400, size), "note": 'a "b",\nc'}
        )
        for n, size in enumerate([300, 3, 40, 1, 90, 500, 25])
    ]
    frame = pl.concat([*parts[:3], parts[2].head(20), *parts[3:]])
    frame = frame.with_columns(gl=pl.when(pl.col("gl") % 17 > 0).then("gl"))
    return {
        "by subject": frame,
        "by time": frame.sort("time", maintain_order=True),
        "shuffled": frame.sample(fraction=1, shuffle=True, seed=0),
        "one returns": pl.concat([frame[5:], frame[:5]]),
    }[order]


def save(frame, path):
    if path.suffix == ".parquet":
        frame.write_parquet(path, row_group_size=100)
    elif path.suffix == ".xpt":
        pyreadstat.write_xport(frame.drop("note").cast({"gl": pl.Float64}).to_pandas(), path)
    else:
        text = frame.write_csv(line_terminator="\r\n")
        write(
            path,
            {".csv": text, ".txt": text.encode("utf-16"), ".gz": gzip.compress(text.encode())}[path.suffix],
        )
    return path


def facts(cohort):
    return cohort.inspect().drop("source", "format").rows(), sorted(cohort.left_out().drop("source").rows())


@pytest.mark.parametrize("order", ["by subject", "by time", "shuffled", "one returns"])
@pytest.mark.parametrize("suffix", [".csv", ".txt", ".gz", ".parquet", ".xpt"])
def test_pieces_give_the_whole(order, suffix, tmp_path, monkeypatch):
    frame = study(order)
    whole = cw.Cohort.from_frame(frame, drop_repeats=True)
    in_small_pieces(monkeypatch)
    cohort = cw.read(save(frame, tmp_path / f"a{suffix}"), drop_repeats=True)
    distinct = frame.drop_nulls().unique()
    assert readings(cohort) == {name: sorted(rows["gl"]) for (name,), rows in distinct.group_by("id")}
    assert facts(cohort) == facts(whole) == facts(cw.Cohort.from_frame(frame, drop_repeats=True))
    assert sorted(cohort.notices) == sorted(whole.notices)


def test_a_wide_table_in_pieces(monkeypatch):
    whole = cw.read(SAMPLES / "nhanes_wide_1440.csv")
    in_small_pieces(monkeypatch, 12_000)
    assert facts(cw.read(SAMPLES / "nhanes_wide_1440.csv")) == facts(whole)


def test_an_error_names_its_line_in_the_whole_file(tmp_path, monkeypatch):
    in_small_pieces(monkeypatch)
    write(tmp_path / "bad.csv", "Title\n" + long_table({"a": [100] * 300, "b": [100] * 400 + ["oops"]}))
    write(tmp_path / "good.csv", long_table({"c": [90] * 300}))
    with pytest.raises(cw.CutwiseError, match=r"bad\.csv: At line 703,"):
        cw.read(tmp_path)
    assert cw.read(tmp_path, skip_unreadable=True).ids == ("c",)


def test_pieces_must_agree_on_the_order_of_dates(tmp_path, monkeypatch):
    in_small_pieces(monkeypatch)
    spellings = {"a": "%d/%m/%Y %H:%M", "b": "%m/%d/%Y %H:%M"}
    rows = [(name, t.strftime(form), 99) for name, form in spellings.items() for t in stamps(400)]
    with pytest.raises(cw.CutwiseError, match="day first, and some the month"):
        cw.read(write(tmp_path / "a.csv", as_text([("id", "time", "gl"), *rows])))


@pytest.mark.parametrize("column", ["id", "day"])
def test_a_partitioned_data_set_is_one_table(column, tmp_path):
    frame = study().drop("note").with_columns(day=pl.col("time").dt.day())
    for (value,), rows in frame.group_by(column):
        (tmp_path / f"{column}={value}").mkdir()
        rows.drop(column).write_parquet(tmp_path / f"{column}={value}" / "00000000.parquet")
    assert readings(cw.read(tmp_path)) == readings(cw.Cohort.from_frame(frame))


def test_two_studies_in_parquet_are_two_tables(tmp_path):
    for name in ("study1", "study2"):
        study().write_parquet(tmp_path / f"{name}.parquet")
    with pytest.raises(cw.CutwiseError, match="--same-id"):
        cw.read(tmp_path)


def test_other_processes_give_the_same(tmp_path, monkeypatch):
    in_small_pieces(monkeypatch, 30_000, 400)
    paths = [
        save(study("by time"), tmp_path / f"{n}{suffix}")
        for n, suffix in zip("abc", (".gz", ".parquet", ".xpt"), strict=True)
    ]
    paths += [SAMPLES / "dexcom_g6_mgdl.csv", SAMPLES / "aireadi_omh.json"]
    here = cw.read(paths, same_id="separate", jobs=1)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        there = cw.read(paths, same_id="separate", executor=executor)
    assert (facts(there), there.notices) == (facts(here), here.notices)
    assert facts(pickle.loads(pickle.dumps(there))) == facts(here)


def test_memory_follows_subjects_and_not_readings(tmp_path, monkeypatch):
    in_small_pieces(monkeypatch, rows=20_000)
    steps = np.arange(1_000_000)
    times = np.datetime64(datetime(2024, 1, 1), "ms") + steps * 300_000
    pl.DataFrame({"id": steps // 25_000, "time": times, "gl": 80 + steps % 50}).write_parquet(
        tmp_path / "a.parquet"
    )
    tracemalloc.start()
    cohort = cw.read(tmp_path / "a.parquet", jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cohort.n_readings == len(steps)
    assert peak < steps.nbytes


def test_continuous_data_are_rounded_only_on_request(tmp_path, monkeypatch):
    values = np.random.default_rng(0).normal(size=40_000)
    pl.DataFrame({"id": np.arange(len(values)) // 10_000, "x": values}).write_parquet(
        path := tmp_path / "a.parquet"
    )
    np.testing.assert_allclose(readings(cw.read(path, value="x"))["0"], np.sort(values[:10_000]), atol=1e-12)
    in_small_pieces(monkeypatch, rows=5000)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available", lambda: 2_500_000)
    monkeypatch.setattr(whole_subjects, "_BYTES_TO_JOIN_ENTRY", 100)
    with pytest.raises(cw.CutwiseError, match="--round-to"):
        cw.read(path, value="x")
    cohort = cw.read(path, value="x", round_to=0.1)
    assert readings(cohort)["0"] == sorted(np.round(values[:10_000], 1))
    assert said(cohort, "rounded to the nearest multiple of 0.1")
    assert not lost(cohort)


def test_an_interrupt_leaves_the_other_pieces_unread(tmp_path, monkeypatch):
    in_small_pieces(monkeypatch, 500)
    parse, calls = batches._parse, []

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(batches, "_parse", lambda *given: calls.append(1) or parse(*given))
    monkeypatch.setattr(whole_subjects.Gatherer, "add", interrupt)
    with pytest.raises(KeyboardInterrupt):
        cw.read(write(tmp_path / "a.csv", long_table({"a": [100] * 3000})), jobs=2)
    assert len(calls) <= 5


def test_a_plain_file_needs_no_heavy_library():
    heavy = {"charset_normalizer", "fastexcel", "narwhals", "pandas", "pyarrow", "numba", "scipy", "sqlite3"}
    script = f"import sys, cutwise; cutwise.read(sys.argv[1]); print({heavy} & set(sys.modules))"
    done = subprocess.run(
        [sys.executable, "-c", script, SAMPLES / "iglu_long.csv"], capture_output=True, text=True
    )
    assert done.stdout == "set()\n"
