"""Read one of the two signals through the usual stages, and keep each subject's rows."""

import os
import re
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from cutwise.cohort import Cohort, tally_of
from cutwise.cohort.record import Record
from cutwise.errors import CutwiseError, held_notices
from cutwise.reading.assembly.finishing import assemble
from cutwise.reading.assembly.tallying import Summary
from cutwise.reading.clock import SECOND
from cutwise.reading.files import summarise_files
from cutwise.reading.formats import check_format
from cutwise.reading.formats.one_of_two import OneOfTwo
from cutwise.reading.frames import summarise_frame
from cutwise.reading.options import Options, Rules, flag_of
from cutwise.reading.packed import unpacked
from cutwise.reading.paired.options import before_pairing, how_for
from cutwise.reading.rows import Rows
from cutwise.reading.sources.paths import as_paths, find_sources, stem
from cutwise.signals.units import EPOCH_UNITS, MG_DL, MG_DL_PER_MMOL_L, MMOL_L, STEPS_AS_GIVEN
from cutwise.tally import Floats, Ints

# An id, and a visit under --by.
Who = tuple[str, str]

# An interval is steady if this share of the gaps, and this many, are within a tenth of it.
_STEADY_SHARE, _STEADY_GAPS = 0.3, 3
_NOTHING_READ = "There are no readings in"


@dataclass(frozen=True, eq=False)
class OneSignal:
    options: OneOfTwo
    # Of all its readings, paired or not.
    cohort: Cohort
    # Those with readings left, in the cohort's unit.
    recordings: dict[Who, Rows]
    notices: list[str]
    # What tells one frame from another, since its rows have no file.
    frame: int | None

    @property
    def name(self) -> str:
        return self.options.name

    @property
    def is_total(self) -> bool:
        return self.cohort.unit in EPOCH_UNITS

    @cached_property
    def _steady(self) -> dict[Who, float]:
        found = {who: _steady_interval(rows) for who, rows in self.recordings.items()}
        return {who: interval for who, interval in found.items() if interval}

    @cached_property
    def _typical(self) -> float | None:
        intervals = sorted(self._steady.values())
        return intervals[len(intervals) // 2] if intervals else None

    def interval(self, who: Who) -> float | None:
        """In milliseconds. A few scattered readings are no slow device, so they take the usual one."""
        if self.cohort.epoch_seconds:
            return self.cohort.epoch_seconds * SECOND
        return self._steady.get(who, self._typical)

    @property
    def has_a_folder_each(self) -> bool:
        """Whether no id was stated, and no two subjects' files share a folder."""
        origins = [
            s.origin for rows in self.recordings.values() for s in rows.subjects if s.id == s.origin.name
        ]
        if self.frame or self.options.id or self.options.ids_from_paths or self.options.by == "folder":
            return False
        return len({os.path.dirname(origin.source or "") for origin in origins}) == len(self.recordings)

    @property
    def has_one_file_name(self) -> bool:
        """Several subjects' files have the same name, which is therefore no id."""
        names = {stem(rows.subjects[0].origin.source or "") for rows in self.recordings.values()}
        return len(names) == 1 < len(self.recordings)


def is_frame(data: Any) -> bool:
    return hasattr(type(data), "columns")


def read_signal(data: Any, options: OneOfTwo) -> OneSignal:
    """Its notices are held back, and its errors name it."""
    early = before_pairing(options)
    try:
        with held_notices() as notices:
            summary, ids, record = _from_frame(data, early) if is_frame(data) else _from_files(data, early)
            cohort = assemble(summary, early, ids=ids, record=record)
    except CutwiseError as error:
        raise CutwiseError(
            f"For the signal {options.name}: {error}{_other_way(str(error), options)}"
        ) from None
    if cohort.unit == STEPS_AS_GIVEN:
        raise CutwiseError(
            f"The records of {options.name} each span any length of time, and times with no steps have none, "
            "so they cannot be paired. Give steps for every minute, or another fixed epoch."
        )
    units = {
        (row["id"], row.get("by", "")): row["source_unit"] for row in cohort.inspect().iter_rows(named=True)
    }
    is_mixed = cohort.unit == MG_DL and MMOL_L in units.values()
    support, recordings = tally_of(cohort).support, {}
    for name, rows in zip(ids, summary.recordings or (), strict=True):
        if len(rows):
            who, values = (name, rows.subjects[0].visit), rows.values
            if is_mixed:
                values = np.floor(values * (MG_DL_PER_MMOL_L if units[who] == MMOL_L else 1) + 0.5)
            recordings[who] = replace(rows, values=support[places_in(support, values)])
    return OneSignal(options, cohort, recordings, notices, id(data) if is_frame(data) else None)


def places_in(support: Floats, values: Floats) -> Ints:
    """The nearest, since a tally has its values without floating-point dust."""
    return np.searchsorted(support[:-1] + np.diff(support) / 2, values)


def _from_frame(frame: Any, options: OneOfTwo) -> tuple[Summary, list[str], Record]:
    for each in fields(Options):
        if not hasattr(Rules, each.name) and getattr(options, each.name) != each.default:
            raise CutwiseError(f"{each.name}= is an option for files, and this is a frame. Leave it out.")
    summary = summarise_frame(frame, options)
    return summary, [subject.id for subject in summary.subjects], Record()


def _from_files(data: Any, options: OneOfTwo) -> tuple[Summary, list[str], Record]:
    check_format(options.format)
    entries = find_sources(paths := as_paths(data))
    if unpacked(entries, Options()) is not None:
        raise CutwiseError(
            "A packed cohort holds one signal's counts, and not the times that pairing needs. "
            "Give the original files."
        )
    try:
        return summarise_files(paths, entries, options)
    except CutwiseError as error:
        if options.other is not None and str(error).startswith(_NOTHING_READ):
            # All were passed over as the other signal's. Without that excuse, each says what it lacks.
            summarise_files(paths, entries, replace(options, other=None, skip_unreadable=False))
        raise


def _other_way(message: str, options: OneOfTwo) -> str:
    """The readers' remedies are written for one signal."""
    own = ("value", "where", "id", "time", "format", "sheet", "unit", "date_order")
    option = next((name for name in own if re.search(rf"{flag_of(name)}(?![\w-])", message)), None)
    if option is None:
        return ""
    lead = "Here --signals names the columns. " if option == "value" else ""
    return f"\n{lead}If {flag_of(option)} is for one signal alone, {how_for(options.name, option)}."


def _steady_interval(rows: Rows) -> float | None:
    interval, gaps = float(rows.noted["interval_seconds"][0]) * SECOND, rows.timed().gaps
    near = np.count_nonzero(np.abs(gaps - interval) <= interval / 10)
    return interval if near >= max(_STEADY_GAPS, _STEADY_SHARE * np.count_nonzero(gaps > 0)) else None
