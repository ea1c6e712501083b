"""Stage 3: from a table to rows of subject, time and value. Each file has the `FORMATS` of one maker."""

from functools import partial
from importlib import import_module

from cutwise.errors import CutwiseError
from cutwise.reading.formats import unknown
from cutwise.reading.formats.base import Format
from cutwise.reading.formats.one_of_two import OneOfTwo, recognised_for
from cutwise.reading.options import Options
from cutwise.reading.sources.paths import Source
from cutwise.reading.tables.documents import Document

# The plain table comes last, since it would accept many of the others and count their calibrations.
_FILES = (
    "clarity",
    "libre",
    "medtronic",
    "nightscout",
    "aireadi",
    "jaeb",
    "sdtm",
    "glooko",
    "diasend",
    "tandem",
    "tidepool",
    "dexcom",
    "apps",
    "research",
    "apple_health",
    "nhanes",
    "wide",
    "actilife",
    "agd",
    "actiwatch",
    "actiware",
    "motionwatch",
    "acceleration",
    "fitbit",
    "empatica",
    "plain",
)
FORMATS: list[Format] = [known for name in _FILES for known in import_module(f"{__name__}.{name}").FORMATS]


def check_format(name: str | None) -> None:
    if name is not None and not _allowed(name):
        raise CutwiseError(
            f"--format must be one of {', '.join(dict.fromkeys(f.name for f in FORMATS))}, not {name!r}."
        )


def _allowed(name: str | None) -> list[Format]:
    wanted = str(name).strip().lower().replace("-", "_").replace("per_person", "long")
    return [known for known in FORMATS if name is None or known.name == wanted]


def recognise(document: Document, source: Source, options: Options) -> tuple[Format, Document, int]:
    """The format, the document as that format reads it, and the place of its header."""
    unknown.pass_over_own_output(document)
    if isinstance(options, OneOfTwo):
        return recognised_for(options, partial(_first_that_fits, document, source))
    return _first_that_fits(document, source, options)


def _first_that_fits(document: Document, source: Source, options: Options) -> tuple[Format, Document, int]:
    for spelling in document.spellings():
        for known in _allowed(options.format):
            if (header := known.header(spelling, options)) is not None:
                return known, spelling, header
    raise unknown.refusal(document, source, options)
