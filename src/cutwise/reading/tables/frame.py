"""A user's data frame as columns of Polars."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError


def opened(frame: Any) -> tuple[list[str], int, Callable[[int], pl.Series]]:
    """The names of the columns, the number of rows, and a way to get a column."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        return frame.columns, len(frame), frame.to_series
    import narwhals as nw

    # pandas users often keep the id or the time in the index.
    levels = getattr(getattr(frame, "index", None), "names", ())
    if hasattr(frame, "columns") and (
        named := [n for n in levels if n is not None and n not in frame.columns]
    ):
        frame = frame.reset_index(level=named)
    try:
        foreign = nw.from_native(frame, eager_only=True)
    except nw.exceptions.DuplicateError:
        raise CutwiseError("Two columns of the frame have the same name. Give each its own.") from None
    except TypeError:
        raise CutwiseError(
            f"Expected a Polars or pandas data frame, not {type(frame).__name__}. "
            "Use cutwise.read for files, and Cohort.from_arrays for lists of readings."
        ) from None
    return [str(name) for name in foreign.columns], len(foreign), cache(partial(_converted, foreign))


def _converted(frame: Any, place: int) -> pl.Series:
    """A column by way of NumPy, since the direct way needs pyarrow."""
    import narwhals as nw

    column = frame.get_column(frame.columns[place])
    name, kind = str(column.name), column.dtype
    if kind == nw.Datetime and kind.time_zone:
        instants, clock = (
            pl.Series(name, each.dt.replace_time_zone(None).to_numpy().astype("M8[ms]"))
            for each in (column.dt.convert_time_zone("UTC"), column)
        )
        try:
            return instants.dt.replace_time_zone("UTC").dt.convert_time_zone(kind.time_zone)
        except pl.exceptions.PolarsError:
            # A fixed offset, or a zone from a library that Polars does not know.
            minutes = (clock - instants).dt.total_minutes()
            offsets = {
                m: f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.drop_nulls().unique()
            }
            return clock.dt.to_string("%F %T%.3f") + minutes.replace_strict(offsets, return_dtype=pl.String)
    if kind in (nw.Datetime, nw.Duration):
        return pl.Series(name, column.to_numpy().astype("M8[ms]" if kind == nw.Datetime else "m8[ms]"))
    is_missing = column.is_null().to_numpy().astype(bool)
    if kind.is_integer() or kind.is_float():
        filled = column.fill_null(0) if is_missing.any() else column
        return pl.Series(name, filled.to_numpy()).scatter(np.flatnonzero(is_missing), None)
    cells = zip(column.to_list(), is_missing.tolist(), strict=True)
    return pl.Series(name, [None if missing else str(cell) for cell, missing in cells], dtype=pl.String)
