"""The sheets of an Excel workbook, as the text that they would be saved as."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.sources import size_limits
from cutwise.reading.sources.archives import require_whole
from cutwise.reading.tables.documents import Document, HiddenSheet
from cutwise.reading.tables.table import named
from cutwise.reading.tables.text import TextDocument
from cutwise.runtime import memory
from cutwise.runtime.phrases import listed

_BYTES_PER_CELL = 100


def sheets(data: bytes, chosen: str | None) -> Iterator[Document]:
    import fastexcel

    try:
        if data.startswith(b"PK"):
            _check_size(data)
        book = fastexcel.read_excel(data)
        names = book.sheet_names
        if chosen is not None and not (names := [names[place] for place in named(names, chosen)]):
            raise CutwiseError(f"It has no sheet {chosen!r}, only {listed(book.sheet_names)}. Check --sheet.")
        for name in names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if sheet.visible != "visible" and chosen is None:
                document: Document = HiddenSheet()
            elif not sheet.height or not sheet.width:
                continue
            else:
                document = _as_text(
                    sheet, book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
                )
            document.sheet, document.title = name if len(names) > 1 else None, name
            yield document
    except CutwiseError:
        raise
    except (
        fastexcel.FastExcelError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        ValueError,
    ) as error:
        cause = str(error).partition("\n")[0]
        raise CutwiseError(
            f"The workbook is damaged or locked ({cause}). Open it and save it again."
        ) from None


def _check_size(data: bytes) -> None:
    """A sheet is loaded as one rectangle, however few of its cells are filled."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_whole(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if not re.search(r"sheet[^/]*\.xml$", name):
                continue
            cells = re.findall(
                rb'c\s[^<>]*?\br=["\']([A-Z]{1,7})(\d{1,10})["\'][^<>]*(?<!/)>', archive.read(name)
            )
            letters = max({column for column, _ in cells}, key=lambda x: (len(x), x), default=b"")
            width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            size = width * max((int(row) for _, row in cells), default=0)
            if size > size_limits.SHEET_CELLS:
                raise CutwiseError(
                    f"A sheet spans over {size_limits.SHEET_CELLS:,} cells. Delete the cells that lie far "
                    "from the table, or save it as CSV."
                )
            memory.require(size * _BYTES_PER_CELL, "Reading it", "Save the sheet as CSV.")


def _as_text(texts: Any, numbers: Any) -> TextDocument:
    columns = []
    for text, number in zip(texts.to_polars(), numbers.to_polars(), strict=True):
        text, number = text.cast(pl.String), number.cast(pl.Float64)
        # As text, numbers are cut to nine decimals, and a time of day has a date.
        is_cut = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        clock = text.str.replace(r"^1899-12-3[01] |^1904-01-01 ", "")
        columns.append(number.cast(pl.String).zip_with(is_cut, clock).alias(text.name))
    frame = pl.DataFrame(columns)
    if frame.width == 1:
        # A CSV file opened with the wrong separator has each whole line in one cell.
        return TextDocument(("\n".join(frame.to_series().fill_null("")) + "\n").encode(), line_word="row")
    frame = frame.select(pl.all().str.replace_all(r"[\r\n\t]+", " "))
    data = frame.write_csv(separator="\t", include_header=False).encode()
    return TextDocument(data, separator="\t", line_word="row")
