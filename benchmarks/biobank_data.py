"""Simulated glucose readings at the size of a biobank, as a Parquet data set. Nobody in it exists."""

import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import lfilter

READINGS = 14 * 288
SUBJECTS_IN_A_PART = 500
START = datetime(2024, 1, 1)


def simulated_glucose(subjects, random):
    """A row of 14 days in mg/dL for each subject. One in five has diabetes."""
    has_diabetes = random.random((subjects, 1)) < 0.2
    level = np.where(has_diabetes, 155, 104) * random.lognormal(0, np.where(has_diabetes, 0.2, 0.09))
    spread = np.where(has_diabetes, 0.33, 0.16) * random.lognormal(0, 0.2, (subjects, 1))
    memory = 0.96
    noise = random.standard_normal((subjects, READINGS), dtype=np.float32)
    drift = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)
    return np.clip(np.rint(level * np.exp(spread * drift)), 40, 400).astype(np.int16)


def write_biobank(folder, subjects):
    """Write the parts that are not there yet, with the columns id, time and gl, and return the folder."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for part, first in enumerate(range(0, subjects, SUBJECTS_IN_A_PART)):
        path = folder / f"part-{part:05}.parquet"
        if path.exists():
            continue
        count, random = min(SUBJECTS_IN_A_PART, subjects - first), np.random.default_rng(part)
        ids = pl.Series([f"sim-{number:06}" for number in range(first, first + count)])
        seconds = random.integers(0, 365 * 86_400, (count, 1)) + 300 * np.arange(READINGS)
        table = pl.DataFrame(
            {
                "id": ids.gather(np.repeat(np.arange(count), READINGS)),
                "time": np.datetime64(START, "ms") + seconds.ravel() * 1000,
                "gl": simulated_glucose(count, random).ravel(),
            }
        )
        table.write_parquet(scratch := folder / f".{path.name}")
        scratch.replace(path)
    return folder


if __name__ == "__main__":
    write_biobank(sys.argv[1], int(sys.argv[2]))
