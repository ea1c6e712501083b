"""Look at the columns of a table that are not read, for signs that not every row is a reading."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import NO_TIME
from cutwise.reading.formats.columns import is_unnamed
from cutwise.reading.formats.labels import PERSONAL, Labels, Timeline
from cutwise.reading.formats.selection import unwanted
from cutwise.reading.formats.vocabulary import (
    GLUCOSE,
    METER,
    PULSE,
    activity_unit,
    family_of,
    glucose_unit_in,
    is_a_sensor,
    is_glucose_name,
    is_only,
    may_name_a_meter,
    names_a_sensor,
    words,
)
from cutwise.reading.option_values import parse_conditions
from cutwise.reading.options import Rules
from cutwise.reading.rows import Origin
from cutwise.reading.tables.numbers import MISSING_WORDS
from cutwise.reading.tables.table import (
    MOST_LOOKED_AT,
    Cells,
    Mask,
    Table,
    distinct,
    distinct_as,
    named,
    tidy,
)
from cutwise.reading.tables.times import Times
from cutwise.runtime.phrases import quoted
from cutwise.signals.units import EPOCH_UNITS, STEPS, STEPS_AS_GIVEN

_KIND = re.compile(
    r"\b(type|typ|kind|category|class|event|source|origin|method|mode|device|description|src|specimen|tipo|art"
    r"|quelle|origen|origine|fuente|fonte|bron|soort|gerat|methode|metodo)\b|type?$|messart"
)
# A title that can only be about what each row is.
_PLAIN_KIND = re.compile(
    r"((record|event|reading|entry|measurement|data|glucose|value) ?)?(type|kind|source)"
)
# These describe the wearer's circumstances, in which words such as manual, lab and CGM have another sense.
_CIRCUMSTANCE = re.compile(
    r"\b(day|week\w*|meal|food|diet|sleep|activity|exercise|interval|range|visit|redcap|pump|bolus|basal|insulin"
    r"|therapy|treatment|arm|group|period|phase|condition|context|diabetes|trend|setting|session|posture"
    r"|notes?|comments?|remarks?)\b"
    r"|^(gl[uy]c\w+|gl|bg) (category|class|status)$"
)
_SIGNAL = re.compile(
    r"\b(metric|signal|variable|param\w*|measure\w*|analyte|test|channel|stream|modality|observation|item)\b"
)
_DEVICE = re.compile(r"\b(source|device|app|sensor|tracker|placement)\b")
_PLACE = re.compile(
    r"^(study )?(site|study|cohort|cent(er|re)|clinic|hospital|country|dataset|sex|gender|group|diagnosis)"
    r"( id| name)?$|" + PERSONAL.pattern
)
_BODY = re.compile(r"\b(arm|abdomen|thigh|buttocks?|wrist|hip)\b")
_CODE = re.compile(r"^(code|loinc|var|key|label)$")
_GOOD = re.compile(
    r"\b(valid\w*|wear\w*|worn|usable|on wrist|include\w*|ok|good|reliable|compliant|is (cgm|sensor))\b"
)
_BAD = re.compile(
    r"\b(in ?valid\w*|non ?wear\w*|not worn|off ?(wrist|body)|imputed?|interpolated?|art[ei]facts?|errors?"
    r"|exclude\w*|outliers?|unusu?able|deleted|filled|missing|noise|noisy|warm ?up|duplicated?)\b"
)
_GRADE = re.compile(r"\b(flags?|flagged|quality|qc|status|confidence)\b")
_TRUE, _FALSE = (
    ("1", "1.0", "true", "t", "yes", "y", "wahr", "ja", "x"),
    ("0", "0.0", "false", "f", "no", "n", "falsch", "nein"),
)
_DIGIT = re.compile(r"-?\d(\.0)?|true|false|")
_FEW = 12


def worth_a_look(
    table: Table, used: Container[int | None], rules: Rules, *, codes: bool = False
) -> list[int]:
    """Columns named like types or flags, and any with a few words. Not those that the user has settled.

    With `codes`, also those of a few digits, which may mark a meter's rows.
    """
    settled = [condition.column for condition in parse_conditions(rules.where)] + [rules.by_column or ""]
    places = []
    for place, name in enumerate(table.names[:MOST_LOOKED_AT]):
        if place in used or not name:
            continue
        is_named = any(
            p.search(words(name))
            for p in (_KIND, _SIGNAL, _CODE, _DEVICE, _PLACE, _GOOD, _BAD, _GRADE, METER)
        )
        sample = table.sample(place)
        if sample.dtype.is_nested() or sample.dtype == pl.Object:
            continue
        texts = distinct(sample)[0]
        is_words = sample.dtype in (pl.String, pl.Categorical, pl.Enum) and len(texts) <= _FEW
        # One that begins empty may have words further down.
        is_words = is_words and (any(text[:1].isalpha() for text in texts) or texts == [""])
        is_codes = codes and len(texts) <= 4 and all(map(_DIGIT.fullmatch, texts)) and not family_of(name)
        if (is_named or is_words or is_codes) and (
            _names_signals(name, texts) or not any(named([name], n) for n in settled)
        ):
            places.append(place)
    return places


def _names_signals(name: str, texts: list[str]) -> bool:
    return bool(_SIGNAL.search(words(name))) or any(map(_family, texts))


def _family(text: str) -> str | None:
    return family_of(text.removeprefix("HKQuantityTypeIdentifier")) if len(text) < 60 else None


@dataclass
class Findings:
    origin: Origin
    excluded: dict[str, Mask] = field(default_factory=dict)


def examine(
    cells: Cells,
    places: Sequence[int],
    origin: Origin,
    rules: Rules,
    *,
    value: int,
    ids: pl.Series | None,
    times: Times | None,
    counts: Mask | None = None,
) -> Findings:
    """Leave out what is plainly no reading, refuse what cannot be pooled, and remark on milder doubts."""
    found = Findings(origin)
    if not places:
        return found
    counts = cells.is_filled(value) & (True if counts is None else counts)
    counts &= ~matching_text(cells[value], cells[value].name)
    if times is not None and 2 * np.count_nonzero(is_timed := times.stamps != NO_TIME) > len(cells):
        counts &= is_timed  # Not a row of totals or units.
    for _, mask in unwanted(cells, rules, ~counts):
        counts &= ~mask
    settled = [condition.column for condition in parse_conditions(rules.where)] + [rules.by_column or ""]
    stamps, timeline = None if times is None else times.stamps, None
    for place in places:
        texts, codes = distinct_as(cells[place], tidy)
        if not 0 < len(texts) <= 1000:
            continue
        if timeline is None or found.excluded:
            timeline = Timeline(counts.copy(), ids, stamps)
        name = cells[place].name
        column = Labels(name, texts, codes, timeline)
        is_settled = any(named([name], each) for each in settled)
        if is_unnamed(cells[value].name) or _SIGNAL.search(words(name)) or found.origin.is_glucose:
            _check_signals(column, found, is_unnamed(cells[value].name), is_settled)
        if not is_settled and not (found.origin.is_glucose and _leave_out_meters(column, found)):
            found.origin = found.origin.remarking(
                *_doubts(column, found.origin, is_unnamed(cells[value].name), rules)
            )
        for mask in found.excluded.values():
            counts &= ~mask
    return found


def matching_text(cells: pl.Series, text: str) -> Mask:
    """A header that comes again further down."""
    return (
        (cells == text).fill_null(False).to_numpy()
        if cells.dtype == pl.String
        else np.zeros(len(cells), bool)
    )


def _check_signals(column: Labels, found: Findings, is_open: bool, is_settled: bool) -> None:
    """`is_open` if the column of readings does not itself say what they are."""
    title, present = words(column.name), [text for text in column.present if text]
    families = {_family(text) for text in present}
    if _CIRCUMSTANCE.search(title) and families.isdisjoint((GLUCOSE, PULSE, STEPS)):
        return
    is_of_signals = bool(_SIGNAL.search(title)) and not all(text.isdigit() for text in present)
    if not is_of_signals and not (_KIND.search(title) or (is_open and None not in families)):
        return
    if (
        is_open
        and GLUCOSE in families
        and all(_family(t) == GLUCOSE or METER.search(words(t)) for t in present)
    ):
        families = {GLUCOSE}
    is_several = len(families - {None}) > 1 or (
        len(families) > 1 and (is_of_signals or GLUCOSE not in families)
    )
    if is_open and (
        is_several or (is_of_signals and len(present) > 1 and families == {None} and not is_settled)
    ):
        first = next((text for text in present if _family(text) == GLUCOSE), present[0])
        raise CutwiseError(
            f"{column.describe()}, so the rows seem to hold several signals, which cannot be pooled. Choose "
            f"one, such as with {column.where(first)}."
        )
    if is_open and len(known := families - {None}) == 1 and (family := known.pop()):
        is_glucose = found.origin.is_glucose or family == GLUCOSE
        unit = found.origin.unit or (glucose_unit_in(present[0]) if is_glucose else activity_unit(present[0]))
        found.origin = replace(found.origin, signal=family, is_glucose=is_glucose, unit=unit)


def _leave_out_meters(column: Labels, found: Findings) -> bool:
    """Whether the column says which rows are a sensor's."""
    title = words(column.name)
    if _CIRCUMSTANCE.search(title):
        return False
    short = [text for text in column.present if len(words(text).split()) <= 4]
    sensors = [text for text in short if is_a_sensor(text)]
    meters = [t for t in short if METER.search(words(t)) or (sensors and may_name_a_meter(t))]
    others = [t for t in short if _family(t) not in (None, GLUCOSE)]
    if not sensors:
        others = [t for t in others if any(map(is_glucose_name, short)) and not column.is_a_trace(t)]
    if any(column.is_a_trace(t) and not (_PLAIN_KIND.fullmatch(title) and is_only(METER, t)) for t in meters):
        return False
    is_named = _KIND.search(title) or _SIGNAL.search(title)
    if not meters + others or not (sensors or is_named):
        return False
    rest = [text for text in column.present if text not in meters + others]
    if not sensors and (len(rest) > 1 or (rest and not column.changes)):
        return False  # Such as the setting of each subject, in which a word has another sense.
    if unknown := [text for text in rest if sensors and not names_a_sensor(text)]:
        raise CutwiseError(
            f"{column.describe()}. Not all of these are a sensor's readings, and {quoted(unknown[0])} is not "
            f"understood. Choose the rows that count, such as with {column.where(sensors[0])}."
        )
    for text in meters + others:
        found.excluded[f"row whose {column.name} is {quoted(text)}, not a sensor's"] = column.rows_with(
            [text]
        )
    found.origin = found.origin.remarking(
        f"The column {quoted(column.name)} marks rows that are not a sensor's readings. They are left "
        f"out; to choose the rows yourself, use --where, as in {column.where((rest + meters + others)[0])}."
    )
    return True


