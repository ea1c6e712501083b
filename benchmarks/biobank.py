"""Simulated subjects with 14 days each, from Parquet to thresholds, against a bare count of the same files.

The files take 1.6 GB. Set CUTWISE_BIOBANK to a folder to keep them between runs.
"""

import json
import os
import tempfile
from pathlib import Path

from benchmarks.biobank_data import READINGS, write_biobank
from benchmarks.measuring import duration, header, row, whole_process

_SIZES = (10_000, 100_000)
BARE_COUNT = """
import sys, polars as pl
pl.scan_parquet(sys.argv[1] + "/*.parquet").group_by("id", "gl").len().collect(engine="streaming")
"""


def _commands(folder, scratch):
    cutwise = ("-m", "cutwise")
    return {
        "Bare streaming count": ("-c", BARE_COUNT, folder),
        "`fit`": (*cutwise, "fit", folder, "--json"),
        "`fit --loss L2`": (*cutwise, "fit", folder, "--loss", "L2", "--json"),
        "`evaluate --loss L2`": (*cutwise, "evaluate", folder, "-t", "consensus", "--loss", "L2"),
        "`scree`": (*cutwise, "scree", folder),
        "`bootstrap`": (*cutwise, "bootstrap", folder),
        "`bootstrap --loss L2`": (*cutwise, "bootstrap", folder, "--loss", "L2"),
        "`report`": (*cutwise, "report", folder, "-o", Path(scratch, "report.html")),
    }


def main():
    with tempfile.TemporaryDirectory() as scratch:
        home = os.environ.get("CUTWISE_BIOBANK", scratch)
        small, large = (_commands(write_biobank(Path(home, f"biobank-{n}"), n), scratch) for n in _SIZES)
        for command in _commands(write_biobank(Path(scratch, "warm-up"), 100), scratch).values():
            whole_process(*command)
        print(f"{_SIZES[1] * READINGS:,} readings in the larger cohort.\n")
        header("Process", *(f"{n:,} subjects" for n in _SIZES), "Growth", "Times the count", "Peak memory")
        count, results = None, []
        for name in large:
            before = whole_process(*small[name])[0]
            seconds, peak, output = whole_process(*large[name])
            count = count or seconds
            ratios = (f"{seconds / before:.1f}", f"{seconds / count:.1f}")
            row(name, duration(before), duration(seconds), *ratios, f"{peak / 1e9:.1f} GB")
            results += [json.loads(output)] if "--json" in large[name] else []
    for result in results:
        print("\n", {key: result[key] for key in ("thresholds", "loss", "loss_se", "optimal", "n_readings")})
