"""Read long tables into one cohort."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from cutwise.cohort import Cohort
from cutwise.errors import CutwiseError
from cutwise.units import COUNTS, glucose_unit_of


def read(
    paths: Any,
    *,
    id: str | None = None,
    value: str | None = None,
    time: str | None = None,
    unit: str | None = None,
) -> Cohort:
    """The cohort in these long tables."""
    files = [Path(path) for path in (paths if isinstance(paths, list | tuple) else [paths])]
    id, value = id or "id", value or "gl"
    tables = []
    for file in files:
        if not file.is_file():
            raise CutwiseError(f"Cannot read {file}: there is no such file. Check the path.")
        table = (
            pl.read_parquet(file)
            if file.suffix == ".parquet"
            else pl.read_csv(file, infer_schema=False, null_values="NA")
        )
        prefix = f"{file.parent.name}/" if len(files) > 1 else ""
        tables.append(table.select(id=prefix + pl.col(id).cast(pl.String), gl=pl.col(value).cast(pl.Float64)))
    table = pl.concat(tables)
    unit = unit or {"gl": glucose_unit_of(table.select(pl.median("gl")).item()), "counts": COUNTS}.get(value)
    cohort = Cohort.from_frame(table, unit=unit)
    record = replace(cohort._record, sources=tuple(map(str, files)))
    return replace(cohort, epoch_seconds=60 if unit == COUNTS else None, _record=record)
