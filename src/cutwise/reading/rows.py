"""Readings as arrays, grouped by subject and in time order, with a count of all that was left out."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutwise.reading.clock import NO_TIME
from cutwise.tally import Floats, Ints

Mask = NDArray[np.bool_]
Key = tuple[str, str, str]

# What is counted per subject besides the readings that were left out.
WORDS = "words"
FLAGGED = "flagged"
CONVERTED = "converted"
UNTIMED = "untimed"
PROBLEM = "problem"

# What a row may have besides its value and its time.
SERIAL = "serial"  # A device's own clock in seconds, which neither travel nor summer time changes.
SHIFT = "shift"  # How far the wearer's clock is ahead of the time.
WEIGHT = "weight"  # How many of the subject's shortest intervals the reading stands for.
DAY_NUMBER = "day"  # For times that are counted from a start at some unknown hour.
WEEKDAY = "weekday"  # For times with no dates: from 1 for Sunday to 7.
AXES = ("axis 1", "axis 2", "axis 3")


@dataclass(frozen=True, eq=False)
class Origin:
    """What the subjects of one file have in common."""

    source: str | None = None
    # Ids are unique within a table, which is a file or a data set of several files.
    table: str = ""
    # The id that the file's own name gives, for files with no column of ids.
    name: str | None = None
    format: str = "long"
    is_glucose: bool = False
    # The kind of signal, where that is known, and whether glucose seems to be a meter's.
    signal: str | None = None
    is_meter: bool = False
    # A checksum of the name in an export's title, which tells two people's files apart.
    wearer: int | None = None
    unit: str | None = None
    epoch: float | None = None
    # The highest value that the device reports, in mg/dL.
    top: int | None = None
    is_export: bool = False
    has_flags: bool = False
    dated: bool = True
    time_doubt: str | None = None
    # Whether the times are in UTC with the wearer's zone unknown, or show no time of day at all.
    is_utc: bool = False
    has_clock: bool = True
    # The names of the columns that were taken for the id, the time, the value and the unit.
    columns: tuple[str | None, ...] = (None,) * 4
    date_order: str | None = None
    # Notices that several files may share, to be given once with the files' names.
    remarks: tuple[str, ...] = ()

    @property
    def date_order_only(self) -> bool:
        """Whether the doubt leaves the clock, and which readings share a date, as they are."""
        return "date order is ambiguous" in (self.time_doubt or "")

    def remarking(self, *remarks: str) -> "Origin":
        return replace(self, remarks=(*self.remarks, *remarks)) if remarks else self


class Subject(NamedTuple):
    origin: Origin
    id: str
    unit: str | None
    other_sources: tuple[str, ...] = ()
    # Under --by: a visit is a recording of its own, and a period of the calendar is cut out after cleaning.
    visit: str = ""
    period: str = ""

    @property
    def key(self) -> Key:
        return self.origin.table, self.id, self.visit


@dataclass(frozen=True, eq=False)
class Rows:
    """Subject i has the rows `offsets[i]:offsets[i + 1]`, which may be none."""

    subjects: list[Subject]
    offsets: Ints
    values: Floats
    times: Ints
    # NaN where a row has none.
    extras: Mapping[str, Floats] = field(default_factory=dict)
    left_out: Mapping[str, Ints] = field(default_factory=dict)
    # Anything else that is known of each subject. The steps of cleaning add to it.
    noted: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def gaps(self) -> Ints:
        """The time to the subject's next reading, or -1 after the last."""
        gaps = np.empty(len(self), dtype=np.int64)
        np.subtract(self.times[1:], self.times[:-1], out=gaps[:-1])
        gaps[self.offsets[1:][self.sizes > 0] - 1] = -1
        return gaps

    @cached_property
    def clock(self) -> Ints:
        """The times as the wearer's clock showed them. Unlike `times`, these may step back."""
        shifts = self.extras.get(SHIFT)
        return self.times if shifts is None else self.times + np.nan_to_num(shifts).astype(np.int64)

    def spread(self, per_subject: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(per_subject, self.sizes)

    def owners(self, rows: NDArray[Any]) -> Ints:
        return np.searchsorted(self.offsets, rows, side="right") - 1

    def count(self, mask: Mask) -> Ints:
        """How many of each subject's rows the mask holds."""
        return np.diff(np.searchsorted(np.flatnonzero(mask), self.offsets))

    def without(self, mask: Mask, reason: str | None) -> "Rows":
        if not mask.any():
            return self
        lost, kept = self.count(mask), ~mask
        return replace(
            self,
            offsets=offsets_of(self.sizes - lost),
            values=self.values[kept],
            times=self.times[kept],
            extras=chosen_rows(self.extras, kept),
            left_out=self.left_out if reason is None else added(self.left_out, reason, lost),
        )

    def each(self, test: Callable[[Subject], object]) -> Mask:
        """Which subjects pass the test."""
        return np.array([bool(test(subject)) for subject in self.subjects], dtype=bool)

    def noting(self, **facts: NDArray[Any]) -> "Rows":
        noted = replace(self, noted={**self.noted, **facts})
        vars(noted).update(
            {name: vars(self)[name] for name in ("sizes", "gaps", "clock") if name in vars(self)}
        )
        return noted

    def refusing(self, subjects: Mask, message: str) -> "Rows":
        """Errors are kept per subject, since more of its rows may still turn up and resolve them."""
        if not subjects.any():
            return self
        earlier = self.noted.get(PROBLEM, np.full(len(subjects), "", dtype=object))
        return self.noting(problem=np.where(subjects & (earlier == ""), message, earlier))

    def needing_times(self, flag: str, *, dates: bool = True) -> "Rows":
        origins = (subject.origin for subject in self.subjects)
        rows, doubts = (
            self,
            np.array([o.time_doubt if dates or not o.date_order_only else None for o in origins]),
        )
        for doubt in filter(None, dict.fromkeys(doubts.tolist())):
            rows = rows.refusing(doubts == doubt, f"{flag} needs the dates. {doubt}")
        return rows.refusing(
            self.count(self.times == NO_TIME) > 0,
            f"{flag} needs the time of every reading. Check --time, and fill in the empty cells.",
        )

    def timed(self) -> "Rows":
        is_complete = (self.times[self.offsets[:-1][self.sizes > 0]] != NO_TIME).all()
        return self if is_complete else self.without(self.times == NO_TIME, None)

    def take(self, places: Sequence[int] | Ints) -> "Rows":
        """A copy with only these subjects."""
        chosen = np.asarray(places, dtype=np.int64)
        offsets = offsets_of(self.sizes[chosen])
        rows = np.repeat(self.offsets[chosen] - offsets[:-1], self.sizes[chosen]) + np.arange(offsets[-1])
        return self.part(chosen, rows, offsets)

    def of(self, keys: Set[Key]) -> "Rows":
        return self.take([place for place, subject in enumerate(self.subjects) if subject.key in keys])

    def slice(self, start: int, stop: int) -> "Rows":
        """A view of a run of subjects."""
        offsets = self.offsets[start : stop + 1]
        return self.part(np.arange(start, stop), slice(offsets[0], offsets[-1]), offsets - offsets[0])

    def part(self, chosen: Ints, rows: Any, offsets: Ints) -> "Rows":
        return Rows(
            [self.subjects[place] for place in chosen.tolist()],
            offsets,
            self.values[rows],
            self.times[rows],
            chosen_rows(self.extras, rows),
            {reason: counts[chosen] for reason, counts in self.left_out.items()},
            {what: counts[chosen] for what, counts in self.noted.items()},
        )


def chosen_rows(extras: Mapping[str, Floats], rows: Any) -> dict[str, Floats]:
    return {name: column[rows] for name, column in extras.items()}


def added(counts: Mapping[str, Ints], name: str, more: Ints) -> Mapping[str, Ints]:
    return {**counts, name: counts[name] + more if name in counts else more} if more.any() else counts


def offsets_of(sizes: NDArray[Any]) -> Ints:
    offsets = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def losses(left_out: Mapping[str, Any]) -> str:
    """In words, from the counts of each reason."""
    totals = {reason: int(left_out[reason].sum()) for reason in sorted(left_out)}
    return "; ".join(f"{total:,} × {reason}" for reason, total in totals.items() if total)


def with_origin(rows: Rows, *remarks: str, **changes: Any) -> Rows:
    """The same rows, with more known of where they are from."""
    origins = {
        origin: replace(origin.remarking(*remarks), **changes) for origin in {s.origin for s in rows.subjects}
    }
    return replace(
        rows, subjects=[subject._replace(origin=origins[subject.origin]) for subject in rows.subjects]
    )
