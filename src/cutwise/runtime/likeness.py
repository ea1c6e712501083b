"""Tell an earlier output from a user's own file, by its likeness to the output that would replace it."""

import re
import zipfile
from pathlib import Path

_HEAD_BYTES = 2**16
_FORMAT = re.compile(rb'"format":\s*"(cutwise[^"]*)"')
_PAGE_OR_FIGURE = re.compile(
    rb"(?:<\?xml[^>]*>)?\s*(\x89PNG|%PDF|<!doctype (?:html|svg)|<svg)", re.IGNORECASE
)
_RANGE = re.compile(r"[<>]=?-?\d|\d--?\d")
_RANGES = "a column per range"


def is_earlier_output(old: Path, new: Path) -> bool:
    """Whether `old` is the kind of file that `new` is. Other options may have given it a few other parts."""
    if not old.stat().st_size:
        return True
    before, after = _parts(old), _parts(new)
    if (_RANGES in before) != (_RANGES in after):
        return False
    return 2 * len(before & after) > max(len(before), len(after))


def _parts(path: Path) -> set[str]:
    """The stated format, or else the names of the columns or members, without their numbers."""
    return {_RANGES if _RANGE.search(name) else re.sub(r"\d+", "0", name) for name in _names(path)}


def _names(path: Path) -> list[str]:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(b"PAR1"):
        import polars as pl

        try:
            with path.open("rb") as file:
                return list(pl.read_parquet_schema(file))
        except pl.exceptions.PolarsError:
            return []
    if head.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(path) as archive:
                return archive.namelist()
        except zipfile.BadZipFile:
            return []
    if stated := _PAGE_OR_FIGURE.match(head) or _FORMAT.search(head):
        return [stated[1].decode(errors="replace")]
    header = head.decode("utf-8-sig", "replace").partition("\n")[0]
    return [name.strip("\"' \r") for name in re.split(r"[,;\t]", header)]
