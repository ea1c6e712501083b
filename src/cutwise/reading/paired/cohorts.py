"""From two signals' files or frames to their pairs, and a cohort of each signal's paired readings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from cutwise.cohort import Cohort, tally_of
from cutwise.cohort.record import Record
from cutwise.errors import CutwiseError, notify
from cutwise.reading.assembly.study_design import with_design
from cutwise.reading.cleaning import filters, periods, timing
from cutwise.reading.clock import SECOND
from cutwise.reading.formats.one_of_two import OneOfTwo
from cutwise.reading.joining import joined
from cutwise.reading.paired import account
from cutwise.reading.paired.one_signal import OneSignal, Who, is_frame, places_in, read_signal
from cutwise.reading.paired.one_subject import SECOND_SIGNAL, Pairs, pair_subject
from cutwise.reading.paired.options import by_signal
from cutwise.reading.paired.windows import Window
from cutwise.reading.rows import PROBLEM, WEIGHT, Rows
from cutwise.runtime import parallel, progress
from cutwise.runtime.phrases import some
from cutwise.tally import Ints, Tally


@dataclass(frozen=True, eq=False)
class Paired:
    # Both have the same distributions in the same order, and the same weights.
    cohorts: tuple[Cohort, Cohort]
    # For each signal "mean" or "sum", or None where all its values are as they were read.
    combined: tuple[str | None, str | None]
    omissions: tuple[account.Loss, ...]
    notices: tuple[str, ...]
    # For each pair: its distribution, its two places in the cohorts' supports, and its weight in time.
    owners: Ints
    codes: tuple[Ints, Ints]
    weights: Ints | None

    def counts(self, first: Sequence[float], second: Sequence[float]) -> Ints:
        """The weight of pairs by distribution, range of the first signal and range of the second."""
        cells, shape = self.owners, (len(self.cohorts[0]), len(first) + 1, len(second) + 1)
        for cohort, codes, thresholds in zip(self.cohorts, self.codes, (first, second), strict=True):
            ranges = np.searchsorted(tally_of(cohort).cuts(thresholds), codes, side="right")
            cells = cells * (len(thresholds) + 1) + ranges
        return np.bincount(cells, self.weights, int(np.prod(shape))).astype(np.int64).reshape(shape)


def read_paired(data: Any, options: Sequence[OneOfTwo], window: Window) -> Paired:
    """`data` is paths or a frame, or a mapping with those of each signal."""
    signals, said = _read_both(data, options)
    for notice in (said := [*said, *account.reading_notices(signals)]):
        notify(notice)
    shared = [who for who in signals[0].recordings if who in signals[1].recordings]
    if not shared:
        raise account.nobody_in_common(signals)
    found: dict[Who, Pairs] = {}
    with progress.task("Pairing the signals", len(shared)) as task:
        for who in shared:
            parallel.checkpoint()
            found[who] = pair_subject(signals, who, window)
            task.advance()
    if not any(len(pairs.rows) for pairs in found.values()):
        raise account.no_time_in_common(signals, found)
    epochs = [_common_epoch(signals, own, found) for own in (0, 1)]
    rules = next((each for each in options if each.judges_days), options[0])
    rows = _cut(found, rules)
    omissions = account.omissions(signals, found, rows)
    for notice in (more := list(account.pairing_notices(signals, found, rows))):
        notify(notice)
    rows = rows.take(np.flatnonzero(rows.sizes))
    columns = (rows.values, rows.extras[SECOND_SIGNAL])
    own = [filters.round_values(replace(rows, values=v), o) for v, o in zip(columns, options, strict=True)]
    first, second = (_cohort(*each) for each in zip(signals, own, epochs, strict=True))
    places = {key: place for place, key in enumerate(zip(first.ids, first.periods or first.ids, strict=True))}
    order = [places[s.id, (s.visit or s.period) if first.periods else s.id] for s in rows.subjects]
    are_combined = {pairs.combined for pairs in found.values()}
    ways = [
        ("sum" if signal.is_total else "mean") if at in are_combined else None
        for at, signal in enumerate(signals)
    ]
    return Paired(
        (first, second),
        (ways[0], ways[1]),
        omissions,
        (*said, *more),
        rows.spread(np.array(order)),
        (
            places_in(tally_of(first).support, own[0].values),
            places_in(tally_of(second).support, own[1].values),
        ),
        _weights(rows) if WEIGHT in rows.extras else None,
    )


def _read_both(data: Any, options: Sequence[OneOfTwo]) -> tuple[tuple[OneSignal, OneSignal], list[str]]:
    names = (options[0].name, options[1].name)
    if isinstance(data, Mapping):
        own = by_signal(names, data, "The data")
        if len(own) < 2:
            raise CutwiseError(f"The data must have an entry for both {names[0]} and {names[1]}.")
        sources = [_reusable(own[name]) for name in names]
    elif isinstance(data, list | tuple) and any(map(is_frame, data)):
        raise CutwiseError(
            "Give one frame with both signals, or a mapping such as "
            f"{{{names[0]!r}: one, {names[1]!r}: other}}."
        )
    else:
        sources = [_reusable(data)] * 2

    def read(options: Sequence[OneOfTwo]) -> tuple[OneSignal, OneSignal]:
        first, second = (
            read_signal(sources[at], replace(options[at], other=options[1 - at])) for at in (0, 1)
        )
        return first, second

    signals, said = read(options), []
    is_by_folder = all(s.has_a_folder_each for s in signals) and any(s.has_one_file_name for s in signals)
    if is_by_folder and signals[0].recordings.keys().isdisjoint(signals[1].recordings):
        signals = read([replace(each, id_from="folder") for each in options])
        said.append(
            "The files' names tell no one apart, so the ids are their folders, as with --id-from folder."
        )
    _refuse_one_column(signals)
    return signals, said


def _reusable(data: Any) -> Any:
    """It is gone through once for each signal."""
    if isinstance(data, pl.LazyFrame):
        return data.collect()
    if isinstance(data, Cohort):
        raise CutwiseError(
            "A cohort holds one signal's counts, and not the times that pairing needs. Give paths or a frame."
        )
    return list(data) if isinstance(data, Iterator) else data


def _refuse_one_column(signals: tuple[OneSignal, OneSignal]) -> None:
    def columns(signal: OneSignal) -> set[tuple[Any, ...]]:
        origins = (rows.subjects[0].origin for rows in signal.recordings.values())
        return {
            (o.source, o.columns[2], o.signal, signal.frame, signal.options.where, signal.options.sheet)
            for o in origins
        }

    if twice := columns(signals[0]) & columns(signals[1]):
        source = min(str(each[0] or "the frame") for each in twice)
        raise CutwiseError(
            f"The same readings of {source} would count as both {signals[0].name} and {signals[1].name}. "
            f"Give each signal its own files, with --for {signals[1].name}:path=PATH (in Python, a mapping)."
        )


def _common_epoch(signals: tuple[OneSignal, OneSignal], own: int, found: Mapping[Who, Pairs]) -> float | None:
    signal = signals[own]
    if not signal.is_total or all(pairs.combined != own for pairs in found.values()):
        return signal.cohort.epoch_seconds
    examples = {pairs.intervals[own]: who[0] for who, pairs in found.items() if len(pairs.rows)}
    if len(examples) > 1:
        kinds = [f"{length / SECOND:g} s ({name})" for length, name in sorted(examples.items())]
        shared = np.lcm.reduce([round(length) for length in examples]) / SECOND
        raise CutwiseError(
            f"The interval of {signals[1 - own].name} differs between subjects, so their totals of "
            f"{signal.name} would not be comparable: {some(kinds)}. Sum them to one epoch, such as with "
            f"--epoch {shared:g}."
        )
    return next(iter(examples)) / SECOND


def _cut(found: Mapping[Who, Pairs], rules: OneOfTwo) -> Rows:
    """All pairs, in the periods and hours that were asked for."""
    parts = [
        replace(pairs.rows, subjects=[pairs.rows.subjects[0]._replace(id=who[0], unit=None)])
        for who, pairs in found.items()
    ]
    rows = timing.note_timing(joined(parts), rules)
    rows = periods.keep_hours(periods.split_periods(rows, rules), rules)
    for subject, problem in zip(rows.subjects, rows.noted.get(PROBLEM, ()), strict=False):
        if problem:
            raise CutwiseError(f"Subject {subject.id}: {problem}")
    if not len(rows):
        raise CutwiseError(f"No pair of readings lies in the hours {rules.hours}. Choose other hours.")
    return rows


def _weights(rows: Rows) -> Ints:
    return np.nan_to_num(rows.extras.get(WEIGHT, np.ones(len(rows))), nan=1).astype(np.int64)


def _cohort(signal: OneSignal, rows: Rows, epoch: float | None) -> Cohort:
    unit, count = signal.cohort.unit, len(rows.subjects)
    timed = rows.noting(epoch_seconds=np.full(count, epoch or np.nan))
    facts = pl.DataFrame(
        {
            "id": [subject.id for subject in rows.subjects],
            "period": [subject.visit or subject.period for subject in rows.subjects],
            "n": rows.sizes,
            "first": rows.noted["first"],
            "minutes": periods.note_minutes(timed, replace(signal.options, unit=unit)).noted["minutes"],
        },
        nan_to_null=True,
    )
    tally = Tally.from_counts(rows.spread(np.arange(count)), rows.values, _weights(rows))
    cohort = Cohort(tuple(facts["id"]), unit, epoch, tally, Record(sources=signal.cohort.sources))
    return with_design(cohort, facts, signal.options)
