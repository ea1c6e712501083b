"""Tell a stray file from a file of readings that no format knows, which must not be passed over."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import SECOND
from cutwise.reading.formats.columns import id_columns, no_readings_column, time_columns
from cutwise.reading.formats.plain import COVARIATES, RESHAPE, like_people
from cutwise.reading.formats.refusals import Unknown
from cutwise.reading.formats.time_columns import is_series
from cutwise.reading.formats.vocabulary import (
    GLUCOSE,
    family_of,
    family_of_file,
    glucose_unit_in,
    is_bookkeeping,
    words,
)
from cutwise.reading.options import Options
from cutwise.reading.sources.paths import Source, Stray
from cutwise.reading.tables.documents import Document, TypedDocument
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.records import Tree
from cutwise.reading.tables.table import MOST_LOOKED_AT, Table, find, require
from cutwise.reading.tables.text import TextDocument
from cutwise.runtime.phrases import listed, some

_WHOLE_EXPORT = re.compile(
    r"(?i)[/\\](apple_health_export|takeout[/\\]fitbit|global export data|user-site-export)[/\\]"
)
_CLOCK = re.compile(r"(?<![\d:+])(\d\d?):(\d\d)(?::(\d\d))?")
_UNIX = re.compile(r"(?<![\d.])(1\d{9})(?:\d{3})?(?!\d)")
_RANGE = re.compile(r"(<|>=)-?[\d.]+.*|.* (<|>=)-?[\d.]+.*")
_OWN_HEADERS = re.compile(r"resample,t1\b.*|id,(by,)?format,unit,n,min,.*|analysis,reason,count")


def pass_over_own_output(document: Document) -> None:
    header = document.rows[0] if document.rows else []
    has_ranges = header[:1] == ["id"] and sum(bool(_RANGE.fullmatch(name)) for name in header[:80]) >= 2
    if has_ranges or _OWN_HEADERS.fullmatch(",".join(header[:8])):
        raise Stray("a table that cutwise wrote")


def refusal(document: Document, source: Source, options: Options) -> CutwiseError:
    if not source.is_named and _WHOLE_EXPORT.search("/" + source.name):
        return Stray("another file of a device's export")
    if isinstance(document, Tree):
        return _about_tree(document, source, options)
    place = _header_place(document, options)
    table = None if place is None else document.table(place)
    rows = [row for row in document.rows[0 if place is None else place + 1 :] if any(row)]
    if isinstance(document, TypedDocument) and table is not None:
        columns = (table.sample(at) for at in range(min(len(table.names), MOST_LOOKED_AT)))
        texts = [[str(cell) for cell in column.to_list()] for column in columns]
        rows = [list(row) for row in zip(*texts, strict=True)]
    names = [] if table is None else table.names
    people = id_columns(names, options)[:1]
    ids = Counter(row[at] for at in people for row in rows if len(row) > at)
    if len(ids) > 1 and max(ids.values()) == 1 and not _is_series(rows):
        return Stray(COVARIATES)
    if (
        table is not None
        and (signals := _other_signals(table, document, source, options))
        and not source.is_alone
    ):
        return Stray(f"a side table, of {some(signals, 3)}")
    parts = [rows]
    if isinstance(document, TextDocument):
        parts.append([row for row in document.tail().rows if any(row)])
    is_data = any(_is_series(part) or _is_numbers(part) for part in parts) and any(map(_has_numbers, parts))
    is_data = is_data or _has_steady_column(names, rows) or any(map(_is_row_of_clocks, document.rows[:5]))
    # With no times to go by, ids that recur may well be those of readings.
    is_data |= (
        max(ids.values(), default=0) >= 10
        and any(map(_varies, zip(*rows, strict=False)))
        and not any(_CLOCK.search(" ".join(row)) for row in rows[:5])
        and find(names, "date|day|night") is None
    )
    if not is_data and not (source.is_named and source.is_named_like_data and source.is_alone):
        return Stray("no table of readings")
    return _unknown(table, rows, options)


def _header_place(document: Document, options: Options) -> int | None:
    """Only a row that is surely a header may be quoted, since others may hold a patient's name."""
    if isinstance(document, TypedDocument):
        return 0
    filled = [at for at, row in enumerate(document.rows) if any(row)]
    for place, below in pairwise([*filled, None]):
        row = document.rows[place or 0]
        if sum(map(bool, row)) < 2 or any(re.search(r"\d[-/.:]\d\d", cell) for cell in row):
            continue
        is_named = id_columns(row, options) or time_columns(row, options)[0] is not None
        if below is None:
            return place if is_named else None
        is_above_data = _is_data(document.rows[below]) and sum(map(bool, document.rows[filled[-1]])) > 1
        if is_above_data and (is_named or (place == filled[0] and not _is_data(row))):
            return place
    return None


def _other_signals(table: Table, document: Document, source: Source, options: Options) -> list[str]:
    """What the table is about, if all its numbers are known to be something else than the readings."""
    wanted = GLUCOSE if options.value is None else family_of(options.value)
    about_file, families = family_of_file(document.sheet) or family_of_file(source.name), list[str | None]()
    for place, name in enumerate(table.names[:MOST_LOOKED_AT]):
        sample = table.sample(place)
        is_flat = sample.dtype.is_numeric() or sample.dtype == pl.String
        if not is_flat or np.isnan(lenient_numbers(sample)).all():
            continue
        if family := family_of(name):
            families.append(family)
        elif not is_bookkeeping(name) and not id_columns([name], options):
            families.append(None if glucose_unit_in(name) else about_file)
    families = families or [about_file]
    is_other = wanted is not None and wanted not in families and None not in families
    return list(dict.fromkeys(map(str, families))) if is_other else []


