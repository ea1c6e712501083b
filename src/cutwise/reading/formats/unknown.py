"""Tell a stray file from a file of readings that no format knows, which must not be passed over."""

import re
from collections import Counter
from itertools import pairwise

from cutwise.errors import CutwiseError
from cutwise.reading.formats.columns import id_columns, time_columns
from cutwise.reading.formats.plain import COVARIATES
from cutwise.reading.options import Options
from cutwise.reading.sources.paths import Source, Stray
from cutwise.reading.tables.documents import Document, JsonDocument, TypedDocument
from cutwise.reading.tables.table import require, tidy
from cutwise.runtime.phrases import listed

_FEWEST_STEPS = 4


def refusal(document: Document, source: Source, options: Options) -> CutwiseError:
    rows = [row for row in document.rows if any(row)]
    # Only a row that is surely a header is quoted, since others may hold a patient's name.
    header = next(
        (row for row in rows if id_columns(row, options) or time_columns(row, options)[0] is not None), None
    )
    is_header = (
        header is not None and len(header) > 1 and not any(re.search(r"\d{2}[-/.]\d", c) for c in header)
    )
    below = rows[rows.index(header) + 1 :] if header else rows
    is_header = is_header and (not below or (sum(map(bool, below[-1])) > 1 and _is_data(below[0])))
    places = id_columns(header, options) if header else []
    ids = Counter(row[places[0]] for row in below if len(row) > places[0]) if places else Counter()
    has_times = header is not None and time_columns(header, options)[0] is not None
    if isinstance(document, TypedDocument):
        is_data = has_times or (source.is_named and not places) or (document.is_part and bool(places))
    else:
        is_data = _has_steady_times(below) or max(ids.values(), default=0) >= 10 or _is_numbers(rows)
    if not is_data and len(ids) > 1 and max(ids.values()) == 1:
        return Stray(COVARIATES)
    if not is_data and not (source.is_named and source.is_named_like_data):
        kind = (
            "JSON that holds no known readings"
            if isinstance(document, JsonDocument)
            else "no table of readings"
        )
        return Stray(kind)
    if options.format is not None and options.format != "long":
        return CutwiseError(f"It does not have the format {options.format}. Leave out --format.")
    if header is None or not is_header:
        return CutwiseError(
            "It is no export that cutwise knows, and no row names its columns as a table of readings does. "
            "Give it a header such as id,time,gl, or name its columns with --id, --time and --value."
        )
    names = [tidy(name) for name in header]
    if options.value is not None:
        try:
            require(names, options.value, "--value")
        except CutwiseError as error:
            return error
    return CutwiseError(
        f"No column has a usual name for readings, such as gl, glucose or counts. The columns are "
        f"{listed(names)}. Name the right one with --value."
    )


def _is_data(row: list[str]) -> bool:
    return any(re.fullmatch(r"\s*(-?[\d.,]+|NA)\s*", cell) for cell in row)


def _has_steady_times(rows: list[list[str]]) -> bool:
    """Devices record at a steady interval. Meals, doses and visits do not."""
    clocks = [
        found
        for row in rows
        if (found := re.search(r"(\d\d):(\d\d)(?::(\d\d))?(?![\d:])|\b(\d):(\d\d)", " ".join(row)))
    ]
    seconds = [3600 * int(c[1] or c[4]) + 60 * int(c[2] or c[5]) + int(c[3] or 0) for c in clocks]
    steps = Counter(
        round(step / 30) if step > 30 else step / 100
        for a, b in pairwise(seconds)
        if 0 < (step := abs(b - a)) <= 3600
    )
    return max(steps.values(), default=0) >= max(_FEWEST_STEPS, len(seconds) / 2)


def _is_numbers(rows: list[list[str]]) -> bool:
    return (
        len(rows) >= 20
        and all(re.fullmatch(r"[-+\d.,eE \t]+", " ".join(row)) for row in rows[1:])
        and len(rows[-1]) < 3
    )
