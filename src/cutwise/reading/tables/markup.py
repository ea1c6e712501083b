"""XML, streamed into a frame of attributes for each path of elements."""

import re
from collections import Counter, defaultdict
from itertools import chain
from typing import NoReturn
from xml.parsers import expat

import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.sources import size_limits
from cutwise.reading.sources.archives import Stream, require_whole
from cutwise.reading.sources.paths import Stray
from cutwise.reading.tables.decoding import wide_encoding
from cutwise.reading.tables.records import PARENT, TEXT, Tree
from cutwise.runtime import parallel

_CHUNK_BYTES = 2**20
_DEEPEST, _MOST_PATHS = 100, 10_000
_DOCTYPE = re.compile(rb"<!DOCTYPE[^\[>]*\[.*?\]\s*>", re.DOTALL)


def is_xml(head: bytes) -> bool:
    text = head.translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip()
    # The per-person files of NHANES begin with <ACTIGRAPH ID=1>, and are tables.
    return bool(re.match(rb"<(\?xml|!DOCTYPE|!--|[\w:]+(\s*>\s*<|\s+[\w:]+\s*=\s*[\"']))", text))


class _Collector:
    def __init__(self) -> None:
        self.root = ""
        self.frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self._finished: dict[str, list[dict[str, str]]] = defaultdict(list)
        self._counts: Counter[str] = Counter()
        self._open: list[tuple[str, dict[str, str], list[str]]] = []
        self._size = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.root = self.root or tag
        if (
            len(self._open) > _DEEPEST
            or len(self._counts) > _MOST_PATHS
            or len(attributes) > size_limits.COLUMNS
        ):
            raise CutwiseError("Its XML is nested or varied beyond any export. Check the file.")
        if self._open:
            above = self._open[-1][0]
            tag, attributes[PARENT] = f"{above}/{tag}", str(self._counts[above] - 1)
        self._counts[tag] += 1
        self._open.append((tag, attributes, []))

    def text(self, text: str) -> None:
        if self._open and (self._open[-1][2] or not text.isspace()):
            self._open[-1][2].append(text)
            self._size += len(text)

    def end(self, _: str) -> None:
        path, attributes, texts = self._open.pop()
        if texts:
            attributes[TEXT] = "".join(texts).strip()
        self._finished[path].append(attributes)

    def store(self) -> None:
        for path, records in self._finished.items():
            names = dict.fromkeys(chain.from_iterable(records), pl.String) or {TEXT: pl.String}
            frame = pl.DataFrame({name: [each.get(name) for each in records] for name in names}, schema=names)
            self.frames[path].append(frame)
            self._size += int(frame.estimated_size())
        self._finished.clear()
        require_whole(self._size)


def _refuse_entities(*_: object) -> NoReturn:
    raise CutwiseError(
        "Its XML declares entities, which no export does and cutwise does not expand. Check the file."
    )


def from_xml(stream: Stream) -> Tree:
    wide = wide_encoding(stream.head)
    collector, parser = _Collector(), expat.ParserCreate("UTF-16" if wide == "utf-16" else None)
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = collector.text, _refuse_entities
    chunk = stream.read(_CHUNK_BYTES)
    if not wide:
        if b"<!ENTITY" in chunk:
            _refuse_entities()
        # Some versions of iOS write a faulty DTD, and nothing in one is needed. Its lines are kept.
        chunk = _DOCTYPE.sub(lambda found: b"\n" * found[0].count(b"\n"), chunk, count=1).lstrip()
    try:
        while chunk:
            parser.Parse(chunk)
            collector.store()
            parallel.checkpoint()
            chunk = stream.read(_CHUNK_BYTES)
        parser.Parse(b"", True)
    except CutwiseError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        if collector.root.lower() in ("html", "svg"):
            raise Stray("a document") from None
        raise CutwiseError(
            f"It is not valid XML ({error}), so it may be cut short. Export it again."
        ) from None
    collector.store()
    frames = {path: pl.concat(parts, how="diagonal") for path, parts in collector.frames.items()}
    return Tree(frames, root=collector.root)
