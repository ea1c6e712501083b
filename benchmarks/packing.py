"""Opening a packed cohort of 7,000 simulated subjects, against reading their CSV.

Run with `python -m benchmarks packing`. It writes about 1 GB to a temporary folder.
"""

import tempfile
from pathlib import Path

import polars as pl

import cutwise as cw
from benchmarks.biobank_data import write_biobank
from benchmarks.measuring import duration, header, row, warm, whole_process


def main(subjects=7000):
    with tempfile.TemporaryDirectory() as scratch:
        table, packed = Path(scratch, "study.csv"), Path(scratch, "study.cutwise")
        parts = write_biobank(Path(scratch, "parts"), subjects)
        pl.scan_parquet(parts / "*.parquet").sink_csv(table, datetime_format="%Y-%m-%d %H:%M:%S")
        reading, cohort = warm(lambda: cw.read(table), rounds=1)
        cohort.save(packed)
        opening, again = warm(lambda: cw.read(packed))
        assert cw.fit(again) == cw.fit(cohort)
        assert again.inspect().equals(cohort.inspect())
        slow, fast = (whole_process("-m", "cutwise", "fit", path)[0] for path in (table, packed))
        print(f"{subjects:,} simulated subjects of 14 days, {cohort.n_readings:,} readings\n")
        header("", "CSV", "Packed", "Ratio")
        large, small = (path.stat().st_size / 1e6 for path in (table, packed))
        row("Size", f"{large:.0f} MB", f"{small:.1f} MB", f"{large / small:.0f}")
        row("`cw.read`", duration(reading), duration(opening), f"{reading / opening:.0f}")
        row("`cutwise fit`, the whole process", duration(slow), duration(fast), f"{slow / fast:.1f}")
