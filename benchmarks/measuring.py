"""What the benchmarks share: data, clocks and tables."""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

ROOT = Path(__file__).parent.parent


class MissingData(Exception):
    pass


def public_file(name):
    relative = f"../shared/cohorts/{name}/readings.csv.gz"
    if not (ROOT / relative).exists():
        raise MissingData(relative)
    return (ROOT / relative).resolve()


def public_samples(names):
    """Each subject's readings in one or more (a+b) public cohorts."""
    samples = []
    for name in names.split("+"):
        column = "counts" if name.startswith("nhanes") else "gl"
        types = {"id": pl.String, column: pl.Float64}
        table = pl.read_csv(public_file(name), null_values="NA", schema_overrides=types).drop_nulls(column)
        samples += [rows[column].to_numpy() for rows in table.partition_by("id")]
    return samples


def simulated_samples(subjects, readings=1000, values=360, seed=0):
    """Simulated skewed readings, like glucose, on this many whole values."""
    random = np.random.default_rng(seed)
    shapes = zip(random.normal(4.9, 0.25, subjects), random.uniform(0.12, 0.42, subjects), strict=True)
    draws = (random.lognormal(centre, width, readings).clip(40, 400) for centre, width in shapes)
    return [np.rint((sample - 40) * ((values - 1) / 360)) for sample in draws]


def timed(work):
    """The seconds that `work` takes, and what it gives."""
    start = time.perf_counter()
    outcome = work()
    return time.perf_counter() - start, outcome


def warm(work, rounds=9):
    """The median seconds after a first run, and what that gave."""
    outcome = work()
    return statistics.median(timed(work)[0] for _ in range(rounds)), outcome


def whole_process(*arguments, **environment):
    """The seconds, peak bytes and output of Python with these arguments."""
    command = [sys.executable, *map(str, arguments)]
    # A new process inherits the peak of the one that starts it, so a small one does the starting.
    finished = subprocess.run(
        [sys.executable, "-S", "-c", _STARTER, *command],
        capture_output=True,
        text=True,
        cwd=ROOT,
        # An installed package has its bytecode, so a checkout must be allowed to keep it too.
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,
    )
    if finished.returncode:
        raise RuntimeError(f"{command} failed: {finished.stderr}")
    seconds, peak = map(float, finished.stderr.split()[-2:])
    return seconds, peak * (1 if sys.platform == "darwin" else 1024), finished.stdout


_STARTER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
