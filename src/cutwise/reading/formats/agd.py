"""ActiGraph's .agd, an SQLite database of counts."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import SECOND
from cutwise.reading.formats import base
from cutwise.reading.formats.extraction import extract
from cutwise.reading.formats.long_table import axis_columns
from cutwise.reading.formats.vocabulary import activity_unit, signal_of
from cutwise.reading.option_values import parse_conditions
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.tables.documents import DatabaseDocument, Document
from cutwise.reading.tables.table import FrameTable, key, named, require
from cutwise.reading.tables.times import Times, scaled

if TYPE_CHECKING:
    import sqlite3

_SECONDS_TO_1970 = 62_135_596_800


@contextmanager
def _connected(data: bytes) -> Iterator["sqlite3.Connection"]:
    import sqlite3

    try:
        with closing(sqlite3.connect(":memory:")) as database:
            # A database in memory cannot have a write-ahead log, which these two bytes ask for.
            database.deserialize(data[:18] + b"\1\1" + data[20:])
            database.execute("pragma trusted_schema = off")
            yield database
    except (sqlite3.Error, UnicodeError) as error:
        raise CutwiseError(
            f"This database is damaged or cut short ({error}). Copy or export it again."
        ) from None


def _header(document: Document, options: Options) -> int | None:
    if not isinstance(document, DatabaseDocument):
        return None
    with _connected(document.data) as database:
        # Not views, which would run whatever query the file holds.
        tables = database.execute(
            "select lower(name) from sqlite_master where type = 'table' and rootpage > 0"
        )
        return 0 if {("settings",), ("data",)} <= set(tables) else None


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    assert isinstance(document, DatabaseDocument)
    with _connected(document.data) as database:
        stated = database.execute(
            "select settingValue from settings where settingName = 'epochlength'"
        ).fetchone()
        names = [str(column[1]) for column in database.execute("pragma table_info(data)")]
        wanted = "axis1" if options.value is None or key(options.value) == "counts" else options.value
        axes = axis_columns(names, activity_unit(wanted))
        value = axes[0] if axes else require(names, wanted, "--value")
        asked = [condition.column for condition in parse_conditions(options.where)] + [
            options.by_column or ""
        ]
        places = sorted({value, *axes, *(place for name in asked for place in named(names, name))})
        columns = ", ".join('"' + names[place].replace('"', '""') + '"' for place in places)
        records = database.execute(
            f"select cast(dataTimestamp as integer) / 10000000, {columns} from data"
        ).fetchall()
    epoch = str(stated[0]).strip() if stated else ""
    if not epoch.isascii() or not epoch.isdigit() or not 0 < int(epoch[:9]) <= 86_400:
        raise CutwiseError("Its settings give no epoch length. Export it from ActiLife again.")
    seconds = pl.Series([record[0] for record in records], dtype=pl.Int64).cast(pl.Float64).to_numpy()

    def fetch(place: int) -> pl.Series:
        counts = [record[places.index(place) + 1] for record in records]
        if not all(count is None or isinstance(count, int | float) for count in counts):
            raise CutwiseError(
                f"Its column {names[place]!r} has text among the numbers. Export it from ActiLife again."
            )
        return pl.Series(names[place], counts, dtype=pl.Float64, strict=False)

    cells = FrameTable(names, fetch).load([value, *axes])
    if extras := base.axes_of(cells, axes):
        cells.columns[value] = base.magnitudes(extras)
    return extract(
        cells,
        replace(origin, unit=signal_of(cells[value].name, options).unit, epoch=int(epoch), is_export=True),
        options,
        value=value,
        times=Times(scaled(seconds, SECOND, _SECONDS_TO_1970), name="dataTimestamp"),
        extras=extras,
    )


FORMATS = [base.Format("actigraph_agd", _header, _read)]
