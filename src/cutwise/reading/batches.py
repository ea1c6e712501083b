"""Take files through the stages a batch at a time. A batch may be read on another thread or machine."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

from cutwise.errors import CutwiseError
from cutwise.reading.assembly.ids import origin_of
from cutwise.reading.assembly.whole_subjects import Reduced, reduce_piece
from cutwise.reading.formats import recognise
from cutwise.reading.formats.base import Format
from cutwise.reading.formats.refusals import Unknown, Unreadable
from cutwise.reading.joining import joined
from cutwise.reading.options import Options
from cutwise.reading.rows import Key, Origin, Rows, with_origin
from cutwise.reading.side_tables import Standing, best_of, standing_of
from cutwise.reading.sources import size_limits
from cutwise.reading.sources.archives import streams
from cutwise.reading.sources.paths import Skipped, Source, Stray
from cutwise.reading.stacking import first_line, read_stacked
from cutwise.reading.tables.documents import Document, HiddenSheet
from cutwise.reading.tables.pieces import Piece, pieces_of
from cutwise.reading.tables.table import tidy
from cutwise.reading.tables.text import TextDocument
from cutwise.runtime import parallel
from cutwise.runtime.phrases import quoted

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


class Outcome(NamedTuple):
    """A file, a part of one or a sheet that was read, or that failed after its signal was known."""

    source: Source
    origin: Origin
    standing: Standing | None
    is_read: bool = True


@dataclass
class Report:
    """What became of the files of a batch."""

    reached: float
    outcomes: list[Outcome] = field(default_factory=list)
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
    report = Report(batch.reached)
    found: list[tuple[Rows, list[Outcome]]] = []
    for header, run in groupby(batch.entries, first_line):
        entries = list(run)
        pieces = [entry for entry in entries if isinstance(entry, Piece)]
        if header and len(pieces) > 1 and (stacked := read_stacked(pieces, options)) is not None:
            pairs = zip(pieces, stacked.subjects, strict=True)
            found.append((stacked, [_outcome(piece, subject.origin, options) for piece, subject in pairs]))
            continue
        report.skipped += [entry for entry in entries if isinstance(entry, Skipped)]
        for piece in pieces:
            parallel.checkpoint()
            try:
                parts = [rows for rows in _read_piece(piece, options, report) if rows.subjects]
                found += [(rows, [_outcome(piece, rows.subjects[0].origin, options)]) for rows in parts]
            except CutwiseError as error:
                report.skipped.append(Skipped(piece.source.name, str(error), isinstance(error, Stray)))
                if isinstance(error, Unreadable):
                    report.outcomes.append(_outcome(piece, error.origin, options)._replace(is_read=False))
    report.outcomes += [outcome for _, outcomes in found for outcome in outcomes]
    # Side tables are not joined to the others, with which they may share their ids.
    best = best_of(outcome.standing for outcome in report.outcomes if outcome.is_read)
    kept = [rows for rows, (first, *_) in found if not (first.standing and first.standing.gives_way_to(best))]
    return joined(kept) if kept else None, report


def _outcome(piece: Piece, origin: Origin, options: Options) -> Outcome:
    return Outcome(piece.source, origin, standing_of(origin, piece.source, options))


def _read_piece(piece: Piece, options: Options, report: Report) -> list[Rows]:
    """The readings of each sheet. Anything but a workbook has one."""
    source = piece.source
    documents = list(piece.documents())
    if not documents:
        raise CutwiseError("It is empty, so it has no readings. Export or copy it again.")
    if len(documents) == 1 and documents[0].sheet is None:
        return [_read(piece, *recognise(documents[0], source, options), None, options)]
    sheets, strays, unknown = [], [], []
    among_others = replace(piece, source=source._replace(is_named=False, is_alone=False))
    for document in documents:
        name = f"{source.name}/{document.sheet}"
        try:
            if isinstance(document, HiddenSheet):
                raise Stray("a hidden sheet, which --sheet can name")
            found = recognise(document, among_others.source, options)
            rows = _read(among_others, *found, document.sheet, options)
            sheets.append(
                (name, found, rows, _outcome(among_others, rows.subjects[0].origin, options).standing)
            )
        except Stray as stray:
            strays.append(Skipped(name, str(stray), True))
        except CutwiseError as error:
            failure = CutwiseError(
                f"In the sheet {quoted(document.sheet)}: {error} To read one sheet, use --sheet."
            )
            if not isinstance(error, Unknown):
                raise failure from None
            unknown.append((name, failure))
    if unknown and not any(rows.subjects[0].origin.is_export for _, _, rows, _ in sheets):
        raise unknown[0][1]
    strays += [Skipped(name, "another sheet of a device's export", True) for name, _ in unknown]
    if best := best_of(standing for *_, standing in sheets):
        aside = {name: standing for name, *_, standing in sheets if standing and standing.gives_way_to(best)}
        strays += [Skipped(name, standing.reason(best), True) for name, standing in aside.items()]
        sheets = [sheet for sheet in sheets if sheet[0] not in aside]
    report.skipped += strays
    if len(sheets) == 1:
        # The only sheet of readings stands for the whole file, whose name may be the id.
        return [_read(piece, *sheets[0][1], None, options)]
    return [rows for _, _, rows, _ in sheets]


def _read(
    piece: Piece, chosen: Format, document: Document, header: int, sheet: str | None, options: Options
) -> Rows:
    origin = replace(origin_of(piece.source, sheet, options, chosen.parts), format=chosen.name)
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
    if sheet is not None and any(subject.id == tidy(sheet) for subject in rows.subjects):
        remarks.append(
            "Each such sheet counts as a subject. If a workbook is one person, add --id-from name."
        )
    return with_origin(rows, *remarks) if remarks else rows
