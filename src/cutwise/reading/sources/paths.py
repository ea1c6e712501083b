"""Find the files that the user's paths stand for."""

import glob
import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from cutwise.errors import CutwiseError
from cutwise.reading.sources import size_limits

ALREADY_GIVEN = "given twice, and read once"

_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|changelog|citation)([._ -].*)?"
    r"|.*\.(md|rst|rmd|qmd|py|r|sas|do|sh|ipynb|html?|log|tex|svg|gpx)",
    re.IGNORECASE | re.DOTALL,
)
_SYSTEM = re.compile(
    r"\.(?!\.?$).*|~\$.*|__MACOSX|Thumbs\.db|desktop\.ini|_SUCCESS|_(common_)?metadata", re.DOTALL
)
_DATA = re.compile(r".*\.(csv|tsv|xlsx?|xpt|agd|awd|parquet|zip|gz|bz2|xz)", re.IGNORECASE | re.DOTALL)
_SUFFIXES = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|jsonl?|xlsx?|xlsm|xpt|xml|mtn|agd|awd|awc|parquet|pq|gz|bz2|xz|zip))+$",
    re.IGNORECASE,
)
# The names that Spark, Dask, Arrow, DuckDB and Polars give to the parts of one table.
_PART = re.compile(
    r"((part|chunk|shard)[-_.]?\d+\b.*|data_\d+|0000\d{4}|[0-9a-f]{32}-\d+)\.(parquet|pq)|part-\d{5}\b.*\.csv(\.gz)?"
)


class Stray(CutwiseError):
    """The file is no file of readings. The message says what it is."""


class Source(NamedTuple):
    """A file, or a member of an archive."""

    name: str  # As messages show it.
    file: str  # The file on disk that holds it.
    is_named: bool = False  # By the user, and not found in a folder.
    size: int = 0  # On disk.
    is_alone: bool = False  # The one file that the user named, which is therefore no stray.

    @property
    def base_name(self) -> str:
        return os.path.basename(self.name)

    @property
    def is_named_like_data(self) -> bool:
        return bool(_DATA.fullmatch(self.base_name))


class Skipped(NamedTuple):
    source: str
    reason: str
    is_stray: bool


def stray_by_name(name: str) -> str | None:
    """Prose and scripts often quote a table's header, and must not be taken for one."""
    if _SYSTEM.fullmatch(name):
        return "a hidden or system file"
    if name == "tags.csv":
        return "marks of events, as Empatica writes them"
    return "a document or a script" if _NOT_DATA.fullmatch(name) else None


def as_paths(paths: Any) -> list[str]:
    if hasattr(paths, "columns"):
        raise CutwiseError("This is a data frame. Use Cohort.from_frame for it.")
    listed = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str | bytes) else [paths]
    if not listed or not all(isinstance(path, str | bytes | os.PathLike) for path in listed):
        raise CutwiseError(
            "Give the path of a file or folder, a pattern such as 'exports/*.csv', or a list of them."
        )
    return [os.fsdecode(path) for path in listed]


def find_sources(paths: list[str]) -> list[Source | Skipped]:
    found: list[Source | Skipped] = []
    seen: set[object] = set()
    for given in paths:
        for path, is_named in _expanded(given):
            for entry in _entries(path, is_named, seen, 0):
                found.append(entry)
                if len(found) > size_limits.FILES:
                    raise CutwiseError(
                        f"{given} holds over {size_limits.FILES:,} files. Name a narrower folder."
                    )
    if len(found) == 1 and isinstance(found[0], Source) and found[0].is_named:
        return [found[0]._replace(is_alone=True)]
    # Also among named files, since a shell turns `folder/*` into names.
    return [_unless_stray(entry) if isinstance(entry, Source) else entry for entry in found]


def _unless_stray(source: Source) -> Source | Skipped:
    return Skipped(source.name, reason, True) if (reason := stray_by_name(source.base_name)) else source


def _expanded(given: str) -> list[tuple[str, bool]]:
    if re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", given):
        raise CutwiseError(
            f"Cannot read {_shown(given)}: cutwise does not use the network. Download it first."
        )
    path = given if os.path.lexists(given) else os.path.expanduser(given)
    if os.path.lexists(path):
        return [(path, True)]
    is_pattern = "\0" not in path and any(mark in path for mark in "*?[")
    if is_pattern and (matches := sorted(glob.glob(path, recursive=True))):
        # `folder/**` matches each file, and each folder that holds it.
        return [(match, False) for match in matches if "**" not in path or not os.path.isdir(match)]
    try:
        os.stat(path)
    except PermissionError:
        return [(path, True)]  # It lies in a folder that cannot be entered, which reading it will say.
    except (OSError, ValueError):
        pass
    cause = "no file matches this pattern" if is_pattern else "there is no such file or folder"
    raise CutwiseError(f"Cannot read {_shown(given) or 'an empty path'}: {cause}. Check the path.")


def _entries(path: str, is_named: bool, seen: set[object], depth: int) -> Iterator[Source | Skipped]:
    name = _shown(path)
    try:
        status = os.stat(path)
        identity = (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
        if identity in seen:
            yield Skipped(name, ALREADY_GIVEN, True)
            return
        seen.add(identity)
        if not is_named and not status.st_size and _is_own_output(status):
            yield Skipped(name, "the output of this command", True)
        elif stat.S_ISREG(status.st_mode):
            yield Source(name, path, is_named, status.st_size)
        elif not stat.S_ISDIR(status.st_mode):
            yield Skipped(name, "It is a pipe or a device. Save the data to a file.", not is_named)
        elif depth and _SYSTEM.fullmatch(os.path.basename(path)):
            yield Skipped(name, "a hidden or system folder", True)
        elif depth > size_limits.FOLDER_DEPTH:
            yield Skipped(
                name, f"It lies over {size_limits.FOLDER_DEPTH} folders deep. Name it directly.", False
            )
        else:
            for entry in sorted(os.listdir(path)):
                yield from _entries(os.path.join(path, entry), False, seen, depth + 1)
    except OSError as error:
        yield Skipped(name, f"{error.strerror}. Check that it is there and that you may read it.", False)


def _is_own_output(status: os.stat_result) -> bool:
    """A shell makes the file behind > before the command starts."""
    with suppress(OSError):
        return any(os.path.samestat(status, os.fstat(stream)) for stream in (1, 2))
    return False


def _shown(path: str) -> str:
    return path.encode("utf-8", "backslashreplace").decode()


def stem(name: str) -> str:
    base = os.path.basename(name)
    return _SUFFIXES.sub("", base) or base


def data_set_of(name: str) -> str | None:
    """The folder of the table that this file is a part of, if it is one."""
    folder, base = os.path.split(name)
    is_partition = "=" in os.path.basename(folder) and base.endswith((".parquet", ".pq"))
    if not is_partition and not _PART.fullmatch(base):
        return None
    while "=" in os.path.basename(folder):
        folder = os.path.dirname(folder)
    return folder or "."
