"""Put rows in order of subject and time, and make one subject of those with the same key."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cutwise.errors import CutwiseError
from cutwise.reading.rows import CONVERTED, Key, Origin, Rows, Subject, added, chosen_rows, offsets_of
from cutwise.runtime.phrases import some
from cutwise.signals.units import MG_DL, MG_DL_PER_MMOL_L, MMOL_L, glucose_unit_of, unit_label
from cutwise.tally import Floats, Ints


def grouped(
    subjects: list[Subject],
    owners: NDArray[Any],
    values: Floats,
    times: Ints,
    extras: Mapping[str, Floats],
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
        extras = chosen_rows(extras, order)
    offsets = np.searchsorted(owners, np.arange(len(subjects) + 1, dtype=owners.dtype))
    return Rows(subjects, offsets, values, times, extras, left_out, noted)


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
    extras = {
        name: np.concatenate([p.extras[name] if name in p.extras else np.full(len(p), np.nan) for p in parts])
        for name in {name for part in parts for name in part.extras}
    }
    lengths = [len(part.subjects) for part in parts]
    return grouped(
        subjects,
        np.repeat(np.arange(len(subjects), dtype=np.int32), sizes),
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.times for part in parts]),
        extras,
        _stacked([part.left_out for part in parts], lengths),
        _stacked([part.noted for part in parts], lengths),
    )


def _stacked(groups: Sequence[Mapping[str, Ints]], lengths: Sequence[int]) -> dict[str, Ints]:
    starts = offsets_of(np.array(lengths))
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
    if len({o.wearer for o in origins} - {None}) > 1:
        raise CutwiseError(
            f"{' and '.join(sources[:2])} are exports of different people. Give each a folder."
        )
    refuse_several_signals(origins)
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
            is_utc=any(o.is_utc for o in origins),
            has_clock=all(o.has_clock for o in origins),
            time_doubt=next((o.time_doubt for o in origins if o.time_doubt), None),
        )
    more = dict.fromkeys(r for o in origins[1:] if o.source == origin.source for r in o.remarks)
    origin = origin.remarking(*(remark for remark in more if remark not in origin.remarks))
    return first._replace(origin=origin, unit=next(iter(units)), other_sources=sources[1:])


def refuse_several_signals(origins: Iterable[Origin]) -> None:
    examples = {origin.signal: origin.source for origin in origins if origin.signal}
    if len(examples) > 1:
        kinds = [f"{signal} ({source})" if source else str(signal) for signal, source in examples.items()]
        raise CutwiseError(
            f"The readings are of different kinds: {some(kinds)}. Read one signal at a time: give only its "
            "files, or choose its rows with --where."
        )


def _timing(origin: Origin) -> tuple[object, ...]:
    return origin.top, origin.is_export, origin.dated, origin.time_doubt, origin.is_utc, origin.has_clock


def _unique(names: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(name for name in dict.fromkeys(names) if name)
