"""Take files through the stages a batch at a time. A batch may be read on another thread or machine."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby

from cutwise.errors import CutwiseError
from cutwise.reading.assembly.ids import origin_of
from cutwise.reading.assembly.whole_subjects import Reduced, reduce_piece
from cutwise.reading.formats import recognise
from cutwise.reading.formats.base import Format
from cutwise.reading.joining import joined
from cutwise.reading.options import Options
from cutwise.reading.rows import Key, Rows
from cutwise.reading.sources import size_limits
from cutwise.reading.sources.archives import streams
from cutwise.reading.sources.paths import Skipped, Source, Stray
from cutwise.reading.stacking import first_line, read_stacked
from cutwise.reading.tables.documents import Document, HiddenSheet
from cutwise.reading.tables.pieces import Piece, pieces_of
from cutwise.reading.tables.text import TextDocument
from cutwise.runtime import parallel

_FILES_IN_A_BATCH = 64


@dataclass(frozen=True)
class Batch:
    """One part of a large table, or several whole files."""

    entries: list[Piece | Skipped]
    # How many bytes on disk lie before its end.
    reached: float


def batches(
    entries: Iterable[Source | Skipped], options: Options, abandoned: Container[str]
) -> Iterator[Batch]:
    """The work on all these files. Of those that come to be `abandoned`, no more is read."""
    small: list[Piece | Skipped] = []
    size, reached = 0, 0.0
    for entry, reached in _located(entries, options, abandoned):
        if isinstance(entry, Piece) and entry.is_part:
            yield from [Batch(small, reached)] * bool(small)
            yield Batch([entry], reached)
            small, size = [], 0
            continue
        small.append(entry)
        size += entry.size if isinstance(entry, Piece) else 0
        if size >= size_limits.BLOCK_BYTES or len(small) >= _FILES_IN_A_BATCH:
            yield Batch(small, reached)
            small, size = [], 0
    if small:
        yield Batch(small, reached)


def _located(
    entries: Iterable[Source | Skipped], options: Options, abandoned: Container[str]
) -> Iterator[tuple[Piece | Skipped, float]]:
    before = 0
    for entry in entries:
        if isinstance(entry, Skipped):
            yield entry, before
            continue
        for stream in streams(entry):
            if isinstance(stream, Skipped):
                yield stream, before
                continue
            try:
                for piece, position in (
                    ()
                    if stream.source.name in abandoned
                    else pieces_of(stream, options, partial(_streamed, options))
                ):
                    parallel.checkpoint()
                    yield piece, before + position
                    if stream.source.name in abandoned:
                        break
            except CutwiseError as error:
                yield Skipped(stream.source.name, str(error), isinstance(error, Stray)), before
        before += entry.size


def _streamed(options: Options, start: TextDocument, source: Source) -> tuple[Document, int] | None:
    chosen, document, header = recognise(start, source, options)
    return (document, header) if chosen.streams else None


@dataclass
class Report:
    """What became of the files of a batch."""

    reached: float
    read: list[Source] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    # For the parts of a large table, which must agree: the order of day and month.
    date_order: str | None = None


def reduce_batch(options: Options, batch: Batch) -> tuple[Reduced | None, Report]:
    rows, report = _parse(options, batch)
    is_part = any(isinstance(entry, Piece) and entry.is_part for entry in batch.entries)
    if rows is None:
        return None, report
    if is_part and rows.subjects:
        report.date_order = rows.subjects[0].origin.date_order
    return reduce_piece(rows, options, is_part=is_part), report


def rows_of(keys: frozenset[Key], options: Options, batch: Batch) -> Rows | None:
    rows, _ = _parse(options, batch)
    return None if rows is None else rows.of(keys)


def _parse(options: Options, batch: Batch) -> tuple[Rows | None, Report]:
    report, parts = Report(batch.reached), []
    for header, run in groupby(batch.entries, first_line):
        entries = list(run)
        pieces = [entry for entry in entries if isinstance(entry, Piece)]
        if header and len(pieces) > 1 and (stacked := read_stacked(pieces, options)) is not None:
            parts.append(stacked)
            report.read += [piece.source for piece in pieces]
            continue
        report.skipped += [entry for entry in entries if isinstance(entry, Skipped)]
        for piece in pieces:
            parallel.checkpoint()
            try:
                if found := _read_piece(piece, options, report):
                    parts += found
                    report.read.append(piece.source)
            except CutwiseError as error:
                report.skipped.append(Skipped(piece.source.name, str(error), isinstance(error, Stray)))
    return joined(parts) if parts else None, report


def _read_piece(piece: Piece, options: Options, report: Report) -> list[Rows]:
    """The readings of each sheet. Anything but a workbook has one."""
    source = piece.source
    documents = list(piece.documents())
    if not documents:
        raise CutwiseError("It is empty, so it has no readings. Export or copy it again.")
    if len(documents) == 1 and documents[0].sheet is None:
        return [_read(piece, *recognise(documents[0], source, options), None, options)]
    sheets, strays = [], []
    among_others = replace(piece, source=source._replace(is_named=False, is_alone=False))
    for document in documents:
        try:
            if isinstance(document, HiddenSheet):
                raise Stray("a hidden sheet, which --sheet can name")
            found = recognise(document, among_others.source, options)
            sheets.append((found, _read(among_others, *found, document.sheet, options)))
        except Stray as stray:
            strays.append(Skipped(f"{source.name}/{document.sheet}", str(stray), True))
        except CutwiseError as error:
            raise CutwiseError(
                f"In the sheet {document.sheet!r}: {error} To read one sheet, use --sheet."
            ) from None
    report.skipped += strays
    if len(sheets) == 1:
        # The only sheet of readings stands for the whole file, whose name may be the id.
        return [_read(piece, *sheets[0][0], None, options)]
    return [rows for _, rows in sheets]


def _read(
    piece: Piece, chosen: Format, document: Document, header: int, sheet: str | None, options: Options
) -> Rows:
    origin = replace(origin_of(piece.source.name, sheet, options), format=chosen.name)
    rows = chosen.read(document, header, origin, options)
    if not piece.is_part:
        chosen.check(rows, piece.source)
    remarks = []
    if options.id is not None and any(s.id == origin.name for s in rows.subjects) and not chosen.streams:
        remarks.append("--id names no column of this export, so its subject is named after the file.")
    if piece.guessed_encoding and any(not s.id.isascii() and s.id != origin.name for s in rows.subjects):
        remarks.append(
            f"The text is not UTF-8, and was read as {piece.guessed_encoding}. If the ids look wrong, "
            "state the code page with --encoding."
        )
    if not remarks:
        return rows
    remarked = {o: replace(o, remarks=(*o.remarks, *remarks)) for o in {s.origin for s in rows.subjects}}
    return replace(rows, subjects=[s._replace(origin=remarked[s.origin]) for s in rows.subjects])
