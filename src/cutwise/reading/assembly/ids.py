"""Whose readings a file holds, and what to do when two files have the same id."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import takewhile
from pathlib import PurePath

from cutwise.errors import CutwiseError
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Subject
from cutwise.reading.sources.paths import Source, data_set_of, stem
from cutwise.reading.tables.table import tidy
from cutwise.runtime.phrases import some

# Folders that a maker's export has inside it, and sheets that are stretches of one recording.
_EXPORT_FOLDER = re.compile(
    r"(?i)apple_health_export|takeout|fitbit|global export data|physical activity"
    r"|user-site-export|export"
)
_PERIOD_SHEET = re.compile(r"(?i)\s*(week|woche|day|tag|month|part|period|visit|cgm)[ _-]*\(?\d+\)?\s*")
_HOLDS_A_NAME = re.compile(
    r"clarity_export_+[^\W\d_]|[^\W\d_]_glucose_\d+-\d+-\d+"
    r"|^export_[^\W\d_]+ [^\W\d_]|^[^\W\d_]+([ _-][^\W\d_]+)*_\d+_[\w-]+-cgm$",
    re.IGNORECASE,
)


def origin_of(file: Source, sheet: str | None, options: Options, parts: str | None = None) -> Origin:
    """`sheet` is given where several sheets hold readings. Files named like `parts` are their folder's."""
    source, name = file.name, tidy(stem(file.name))
    folder = os.path.dirname(os.path.abspath(source))
    while parts and _EXPORT_FOLDER.fullmatch(os.path.basename(folder)) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    table = data_set_of(source) or source
    if sheet is not None and not _PERIOD_SHEET.fullmatch(sheet) and options.id_from is None:
        name, table = tidy(sheet), f"{source}/{sheet}"
    if parts and re.fullmatch(parts, name) and not file.is_alone and options.id_from is None:
        name, table = tidy(stem(folder)), folder
    if options.id_from == "folder":
        name = tidy(os.path.basename(folder))
    elif options.id_pattern is not None:
        found = re.search(options.id_pattern, source.replace(os.sep, "/"))
        if not found or not (name := tidy(found[1 if found.re.groups else 0] or "")):
            raise CutwiseError(
                "--id-pattern finds no id in its path. Widen the pattern, or leave the file out."
            )
    return Origin(source if sheet is None else f"{source}/{sheet}", "" if options.merges else table, name)


def unique_ids(subjects: Sequence[Subject], options: Options, notices: list[str]) -> list[str]:
    """The subjects' ids, with the file's name in front where two files use one id for different people."""
    ids = [subject.id for subject in subjects]
    if joined := [subject.id for subject in subjects if subject.other_sources and subject.id]:
        notices.append(
            f"{len(joined):,} subject(s) have readings in several files, which are joined: {some(joined, 3)}."
        )
    if any(subject.id == subject.origin.name and _HOLDS_A_NAME.search(subject.id) for subject in subjects):
        notices.append(
            "The ids come from file names that may hold patients' names, and appear in the results. "
            "Rename the files before you share any."
        )
    if len(subjects) == 1 and subjects[0].origin.format == "per_person" and not options.ids_from_paths:
        notices.append("The table has no column of ids, so all its readings count as one subject.")
    if len(set(ids)) == len(ids):
        return ids
    holders: dict[str, list[Subject]] = defaultdict(list)
    for subject in subjects:
        holders[subject.id].append(subject)
    shared = {name: group for name, group in holders.items() if name and len(group) > 1}
    if not shared:
        return ids
    if options.same_id is None:
        _ask_or_tell(shared, notices)
    tables = list(dict.fromkeys(subject.origin.table for group in shared.values() for subject in group))
    return _prefixed(subjects, tables)


def _ask_or_tell(shared: dict[str, list[Subject]], notices: list[str]) -> None:
    in_tables = {name: group for name, group in shared.items() if any(s.origin.name != name for s in group)}
    if in_tables:
        tables = list(dict.fromkeys(s.origin.table for group in in_tables.values() for s in group))
        raise CutwiseError(
            f"{len(in_tables):,} id(s), such as {some([repr(name) for name in in_tables], 3)}, occur in more "
            f"than one of {some(tables)}. If an id means the same person in each, add --same-id merge. "
            "If they are different people, add --same-id separate."
        )
    notices.append(
        f"Files with the same name ({some(list(shared), 3)}) count as different subjects, with their folders "
        "in their ids. If they are the same people, add --same-id merge."
    )


def _prefixed(subjects: Sequence[Subject], tables: list[str]) -> list[str]:
    """With the shortest labels that tell the tables apart: their folders, or else their names."""
    paths = [PurePath(os.path.abspath(table)).parts for table in tables]
    spellings: tuple[Callable[[tuple[str, ...]], tuple[str, ...]], ...] = (
        lambda path: (*path[:-1], stem(path[-1])),
        lambda path: path,
    )
    for spell in spellings:
        parts = [spell(path) for path in paths]
        start = _shared([path[:-1] for path in parts])
        end = _shared([path[:start:-1] for path in parts])
        labels = {table: path[start : len(path) - end] for table, path in zip(tables, parts, strict=True)}
        ids = [_with_label(subject, labels.get(subject.origin.table, ())) for subject in subjects]
        if len(set(named := [name for name in ids if name])) == len(named):
            return ids
    raise CutwiseError(
        f"The ids in {some(tables)} cannot be told apart by their files' names. Rename the files."
    )


def _shared(paths: list[tuple[str, ...]]) -> int:
    """How many parts all the paths begin with."""
    return len(list(takewhile(lambda parts: len(set(parts)) == 1, zip(*paths, strict=False))))


def _with_label(subject: Subject, label: tuple[str, ...]) -> str:
    if label and subject.id == subject.origin.name == label[-1]:
        label = label[:-1]
    return "/".join((*label, subject.id)) if subject.id else ""
