"""Reading simulated files, against what Polars takes for the same files with no checks.

Run with `python -m benchmarks reading`. It writes about 3 GB to a temporary folder.
"""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import cutwise as cw
from benchmarks.biobank_data import READINGS, START, simulated_glucose, write_biobank

CLARITY_HEAD = """\
Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,Device Info,Source Device ID,\
Glucose Value (mg/dL),Insulin Value (u),Carb Value (grams),Duration (hh:mm:ss),\
Glucose Rate of Change (mg/dL/min),Transmitter Time (Long Integer),Transmitter ID
1,,FirstName,,Simulated,,,,,,,,
2,,LastName,,Subject,,,,,,,,
3,,Device,,,Dexcom G6 Mobile App,Android G6,,,,,,
4,,Alert,High,,,Android G6,250,,,,,
5,,Alert,Low,,,Android G6,70,,,,,
"""


def write_clarity(folder, subjects):
    """An export of 14 days for each subject, with alerts, calibrations, and Low and High."""
    folder.mkdir()
    random, steps = np.random.default_rng(0), np.arange(READINGS)
    value = pl.col("value").cast(pl.String).replace({"40": "Low", "400": "High"})
    kind = pl.when(pl.col("index") % 1000 == 0).then(pl.lit("Calibration")).otherwise(pl.lit("EGV"))
    line = pl.format(
        "{},{},{},,,,Android G6,{},,,,,{},TX0001",
        *("index", pl.col("time").dt.to_string("%Y-%m-%dT%H:%M:%S"), kind, value, "serial"),
    )
    for number in range(subjects):
        seconds = random.integers(365 * 86_400) + 300 * steps + random.integers(2, size=READINGS)
        columns = {
            "index": steps + 6,
            "time": np.datetime64(START, "ms") + seconds * 1000,
            "value": simulated_glucose(1, random)[0],
            "serial": 7500 + 300 * steps,
        }
        text = pl.DataFrame(columns).select(line.str.join("\r\n")).item()
        (folder / f"sim-{number:05}.csv").write_bytes(f"\ufeff{CLARITY_HEAD}{text}\r\n".encode())
    return sorted(folder.iterdir())


def best_seconds(*works, rounds=3):
    """The shortest time of each, taken in turn so that a busy machine slows all alike."""
    times = np.zeros((rounds, len(works)))
    for round_, index in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index]()
        times[round_, index] = time.perf_counter() - start
    return times.min(axis=0)


def parse_each(files):
    for file in files:
        pl.read_csv(file, infer_schema=False)


def count_pairs(folder):
    return pl.scan_parquet(folder / "*.parquet").group_by("id", "gl").len().collect(engine="streaming")


def clarity(folder, sizes=(1000, 10_000)):
    files = write_clarity(folder, sizes[1])
    few = files[: sizes[0]]
    ours, each, together = best_seconds(
        lambda: cw.read(few), lambda: parse_each(few), lambda: pl.read_csv(few, infer_schema=False)
    )
    (many,) = best_seconds(lambda: cw.read(folder), rounds=1)
    print(f"{sizes[0]:,} Clarity exports of 14 days: {ours:.2f} s")
    print(f"  {ours / each:.2f} times Polars' parsing of each file in turn ({each:.2f} s)")
    print(f"  {ours / together:.2f} times Polars' parsing of all files in one call ({together:.2f} s)")
    print(f"{sizes[1]:,} exports: {many:.2f} s, {many / ours:.1f} times as long")


def parquet(folder, subjects=10_000):
    write_biobank(folder, subjects)
    ours, bare = best_seconds(lambda: cw.read(folder), lambda: count_pairs(folder))
    print(f"{subjects:,} subjects of 14 days in Parquet: {ours:.2f} s")
    print(f"  {ours / bare:.2f} times a streaming Polars count by id and value ({bare:.2f} s)")


def main():
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", cw.CutwiseWarning)
        clarity(Path(scratch, "clarity"))
        parquet(Path(scratch, "parquet"))


if __name__ == "__main__":
    main()
