"""JSON, and the lists of records in it as tables of text."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Any

import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.sources import size_limits
from cutwise.reading.sources.paths import Stray
from cutwise.reading.tables.documents import Document, TypedDocument
from cutwise.reading.tables.table import FrameTable, Table

# Two more columns of XML: an element's text, and the row of the element that holds it.
TEXT, PARENT = "#text", "#parent"

_DEEPEST = 4
_SAMPLED_RECORDS = 1000


class Records(TypedDocument):
    """A list of records in JSON or XML. Its `title` is the path to it."""

    def __init__(self, table: Table, title: str, size: int, whole: "Tree") -> None:
        super().__init__(table, is_part=False)
        self.title, self.size, self.whole = title, size, whole


class Tree(Document):
    """JSON or XML, which may hold several lists of records. Each is a way to read it, the longest first."""

    def __init__(self, content: Any, *, root: str | None = None) -> None:
        # XML has a root, and its content is a frame for each path.
        self.content, self.root = content, root

    @cached_property
    def lists(self) -> list[Records]:
        if self.root is None:
            found = [(path, table_of(records), len(records)) for path, records in _lists(self.content, ())]
        else:
            found = [
                (path, FrameTable(frame.columns, frame.to_series, _record), len(frame))
                for path, frame in self.content.items()
            ]
        return [Records(table, path, size, self) for path, table, size in sorted(found, key=lambda x: -x[2])]

    def spellings(self) -> list[Document]:
        return [self, *self.lists[:50]]


def is_json(head: bytes) -> bool:
    letters = head.translate(None, b"\0 \t\r\n\xef\xbb\xbf\xfe\xff")
    return letters.startswith(b"[[") or (letters.startswith((b"[", b"{")) and b'":' in letters)


def from_json(data: bytes) -> Iterator[Document]:
    try:
        try:
            content = json.loads(data)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in data.splitlines() if line.strip()]  # A record per line.
    except (ValueError, RecursionError) as error:
        if not re.search(rb'(?i)"(sgv|cbg|egv|value|bpm|gl)"|glucose', data):
            raise Stray("JSON that holds no known readings") from None
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise CutwiseError(
            f"It is not valid JSON ({cause}), so it may be cut short. Export it again."
        ) from None
    yield Tree(content)


def _lists(content: Any, path: tuple[str, ...]) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(content, list) and any(isinstance(each, dict) for each in content[:_SAMPLED_RECORDS]):
        yield "/".join(path), content
    elif isinstance(content, dict) and len(path) < _DEEPEST:
        columns = {
            k: v for k, v in content.items() if isinstance(v, list) and v and not isinstance(v[0], dict)
        }
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            yield (
                "/".join(path),
                [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
            )
        for name, inner in islice(content.items(), _SAMPLED_RECORDS):
            yield from _lists(inner, (*path, name))


def table_of(records: Sequence[Any]) -> Table:
    """A column for each key, and for each key of an object inside, as in value.bpm."""
    objects = [record for record in records if isinstance(record, dict)]
    inner = dict.fromkeys(
        path for each in objects[:: len(objects) // _SAMPLED_RECORDS + 1] for path in _paths(each)
    )
    nested = {path[0] for path in inner}
    paths = [*inner, *((name,) for name in dict.fromkeys(chain.from_iterable(objects)) if name not in nested)]
    names = [_text(".".join(path)) or "" for path in paths[: size_limits.COLUMNS]]

    def fetch(place: int) -> pl.Series:
        return pl.Series(
            names[place], [_text(at(record, *paths[place])) for record in records], dtype=pl.String
        )

    return FrameTable(names, fetch, _record)


def _paths(record: dict[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for name, inner in record.items():
        if (
            isinstance(inner, dict)
            and inner
            and len(above) < _DEEPEST
            and not next(iter(inner)).startswith("$")
        ):
            yield from _paths(inner, (*above, name))
        else:
            yield (*above, name)


def _record(row: int) -> str:
    return f"record {row + 1:,}"


def at(record: Any, *path: str) -> Any:
    for name in path:
        record = record.get(name) if isinstance(record, dict) else None
    return record


def _text(value: Any) -> str | None:
    if isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        value = next(iter(value.values()))  # As MongoDB exports a number.
    if isinstance(value, dict | list):
        return "[...]"
    text = None if value is None else str(value)
    return text if text is None or text.isascii() else text.encode("utf-8", "replace").decode()
