"""Read one of two signals from files that may hold it, the other, or both."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from cutwise.errors import CutwiseError
from cutwise.reading.formats.base import Format
from cutwise.reading.formats.vocabulary import family_of, signal_of
from cutwise.reading.options import Options
from cutwise.reading.rows import Origin, Rows, Subject
from cutwise.reading.sources.paths import Source, Stray
from cutwise.reading.tables.documents import Document
from cutwise.reading.tables.table import named
from cutwise.runtime.phrases import quoted
from cutwise.signals.units import EPOCH_UNITS, Signal

OTHER_SIGNAL = "a file of the other signal"
_PLAIN = "long"

Recognised = tuple[Format, Document, int]
_Recognise = Callable[[Options], Recognised]


class _OfAnotherSignal(Stray):
    pass


@dataclass(frozen=True, kw_only=True)
class OneOfTwo(Options):
    """The options for a signal whose readings are kept with their times, to be paired with another's."""

    name: str
    # The other signal, if it is looked for in the same files.
    other: "OneOfTwo | None" = None

    @property
    def kind(self) -> Signal:
        """What its name and its options say of it."""
        is_glucose, unit = signal_of(self.name, self)
        return Signal(is_glucose, self.unit or unit)


def recognised_for(options: OneOfTwo, recognise: _Recognise) -> Recognised:
    """As `recognise`, but what holds only the other signal is a stray, then or once it is read."""
    try:
        known, document, header = recognise(options)
    except CutwiseError:
        if _holds(options.other, recognise):
            raise Stray(OTHER_SIGNAL) from None
        raise
    own = replace(known, read=partial(_read, known, recognise), check=partial(_check, known))
    return own, document, header


def _read(
    known: Format, recognise: _Recognise, document: Document, header: int, origin: Origin, options: Options
) -> Rows:
    assert isinstance(options, OneOfTwo)
    try:
        return _rows(known, document, header, origin, options)
    except Stray as stray:
        if isinstance(stray, _OfAnotherSignal) and _has_column(document, header, options):
            # An export of the other signal, to which a column of this one was added.
            plain, document, header = recognise(replace(options, format=_PLAIN))
            return plain.read(document, header, replace(origin, format=_PLAIN), options)
        if not _has_column(document, header, options) and _holds(options.other, recognise):
            raise Stray(OTHER_SIGNAL) from None
        raise


def _rows(known: Format, document: Document, header: int, origin: Origin, options: OneOfTwo) -> Rows:
    """A device's export may give its own signal whatever column is asked for, so the rows are checked."""
    read = partial(known.read, document, header, origin)
    if known.name == _PLAIN:
        return read(options)
    is_implied = options.value == options.name and not _has_column(document, header, options)
    try:
        rows = read(replace(options, value=None) if is_implied and options.kind.is_glucose else options)
    except CutwiseError as error:
        # Any other error is a fault in the signal's own readings, which must not be passed over.
        if not is_implied or isinstance(error, Stray) or "--value" not in str(error):
            raise
        raise _OfAnotherSignal(f"an export with no {quoted(options.name)}") from None
    for subject in rows.subjects:
        if not _is_of(subject, options):
            held = "glucose" if subject.origin.is_glucose else subject.origin.signal or "another signal"
            raise _OfAnotherSignal(f"an export of {held}, and not of {quoted(options.name)}")
    return rows


def _is_of(subject: Subject, options: OneOfTwo) -> bool:
    origin, kind = subject.origin, options.kind
    if named([origin.columns[2] or ""], options.value or ""):
        return True
    if origin.is_glucose or kind.is_glucose:
        return origin.is_glucose and kind.is_glucose
    if subject.unit in EPOCH_UNITS or (subject.unit and subject.unit == kind.unit):
        return subject.unit == kind.unit
    return origin.signal is not None and origin.signal in map(family_of, (options.name, options.value or ""))


def _has_column(document: Document, header: int, options: OneOfTwo) -> bool:
    return any(named(row, options.value or "") for row in document.rows[header : header + 1])


def _holds(options: OneOfTwo | None, recognise: _Recognise) -> bool:
    if options is None:
        return False
    try:
        known, document, header = recognise(options)
        if known.name != _PLAIN:
            _rows(known, document, header, Origin(name=options.name, format=known.name), options)
    except CutwiseError:
        return False
    return True


def _check(known: Format, rows: Rows, source: Source) -> None:
    """A column that is empty throughout belongs to a subject with one signal, and is no fault."""
    if len(rows) or known.name != _PLAIN or not rows.left_out:
        known.check(rows, source)
