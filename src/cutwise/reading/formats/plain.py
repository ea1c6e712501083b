"""Plain tables: a long one with a column of ids, or one person's, whose id is the file's name."""

import re
from dataclasses import replace

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.reading.clock import HOUR, NO_TIME
from cutwise.reading.formats import base
from cutwise.reading.formats.columns import Columns, choose_columns, id_columns, time_columns, value_columns
from cutwise.reading.formats.long_table import read_long_table
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows
from cutwise.reading.sources.paths import Source, Stray, data_set_of
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import Table, distinct, key
from cutwise.reading.tables.text import TextDocument
from cutwise.runtime.phrases import listed, quoted

COVARIATES = "a table with one row for each subject"

_ID_LIKE = re.compile(r"id$|^id|subj|patient|particip|person|name|case|code")
_NOT_A_PERSON = re.compile("device|sensor|transmitter|serial|event|valid|file|index|idx")


def _header(document: Document, options: Options) -> int | None:
    """The row with most of the three columns. A title may have one of them by chance."""
    best, most, is_first = None, 0, True
    for place, row in enumerate(document.rows):
        # A cell that holds another separator shows that this is the wrong one.
        if not any(row) or (len(row) < 3 and any(mark in cell for cell in row for mark in ";\t|")):
            continue
        if value_columns(row, options):
            found = 1 + bool(id_columns(row, options)) + (time_columns(row, options)[0] is not None)
            if found > most and (found > 1 or is_first or options.value is not None):
                best, most = place, found
        if most == 3 or (most and place > (best or 0) + 10):
            break
        is_first = False
    return best


def _read(document: Document, header: int, origin: Origin, options: Options) -> Rows:
    table = document.table(header)
    if isinstance(document, TextDocument) and _has_row_names(document, header):
        table = document.table(header, ["", *table.names])
    columns = choose_columns(table.names, options, with_id=not options.ids_from_paths)
    if isinstance(document, TextDocument) and document.separator == ",":
        _check_decimal_commas(document, header, len(table.names), columns.value)
    if columns.id is None:
        origin = replace(origin, format="per_person")
        if not options.ids_from_paths:
            origin = _as_one_person(table, columns, origin)
    if columns.time is not None and key(table.names[columns.time]).endswith("thhmmss"):
        remark = "It looks like a Clarity export without its event types, so calibrations count as readings."
        origin = replace(origin, is_export=True, top=400, remarks=(*origin.remarks, remark))
    rows = read_long_table(table, columns, origin, options)
    if options.id is None and _has_one_each(rows) and not document.is_part and _is_a_recording(rows):
        raise CutwiseError(
            "Every row has another id, so they seem to number the rows. Name the column of subjects with "
            "--id, or if each file is one person, add --id-from name."
        )
    return rows


def _has_row_names(document: TextDocument, header: int) -> bool:
    """R's write.table starts each row with its number, under no heading."""
    width, below = len(document.rows[header]), [row for row in document.rows[header + 1 :] if row]
    is_marked = document.separator != "," or document.lines[-1].startswith('"')
    if (
        not below
        or not is_marked
        or not all(len(row) == width + 1 and row[-1] and row[0].isdigit() for row in below)
    ):
        return False
    return len({row[0] for row in below}) == len(below)


def _check_decimal_commas(document: TextDocument, header: int, width: int, value: int) -> None:
    """Unquoted, they move the decimals to the next column, which does not overflow if the last is empty."""
    below = [(place, row) for place, row in enumerate(document.rows) if place > header and any(row)]
    longer = [(place, row) for place, row in below if len(row) > width > 1]
    digits = r"\d" if len(longer) == len(below) else r"\d+"
    if longer and all(row[value].isdigit() and re.fullmatch(digits, row[value + 1]) for _, row in longer):
        raise CutwiseError(
            f"At line {document.skipped_lines + document.lines_through(longer[0][0]):,}, the row has "
            "more cells than the header, as if a decimal comma had split the reading. Use semicolons."
        )


def _as_one_person(table: Table, columns: Columns, origin: Origin) -> Origin:
    """Guard against a column of ids that has an unusual name."""
    others = {place: name for place, name in enumerate(table.names) if name and place not in columns}
    remedy = "Name the column of ids with --id, or if each file is one person, add --id-from name."
    if origin.source and data_set_of(origin.source):
        raise CutwiseError(f"It is part of a data set, but has no column with a usual name for ids. {remedy}")
    for place, name in others.items():
        if _ID_LIKE.search(key(name)) and not _NOT_A_PERSON.search(key(name)):
            cells = table.load([place])
            count = len([text for text in distinct(cells[place])[0] if text.strip()])
            if count > 1 and count == cells.is_filled(place).sum() and columns.time is None:
                raise Stray(COVARIATES)
            if 1 < count < cells.is_filled(place).sum():
                raise CutwiseError(
                    f"The column {quoted(name)} may hold the ids of several subjects. {remedy}"
                )
    if not others:
        return origin
    remark = (
        "With no column of ids, each such file counts as one subject, named after the file. If one of "
        f"{listed(list(others.values())[:6])} holds ids, name it with --id."
    )
    return origin.remarking(remark)


def _has_one_each(rows: Rows) -> bool:
    return len(rows) > 1 and rows.sizes.max() == 1


def _is_a_recording(rows: Rows) -> bool:
    gaps = np.diff(np.sort(rows.times[rows.times != NO_TIME]))
    return len(gaps) > 4 and 0 < np.median(gaps) <= HOUR


def _check(rows: Rows, source: Source) -> None:
    base.require_readings(rows, source)
    # Such as a fasting glucose among the covariates.
    if _has_one_each(rows) and not source.is_alone:
        raise Stray(COVARIATES)
    gaps, origin = rows.gaps[rows.gaps >= 0], rows.subjects[0].origin
    if origin.is_glucose and not source.is_named and len(gaps) and gaps.min() >= 20 * HOUR:
        raise Stray("a table of visits, with at most one glucose value a day")


FORMATS = [base.Format("long", _header, _read, streams=True, check=_check)]
