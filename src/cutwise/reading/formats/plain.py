"""Plain tables: a long one with a column of ids, or one person's, whose id is the file's name."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import DAY, HOUR, NO_TIME
from cutwise.reading.formats import base
from cutwise.reading.formats.columns import Columns, choose_columns, id_columns, time_columns, value_columns
from cutwise.reading.formats.long_table import read_long_table
from cutwise.reading.formats.refusals import Unreadable
from cutwise.reading.formats.vocabulary import METER, family_of, names_a_sensor, words
from cutwise.reading.option_values import parse_conditions
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows, losses
from cutwise.reading.sources.paths import Source, Stray, data_set_of, stem
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.records import Records
from cutwise.reading.tables.table import MOST_LOOKED_AT, Table, classify, distinct, key, named
from cutwise.reading.tables.text import TextDocument
from cutwise.reading.tables.times import parse_times
from cutwise.runtime.phrases import listed, quoted

COVARIATES = "a table with one row for each subject"

RESHAPE = "If each column is a person, reshape the table to have a row for each reading: id, time and value."
_ID_LIKE = re.compile(r"id$|^id|subj|patient|particip|person|name|case|code")
_NOT_A_PERSON = re.compile(
    "device|sensor|transmitter|serial|event|valid|file|index|idx|source|metric|signal|food|meal|app|type|unit|status|error"
)


def _header(document: Document, options: Options) -> int | None:
    """The row with most of the three columns. A title may have one of them by chance."""
    if isinstance(document, Records) and (document.whole.root or len(document.whole.lists) > 1):
        return None  # Which list has the readings would be a guess.
    best, most, is_first = None, 0, True
    for place, row in enumerate(document.rows):
        # A cell that holds another separator shows that this is the wrong one.
        if not any(row) or (len(row) < 3 and any(mark in cell for cell in row for mark in ";\t|")):
            continue
        if (place in document.headings or options.value) and value_columns(row, options):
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
            origin = _as_one_person(table, columns, origin, options)
    if columns.time is not None and key(table.names[columns.time]).endswith("thhmmss"):
        remark = "It looks like a Clarity export without its event types, so calibrations count as readings."
        origin = replace(origin, is_export=True, top=400, remarks=(*origin.remarks, remark))
    if (
        options.value
        and columns.id is None
        and len(siblings := like_people(table.names)) > 1
        and columns.value in siblings
    ):
        origin = origin.remarking(f"--value reads one of {len(siblings):,} such columns. {RESHAPE}")
    titles = () if document.is_part else (document.title, stem(origin.source or ""))
    try:
        rows = read_long_table(table, columns, origin, options, titles)
    except Unreadable:
        ids = None if columns.id is None or document.is_part else table.load([columns.id])[columns.id]
        if ids is not None and columns.time is None and 1 < ids.n_unique() == len(ids):
            raise Stray(COVARIATES) from None
        raise
    if options.id is None and _has_one_each(rows) and not document.is_part and _is_a_recording(rows):
        raise CutwiseError(
            "Every row has another id, so they seem to number the rows. Name the column of subjects with "
            "--id, or if each file is one person, add --id-from name."
        )
    return rows


def like_people(names: Sequence[str]) -> list[int]:
    """Columns such as P01, P02 and P03."""
    numbered = {
        at: found[1] for at, name in enumerate(names) if (found := re.fullmatch(r"([a-z]*)\d+", key(name)))
    }
    usual = Counter(numbered.values()).most_common(1)
    return [at for at, prefix in numbered.items() if prefix == usual[0][0] and prefix != "axis"]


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


def _as_one_person(table: Table, columns: Columns, origin: Origin, options: Options) -> Origin:
    """Guard against a column of ids that has an unusual name."""
    others = {place: name for place, name in enumerate(table.names) if name and place not in columns}
    chosen = [c.column for c in parse_conditions(options.where) if c.sign == "=" and "|" not in c.value]
    others = {at: name for at, name in others.items() if not any(named([name], each) for each in chosen)}
    remedy = "Name the column of ids with --id, or if each file is one person, add --id-from name."
    if origin.source and data_set_of(origin.source):
        raise CutwiseError(f"It is part of a data set, but has no column with a usual name for ids. {remedy}")
    for place, name in islice(others.items(), MOST_LOOKED_AT):
        is_id_like = _ID_LIKE.search(key(name)) and not _NOT_A_PERSON.search(key(name))
        if is_id_like or _may_part_people(table, place, columns):
            cells = table.load([place])
            count = len(texts := [text for text in distinct(cells[place])[0] if text.strip()])
            if all(family_of(text) or METER.search(words(text)) for text in texts):
                continue
            if count > 1 and count == cells.is_filled(place).sum() and columns.time is None:
                raise Stray(COVARIATES)
            if 1 < count < cells.is_filled(place).sum() and (is_id_like or _overlap(table, place, columns)):
                raise CutwiseError(
                    f"The column {quoted(name)} may hold the ids of several subjects. {remedy}"
                    + " If it tells signals or devices apart, choose one with --where." * (not is_id_like)
                )
    others = {at: name for at, name in islice(others.items(), MOST_LOOKED_AT) if _may_be_ids(table, at)}
    if not others:
        return origin
    remark = (
        "With no column of ids, each such file counts as one subject, named after the file. If one of "
        f"{listed(list(others.values())[:6])} holds ids, name it with --id."
    )
    return origin.remarking(remark)


def _may_be_ids(table: Table, place: int) -> bool:
    """Ids fill their column. The heading of an empty one may be a note, such as the patient's name."""
    name, sample = table.names[place], table.sample(place)
    if family_of(name) or _NOT_A_PERSON.search(key(name)) or re.search("time|date|epoch", key(name)):
        return False
    if sample.dtype.is_nested() or sample.dtype == pl.Object:
        return False
    is_id = classify(sample, lambda text: bool(text.strip()) and not re.search(r"\d:\d\d", text))
    return bool(2 * is_id.sum() > len(sample))