def _unknown(table: Table | None, rows: list[list[str]], options: Options) -> CutwiseError:
    if options.format is not None and options.format != "long":
        return CutwiseError(f"It does not have the format {options.format}. Leave out --format.")
    if table is None and rows and all(map(_is_data, rows[:3])):
        return Unknown(
            "It has no header: its first row is data. Add a line that names its columns, like id,time,gl."
        )
    if table is None:
        return Unknown(
            "It is no export that cutwise knows, and no row names its columns as a table of readings does. "
            "Give it a header such as id,time,gl, or name its column of readings with --value."
        )
    # A header cell above an empty column may be a note, such as the patient's name.
    names = [
        name for at, name in enumerate(table.names) if not rows or any(any(row[at : at + 1]) for row in rows)
    ]
    if options.value is not None:
        try:
            require(names, options.value, "--value")
        except CutwiseError as error:
            return Unknown(str(error))
    if len(like_people(names)) > 1 and not id_columns(names, options):
        return Unknown(
            f"It has a column for each of {listed([names[at] for at in like_people(names)])}. {RESHAPE}"
        )
    return Unknown(str(no_readings_column(names)))


def _about_tree(tree: Tree, source: Source, options: Options) -> CutwiseError:
    kind = "XML" if tree.root else "JSON"
    if (
        not tree.root
        and len(tree.lists) == 1
        and not isinstance(found := refusal(tree.lists[0], source._replace(is_alone=False), options), Stray)
    ):
        return found
    if not tree.root and len(tree.lists) == 1 and "side table" in str(found):
        return found
    texts = (
        []
        if tree.lists
        else [[part] for part in re.split(r"[\[\]{}]|,(?= ?')", ascii(tree.content)[:20_000])]
    )
    tables = (each.table(0) for each in tree.lists[:50] if each.size >= 10)
    columns = (table.sample(at) for table in tables for at in range(min(len(table.names), MOST_LOOKED_AT)))
    if _is_series(texts) or any(_is_series([[cell or ""] for cell in column]) for column in columns):
        return Unknown(
            f"It holds a series of timed values, in a kind of {kind} that cutwise does not know. Save the "
            "readings as a table with the columns id, time and value."
        )
    return Stray(f"{kind} that holds no known readings")


def _is_data(row: list[str]) -> bool:
    return any(re.fullmatch(r"\s*(-?[\d.,]+ ?(mg/d[lL]|mmol/[lL])?|NA)\s*", cell) for cell in row)


def _is_series(rows: list[list[str]]) -> bool:
    lines = [" ".join(row) for row in rows]
    clocks = [found for line in lines if (found := _CLOCK.search(line))]
    seconds = [3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0) for clock in clocks]
    if len(seconds) < 5:
        seconds = [int(found[1]) for line in lines if (found := _UNIX.search(line))]
    # Many rows in each second are a series too.
    is_fast = (
        len(seconds) >= 20 and len(set(seconds)) < len(seconds) / 2 and 0 < max(seconds) - min(seconds) < 600
    )
    return is_fast or is_series(np.array(seconds, dtype=np.int64) * SECOND)


def _has_numbers(rows: list[list[str]]) -> bool:
    """Besides dates and times."""
    text = re.sub(r"\d+([-/.])\d+\1\d+T?|\d+:\d\d(:[\d.]+)?", "", "\n".join(" ".join(row) for row in rows))
    return bool(re.search(r"(?i)(?<![^\W_])\d|\b(low?|hi(gh)?)\b", text))


def _varies(cells: Sequence[str]) -> bool:
    return len({cell for cell in cells if _is_data([cell])}) >= 5


def _has_steady_column(names: list[str], rows: list[list[str]]) -> bool:
    """Times in some other spelling, such as 8h05 or minutes from the start, beside numbers that vary."""
    columns = list(islice(zip(*rows, strict=False), MOST_LOOKED_AT)) if len(rows) >= 10 else []
    for name, cells in zip(names, columns, strict=False):
        if not all(re.fullmatch(r"\d{1,14}([.,hT_]\d{1,6})?", cell) for cell in cells):
            continue
        numbers = [int(re.sub(r"\D", "", cell)) for cell in cells]
        ((step, count),) = Counter(b - a for a, b in pairwise(numbers)).most_common(1)
        is_timing = re.search(r"\b(min|minutes?|sec|seconds?|elapsed|time|t)\b", words(name))
        is_steady = count >= 0.7 * len(rows) and abs(step) > (0 if is_timing else 1)
        if is_steady and not re.search(r"\b(id|day|date|week)\b", words(name)):
            return any(_varies(other) for other in columns if other is not cells)
    return False


def _is_row_of_clocks(row: list[str]) -> bool:
    return len(row) >= 24 and _is_series([[cell] for cell in row[:200]])


def _is_numbers(rows: list[list[str]]) -> bool:
    is_numeric = all(re.fullmatch(r"[-+\d.,eE \t]+", " ".join(row)) for row in rows[1:])
    return len(rows) >= 20 and is_numeric and len(rows[-1]) < 3
