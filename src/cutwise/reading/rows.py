"""Readings as arrays, grouped by subject and in time order, with a count of all that was left out."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutwise.errors import CutwiseError
from cutwise.reading.clock import NO_TIME
from cutwise.signals.units import MG_DL, MG_DL_PER_MMOL_L, MMOL_L, glucose_unit_of, unit_label
from cutwise.tally import Floats, Ints

Mask = NDArray[np.bool_]
Key = tuple[str, str]

# What is counted per subject besides the readings that were left out.
WORDS = "words"
FLAGGED = "flagged"
CONVERTED = "converted"
UNTIMED = "untimed"
PROBLEM = "problem"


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
    unit: str | None = None
    epoch: float | None = None
    # The highest value that the device reports, in mg/dL.
    top: int | None = None
    is_export: bool = False
    has_flags: bool = False
    dated: bool = True
    time_doubt: str | None = None
    date_order: str | None = None
    # Notices that several files may share, to be given once with the files' names.
    remarks: tuple[str, ...] = ()


class Subject(NamedTuple):
    origin: Origin
    id: str
    unit: str | None
    other_sources: tuple[str, ...] = ()

    @property
    def key(self) -> Key:
        return self.origin.table, self.id


@dataclass(frozen=True, eq=False)
class Rows:
    """Subject i has the rows `offsets[i]:offsets[i + 1]`, which may be none."""

    subjects: list[Subject]
    offsets: Ints
    values: Floats
    times: Ints
    # A device's own clock in seconds, which neither travel nor summer time changes. NaN where unknown.
    serials: Floats | None = None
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
            offsets=_offsets(self.sizes - lost),
            values=self.values[kept],
            times=self.times[kept],
            serials=None if self.serials is None else self.serials[kept],
            left_out=self.left_out if reason is None else added(self.left_out, reason, lost),
        )

    def each(self, test: Callable[[Subject], object]) -> Mask:
        """Which subjects pass the test."""
        return np.array([bool(test(subject)) for subject in self.subjects], dtype=bool)

    def noting(self, **facts: NDArray[Any]) -> "Rows":
        noted = replace(self, noted={**self.noted, **facts})
        vars(noted).update({name: vars(self)[name] for name in ("sizes", "gaps") if name in vars(self)})
        return noted

    def refusing(self, subjects: Mask, message: str) -> "Rows":
        """Errors are kept per subject, since more of its rows may still turn up and resolve them."""
        if not subjects.any():
            return self
        earlier = self.noted.get(PROBLEM, np.full(len(subjects), "", dtype=object))
        return self.noting(problem=np.where(subjects & (earlier == ""), message, earlier))

    def needing_times(self, flag: str) -> "Rows":
        rows, doubts = self, np.array([subject.origin.time_doubt for subject in self.subjects])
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
        offsets = _offsets(self.sizes[chosen])
        rows = np.repeat(self.offsets[chosen] - offsets[:-1], self.sizes[chosen]) + np.arange(offsets[-1])
        return self._part(chosen, rows, offsets)

    def of(self, keys: Set[Key]) -> "Rows":
        return self.take([place for place, subject in enumerate(self.subjects) if subject.key in keys])

    def slice(self, start: int, stop: int) -> "Rows":
        """A view of a run of subjects."""
        offsets = self.offsets[start : stop + 1]
        return self._part(np.arange(start, stop), slice(offsets[0], offsets[-1]), offsets - offsets[0])

    def _part(self, chosen: Ints, rows: Any, offsets: Ints) -> "Rows":
        return Rows(
            [self.subjects[place] for place in chosen.tolist()],
            offsets,
            self.values[rows],
            self.times[rows],
            None if self.serials is None else self.serials[rows],
            {reason: counts[chosen] for reason, counts in self.left_out.items()},
            {what: counts[chosen] for what, counts in self.noted.items()},
        )


def added(counts: Mapping[str, Ints], name: str, more: Ints) -> Mapping[str, Ints]:
    return {**counts, name: counts[name] + more if name in counts else more} if more.any() else counts


def _offsets(sizes: NDArray[Any]) -> Ints:
    offsets = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def grouped(
    subjects: list[Subject],
    owners: NDArray[Any],
    values: Floats,
    times: Ints,
    serials: Floats | None,
    left_out: Mapping[str, Ints],
    noted: Mapping[str, Ints],
) -> Rows:
    """Rows in any order. Subjects with the same key become one."""
    places: dict[Key, int] = {}
    merged = np.array([places.setdefault(subject.key, len(places)) for subject in subjects], dtype=np.int32)
    if len(places) < len(subjects):
        subjects, values, converted = _merge(subjects, merged, owners, values)
        noted, owners = added(noted, CONVERTED, converted), merged[owners]
        left_out, noted = (
            {name: np.bincount(merged, counts).astype(np.int64) for name, counts in group.items()}
            for group in (left_out, noted)
        )
    goes_back = times[1:] < times[:-1]
    if (owners[1:] < owners[:-1]).any() or (goes_back & (owners[1:] == owners[:-1])).any():
        order = _order(owners, times)
        owners, values, times = owners[order], values[order], times[order]
        serials = None if serials is None else serials[order]
    offsets = np.searchsorted(owners, np.arange(len(subjects) + 1, dtype=owners.dtype))
    return Rows(subjects, offsets, values, times, serials, left_out, noted)


def _order(owners: NDArray[Any], times: Ints) -> Ints:
    earliest = int(times.min())
    span = int(times.max()) - earliest + 1
    if span * (int(owners.max()) + 1) >= 2**63:
        return np.lexsort((times, owners))
    return np.argsort(owners.astype(np.int64) * span + (times - earliest), kind="stable")


def joined(parts: Sequence[Rows]) -> Rows:
    subjects = [subject for part in parts for subject in part.subjects]
    if len(parts) == 1 and len({subject.key for subject in subjects}) == len(subjects):
        return parts[0]
    sizes = np.concatenate([part.sizes for part in parts])
    serials = None
    if any(part.serials is not None for part in parts):
        serials = np.concatenate([np.full(len(p), np.nan) if p.serials is None else p.serials for p in parts])
    lengths = [len(part.subjects) for part in parts]
    return grouped(
        subjects,
        np.repeat(np.arange(len(subjects), dtype=np.int32), sizes),
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.times for part in parts]),
        serials,
        _stacked([part.left_out for part in parts], lengths),
        _stacked([part.noted for part in parts], lengths),
    )


def _stacked(groups: Sequence[Mapping[str, Ints]], lengths: Sequence[int]) -> dict[str, Ints]:
    starts = _offsets(np.array(lengths))
    stacked: dict[str, Ints] = {}
    for start, group in zip(starts, groups, strict=False):
        for name, counts in group.items():
            if name not in stacked:
                stacked[name] = np.zeros(starts[-1], dtype=np.int64)
            stacked[name][start : start + len(counts)] = counts
    return stacked


def _merge(
    subjects: list[Subject], merged: NDArray[Any], owners: NDArray[Any], values: Floats
) -> tuple[list[Subject], Floats, Ints]:
    """One subject for each key, with its glucose in mg/dL if its parts state different units."""
    groups: dict[int, list[int]] = {}
    for place, group in enumerate(merged.tolist()):
        groups.setdefault(group, []).append(place)
    converts, rounds = np.zeros((2, len(subjects)), dtype=bool)
    result = []
    for places in groups.values():
        parts = [subjects[place] for place in places]
        units = {part.unit for part in parts}
        if len(units) > 1 and all(part.origin.is_glucose for part in parts):
            found = [subjects[p].unit or _guess(values[owners == p]) for p in places]
            units = set(found) - {None}
            if len(units) > 1:
                converts[places], rounds[places], units = [unit == MMOL_L for unit in found], True, {MG_DL}
        result.append(_as_one(parts, units) if len(parts) > 1 else parts[0])
    if converts.any():
        in_mg_dl = np.where(converts[owners], values * MG_DL_PER_MMOL_L, values)
        values = np.where(rounds[owners], np.floor(in_mg_dl + 0.5), values)
    return result, values, np.bincount(owners, minlength=len(subjects)) * converts


def _guess(values: Floats) -> str | None:
    return glucose_unit_of(float(np.median(values))) if len(values) else None


def _as_one(parts: list[Subject], units: set[str | None]) -> Subject:
    first = parts[0]
    origins = list(dict.fromkeys(part.origin for part in parts))
    sources = _unique(s for part in parts for s in (part.origin.source, *part.other_sources))
    if len(units) > 1 or len({(o.epoch, o.is_glucose) for o in origins}) > 1:
        kinds = sorted({unit_label(part.unit, part.origin.epoch) or "no stated unit" for part in parts})
        where = f" in {' and '.join(sources[:2])}" if sources else ""
        raise CutwiseError(
            f"The readings of subject {first.id!r}{where} are of different kinds: {', '.join(kinds)}. "
            "Read one signal at a time, with one epoch for each subject."
        )
    origin = first.origin
    if any(_timing(other) != _timing(origin) for other in origins[1:]):
        origin = replace(
            origin,
            top=max(o.top or 0 for o in origins) or None,
            is_export=all(o.is_export for o in origins),
            dated=all(o.dated for o in origins),
            time_doubt=next((o.time_doubt for o in origins if o.time_doubt), None),
        )
    return Subject(origin, first.id, next(iter(units)), sources[1:])


def _timing(origin: Origin) -> tuple[object, ...]:
    return origin.top, origin.is_export, origin.dated, origin.time_doubt


def _unique(names: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(name for name in dict.fromkeys(names) if name)


def losses(left_out: Mapping[str, Any]) -> str:
    """In words, from the counts of each reason."""
    totals = {reason: int(left_out[reason].sum()) for reason in sorted(left_out)}
    return "; ".join(f"{total:,} × {reason}" for reason, total in totals.items() if total)