def _may_part_people(table: Table, place: int, columns: Columns) -> bool:
    name, sample = table.names[place], table.sample(place)
    if columns.time is None or family_of(name) or _NOT_A_PERSON.search(key(name)) or sample.dtype.is_nested():
        return False
    return not sample.null_count() and 2 * sample.n_unique() <= len(sample)


def _overlap(table: Table, place: int, columns: Columns) -> bool:
    """Whether the column's values are those of recordings that ran at the same time."""
    assert columns.time is not None
    cells = table.load([place, columns.time, columns.date])
    texts, codes = distinct(cells[place])
    if any(family_of(text) or names_a_sensor(text) or METER.search(words(text)) for text in texts[:20]):
        return False
    stamps = parse_times(cells[columns.time], None, base.optional(cells, columns.date)).stamps
    frame = pl.DataFrame({"code": codes, "time": stamps}).filter(pl.col("time") != NO_TIME)
    if not (stamps % DAY).any() or len(frame) < 10:
        return False
    is_shared = frame.n_unique() - frame["time"].n_unique() > len(frame) / 4
    # Or they come one after another, and the time starts again with each.
    is_new = np.diff(frame["code"].to_numpy()) != 0
    steps = np.sign(np.diff(frame["time"].to_numpy()))
    starts_again = is_new.sum() < len(texts) and (steps[is_new] == -np.sign(steps[~is_new].sum())).any()
    return bool(is_shared or (starts_again and np.sort(np.bincount(codes))[-2] > 3))


def _has_one_each(rows: Rows) -> bool:
    return len(rows) > 1 and rows.sizes.max() == 1


def _is_a_recording(rows: Rows) -> bool:
    gaps = np.diff(np.sort(rows.times[rows.times != NO_TIME]))
    return len(gaps) > 4 and 0 < np.median(gaps) <= HOUR


def _check(rows: Rows, source: Source) -> None:
    if not len(rows) and not source.is_alone and any("not a sensor's" in reason for reason in rows.left_out):
        raise Stray("a table with only meter values or other events")
    if not len(rows) and (
        remarks := [r for s in rows.subjects[:1] for r in s.origin.remarks if "--where" in r]
    ):
        raise CutwiseError(f"It holds no sensor readings, only {losses(rows.left_out)}. {remarks[0]}")
    base.require_readings(rows, source)
    origin = rows.subjects[0].origin
    if origin.columns[:3] == (None, None, "count") and not source.is_alone:
        raise Stray("a table of counts, with no ids and no times")
    # Such as a fasting glucose among the covariates.
    if _has_one_each(rows) and not source.is_alone:
        raise Stray(COVARIATES)
    gaps = rows.gaps[rows.gaps >= 0]
    if origin.is_glucose and not source.is_named and len(gaps) and gaps.min() >= 20 * HOUR:
        raise Stray("a table of visits, with at most one glucose value a day")


FORMATS = [base.Format("long", _header, _read, streams=True, check=_check)]