def _doubts(column: Labels, origin: Origin, is_open: bool, rules: Rules) -> Iterator[str]:
    title, lowered = words(column.name), {text.lower(): text for text in column.present}
    is_bad = bool(_BAD.search(title) or (origin.is_glucose and METER.search(title)))
    if (is_bad or _GOOD.search(title)) and set(lowered) <= {*_TRUE, *_FALSE, *MISSING_WORDS}:
        marks = [text for low, text in lowered.items() if low in (_TRUE if is_bad else _FALSE)]
        if marks and not (rules.wear and "wear" in title):
            yield (
                f"The column {quoted(column.name)} marks some rows as doubtful. They are kept; "
                f"{column.where(marks[0], '!=')} leaves them out."
            )
        return
    if len(column.present) < 2 or len(column.present) > max(_FEW, len(column.codes) / 2):
        return
    is_movement = (origin.unit or rules.unit) in (*EPOCH_UNITS, STEPS_AS_GIVEN)
    is_of_devices = bool(_DEVICE.search(title)) and column.is_interleaved
    if is_movement and is_of_devices:
        raise CutwiseError(
            f"{column.describe()}, which recorded in the same period, so each movement counts twice. "
            f"Choose one, such as with {column.where(column.present[0])}."
        )
    is_circumstance = bool(_CIRCUMSTANCE.search(title))
    if (is_movement or is_open) and not (origin.is_glucose or is_circumstance) and column.crowding > 0.25:
        raise CutwiseError(
            f"{column.describe()} at the same times, so the rows seem to hold several signals, devices or "
            f"people, which cannot be pooled. Choose one, such as with {column.where(column.present[0])}."
        )
    labels = column.present if origin.is_glucose and len(column.present) <= _FEW else []
    if is_circumstance:
        meters = [text for text in labels if is_only(METER, text) and "manu" not in words(text)]
        is_doubtful = not all(map(column.is_a_trace, meters))
    elif re.search(r"\b(id|serial)\b", title) and not column.is_interleaved:
        is_doubtful = False  # One sensor after another.
    else:
        is_graded = _GOOD.search(title) or _BAD.search(title) or _GRADE.search(title)
        is_kind = (_KIND.search(title) or _SIGNAL.search(title)) and (origin.is_glucose or is_open)
        is_doubtful = any(METER.search(words(text)) for text in labels) or bool(
            column.changes and (is_graded or is_kind or is_of_devices or any(map(is_a_sensor, labels)))
        )
    if is_doubtful or (column.crowding and not _PLACE.search(title)):
        yield (
            f"The column {quoted(column.name)} varies, and is not understood. Every row counts as a "
            f"reading; to keep only some, use --where, as in {column.where(column.present[0])}."
        )
    elif column.changes and _PLACE.search(title) and not _BODY.search(words(column.present[0])):
        yield (
            f"The column {quoted(column.name)} varies within an id. If it has different people with the "
            "same id, they are joined here: give each their own id, or read one part with "
            f"{column.where(column.present[0])}."
        )
