"""The formats, one in each file, and choosing among them by a file's content."""

from cutwise.errors import CutwiseError
from cutwise.readers.documents import Document
from cutwise.readers.formats import (
    actilife,
    actiwatch,
    agd,
    aireadi,
    clarity,
    jaeb,
    libre,
    medtronic,
    nightscout,
    paxraw,
    plain,
    sdtm,
    unknown,
    wide,
)
from cutwise.readers.formats.base import Format
from cutwise.readers.options import Options
from cutwise.readers.sources import Source

__all__ = ["FORMATS", "Format", "check_format", "recognise"]

# The plain table comes last, since it would accept many of the others and count their calibrations.
FORMATS = (
    clarity.CLARITY,
    libre.LIBREVIEW,
    libre.LIBRE_DESKTOP,
    medtronic.CARELINK,
    medtronic.CARELINK_LEGACY,
    medtronic.IPRO,
    nightscout.NIGHTSCOUT,
    aireadi.AIREADI,
    jaeb.JAEB,
    sdtm.SDTM,
    paxraw.PAXRAW,
    wide.WIDE,
    actilife.ACTILIFE,
    agd.AGD,
    actiwatch.ACTIWATCH,
    plain.LONG,
)


def check_format(name: str | None) -> None:
    if name is not None and not _allowed(name):
        raise CutwiseError(f"--format must be one of {', '.join(f.name for f in FORMATS)}, not {name!r}.")


def _allowed(name: str | None) -> list[Format]:
    wanted = str(name).strip().lower().replace("-", "_").replace("per_person", "long")
    return [known for known in FORMATS if name is None or known.name == wanted]


def recognise(document: Document, source: Source, options: Options) -> tuple[Format, Document, int]:
    """The format, the document as that format reads it, and the place of its header."""
    for spelling in document.spellings():
        for known in _allowed(options.format):
            if (header := known.header(spelling, options)) is not None:
                return known, spelling, header
    raise unknown.refusal(document, source, options)
