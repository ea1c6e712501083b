"""The work on one batch of pieces, which may run on another thread or another machine."""

from dataclasses import dataclass, field, replace
from itertools import groupby

from cutwise.cohort.gathering import Key, Reduced, reduce_piece
from cutwise.cohort.rows import Rows, joined
from cutwise.errors import CutwiseError
from cutwise.readers.documents import Document
from cutwise.readers.formats import Format, recognise
from cutwise.readers.identity import origin_of
from cutwise.readers.options import Options
from cutwise.readers.pieces import Batch, Piece
from cutwise.readers.sources import Skipped, Source, Stray
from cutwise.readers.stacking import first_line, read_stacked
from cutwise.readers.workbook import HiddenSheet
from cutwise.runtime import parallel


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
