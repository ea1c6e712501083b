"""Cut files into pieces that can be read anywhere: each is a small file, or part of a large table."""

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

from cutwise.errors import CutwiseError
from cutwise.reading.options import Options
from cutwise.reading.sources import size_limits
from cutwise.reading.sources.archives import Stream, read_whole
from cutwise.reading.sources.paths import Source, Stray, data_set_of
from cutwise.reading.tables import parquet, transport
from cutwise.reading.tables.decoding import Decoder, is_text
from cutwise.reading.tables.documents import DatabaseDocument, Document
from cutwise.reading.tables.markup import from_xml, is_xml
from cutwise.reading.tables.records import from_json, is_json
from cutwise.reading.tables.text import TextDocument, count_lines
from cutwise.reading.tables.workbook import sheets

# From the start of a long text: how it is to be read and the place of its header, if it may be cut up.
_Streamed = Callable[[TextDocument, Source], tuple[Document, int] | None]

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_UNSUPPORTED = {
    ".sas7bdat": "SAS transport or CSV",
    ".sav": "CSV",
    ".dta": "CSV",
    ".rds": "CSV",
    ".rda": "CSV",
    ".rdata": "CSV",
    ".feather": "Parquet",
    ".gt3x": "epoch counts (.agd or CSV)",
    ".cwa": "epoch counts",
}


@dataclass(frozen=True)
class Piece:
    source: Source
    documents: Callable[[], Iterable[Document]]
    size: int
    is_part: bool = False
    guessed_encoding: str | None = None
    # All of a text file.
    text: bytes | None = None


def pieces_of(stream: Stream, options: Options, streamed: _Streamed | None) -> Iterator[tuple[Piece, float]]:
    """Each piece, and how far into the file it reaches."""
    source, head = stream.source, stream.head
    if head.startswith(parquet.MAGIC):
        content = source.file if stream.is_on_disk else stream.whole()
        parts = parquet.slices(content, source.name, size_limits.BATCH_ROWS)
        for number, part in enumerate(parts, start=1):
            position = source.size * number / len(parts) if stream.is_on_disk else stream.position()
            is_part = part.is_part or data_set_of(source.name) is not None
            yield Piece(source, part.documents, part.length * 8, is_part), position
    elif head.startswith(transport.MAGIC):
        for block in transport.blocks(stream.read, 4 * size_limits.BLOCK_BYTES, options.encoding):
            yield Piece(source, block.documents, len(block.data), block.is_part), stream.position()
    elif head.startswith(b"SQLite format 3\0"):
        yield _whole(stream, _database)
    elif head.startswith(b"PK\x03\x04") or (head.startswith(_OLD_OFFICE) and source.is_named_like_data):
        yield _whole(stream, partial(sheets, chosen=options.sheet))
    elif is_xml(head):
        yield Piece(source, partial(tuple, [from_xml(stream)]), source.size), stream.position()
    elif head.strip() and is_text(head) and not head.startswith(b"%PDF"):
        yield from ((piece, stream.position()) for piece in _text_pieces(stream, options, streamed))
    else:
        raise _not_readable(source, head)


def _not_readable(source: Source, head: bytes) -> CutwiseError:
    name = source.base_name.lower()
    if better := next((kind for suffix, kind in _UNSUPPORTED.items() if name.endswith(suffix)), None):
        advice = f"a kind of file that cutwise does not read; export it as {better}"
        return CutwiseError(f"It is {advice}.") if source.is_named else Stray(advice)
    if not source.is_named_like_data:
        return Stray("not a table or an export" if head.strip() else "an empty file")
    if not head.strip():
        return CutwiseError("It is empty, so it has no readings. Export or copy it again.")
    return CutwiseError("It is not text, nor a known kind of file, so it may be damaged. Export it again.")


def _whole(stream: Stream, opener: Callable[[bytes], Iterable[Document]]) -> tuple[Piece, float]:
    data = stream.whole()
    return Piece(stream.source, partial(opener, data), len(data)), stream.position()


def _text_pieces(stream: Stream, options: Options, streamed: _Streamed | None) -> Iterator[Piece]:
    source, decoder = stream.source, Decoder(stream.head, options.encoding)
    if is_json(stream.head):
        data = stream.whole()
        data = b"".join(decoder.blocks(io.BytesIO(data).read, len(data)))
        yield Piece(source, partial(from_json, data), len(data))
        return
    blocks = decoder.blocks(stream.read, size_limits.BLOCK_BYTES)
    start = list(islice(blocks, 2))
    if len(start) > 1 and streamed and (found := streamed(TextDocument(start[0]), source)):
        document, header = found
        if isinstance(document, TextDocument):
            # Each block gets the file's head, and so can be read like a file.
            head, lines = document.data[: document.bytes_through(header)], 0
            is_wrapped = document.data is not start[0]
            for block in chain(
                [start.pop(0).split(b"\n", document.lines_through(header))[-1]], start, blocks
            ):
                opener = partial(_block, head, block, None if is_wrapped else document.separator, lines)
                yield Piece(source, opener, len(block), True, decoder.guess)
                lines += count_lines(block)
            return
    data = read_whole(chain(start, blocks))
    yield Piece(source, partial(_text, data), len(data), False, decoder.guess, data)


def _block(head: bytes, block: bytes, separator: str | None, lines: int) -> Iterator[Document]:
    yield TextDocument(head + block, separator=separator, skipped_lines=lines, is_part=True)


def _text(data: bytes) -> Iterator[Document]:
    yield TextDocument(data)


def _database(data: bytes) -> Iterator[Document]:
    yield DatabaseDocument(data)
