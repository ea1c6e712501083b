"""Put one subject's two signals on one clock, and pair their readings."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.reading.cleaning.time_weights import intervals_in_force
from cutwise.reading.clock import NO_TIME, SECOND
from cutwise.reading.paired.one_signal import OneSignal, Who
from cutwise.reading.paired.windows import ALIKE, Series, Window, epochs_in, partners
from cutwise.reading.rows import SHIFT, WEEKDAY, WEIGHT, Rows, chosen_rows
from cutwise.signals.units import SUMMED_UNITS

# The pairs have the first signal as their values, and the second among their extras.
SECOND_SIGNAL = "second signal"
UNTIMED = "reading with no time"
AMBIGUOUS = "reading at a time that occurs twice"
_BY_CONDITION = "not --where"


class Pairs(NamedTuple):
    rows: Rows
    # For each signal: the readings left out by reason, and the interval that its values now stand for.
    losses: tuple[dict[str, int], dict[str, int]]
    intervals: tuple[float, float]
    # The signal of which means or sums were taken, if any, and how many means lack readings, or half of them.
    combined: int | None = None
    incomplete: tuple[int, int] = (0, 0)


def pair_subject(signals: tuple[OneSignal, OneSignal], who: Who, window: Window) -> Pairs:
    both = [signal.recordings[who] for signal in signals]
    sources = [(rows.subjects[0].origin.source, rows.subjects[0].other_sources) for rows in both]
    is_one_table = sources[0] == sources[1] and signals[0].frame == signals[1].frame
    usual = _intervals(signals, who)
    if is_one_table and _are_the_same_rows(*both):
        return Pairs(_as_pairs(both[0], both[0].values, both[1].values), ({}, {}), usual)
    for signal, rows in zip(signals, both, strict=True):
        _require_times(signal, rows, is_one_table)
    losses: tuple[dict[str, int], dict[str, int]] = ({}, {})
    for lost, rows in zip(losses, both, strict=True):
        lost[UNTIMED] = len(rows) - len(rows.timed())
    both = _on_one_clock(signals, [rows.timed() for rows in both])
    series = [_series(*each) for each in zip(signals, both, usual, strict=True)]
    slow = int(series[1].in_force.mean() > 1.1 * series[0].in_force.mean())
    fast = 1 - slow
    if series[fast].is_total:
        _require_summable(signals[fast], series[slow], series[fast], signals[slow].name)
    found = partners(series[slow], series[fast], window, is_one_table=is_one_table)
    name = signals[fast].name
    lacking = f"an incomplete total of {name}" if series[fast].is_total else f"too little {name} for a mean"
    losses[slow].update(
        {
            f"reading with no {name} at its time": int(found.is_alone.sum()),
            f"reading with {lacking}": int(found.is_incomplete.sum()),
            AMBIGUOUS: int(found.is_ambiguous.sum()),
        }
    )
    losses[fast][f"reading with no {signals[slow].name} to pair with"] = int((~found.is_used).sum())
    values = [series[slow].values, found.values][:: -1 if slow else 1]
    rows = _as_pairs(both[slow], *values).without(~found.is_paired, None)
    if not found.is_combined:
        return Pairs(rows, losses, usual)
    cover = found.cover[found.is_paired]
    length = epochs_in(series[slow], series[fast]) * usual[fast] if series[fast].is_total else usual[slow]
    intervals = (length, usual[1]) if slow else (usual[0], length)
    return Pairs(rows, losses, intervals, fast, (int((cover < 1).sum()), int((cover < 0.5).sum())))


def _intervals(signals: tuple[OneSignal, OneSignal], who: Who) -> tuple[float, float]:
    """A signal with no steady interval in any subject is never taken for the slower one."""
    steady = [signal.interval(who) for signal in signals]
    rough = [float(signal.recordings[who].noted["interval_seconds"][0]) * SECOND for signal in signals]
    first, second = (
        steady[own]
        or min((each for each in (rough[own], steady[1 - own] or rough[1 - own]) if each > 0), default=1.0)
        for own in (0, 1)
    )
    return first, second


def _are_the_same_rows(first: Rows, second: Rows) -> bool:
    """Then they are pairs as they stand, whatever their times are."""
    lost = [{reason for reason, counts in rows.left_out.items() if counts[0]} for rows in (first, second)]
    return (
        lost[0] == lost[1]
        and all(reason.startswith(_BY_CONDITION) for reason in lost[0])
        and np.array_equal(first.times, second.times)
    )


def _require_times(signal: OneSignal, rows: Rows, is_one_table: bool) -> None:
    origin = rows.subjects[0].origin
    if origin.time_doubt and not (is_one_table and origin.date_order_only):
        raise _refusal(rows, f"pairing needs the times of {signal.name}. {origin.time_doubt}")
    if (rows.times == NO_TIME).all():
        remedy = ' Or keep only the full rows, with --where "COLUMN!=" for each signal.' * is_one_table
        raise _refusal(
            rows,
            f"pairing needs the times of {signal.name}, and there are none. Name them with --time.{remedy}",
        )


def _on_one_clock(signals: tuple[OneSignal, OneSignal], both: list[Rows]) -> list[Rows]:
    """Instants where both have them, and otherwise the wearer's clock."""
    origins = [rows.subjects[0].origin for rows in both]
    if origins[0].dated != origins[1].dated:
        dated, counted = (signals[0], signals[1]) if origins[0].dated else (signals[1], signals[0])
        raise _refusal(
            both[0],
            f"{dated.name} has dates, and the times of {counted.name} are only counted from some start. "
            "Give both as dates with times.",
        )
    if not origins[0].dated:
        return both
    has_zone = [SHIFT in rows.extras and not np.isnan(rows.extras[SHIFT]).all() for rows in both]
    is_instant = [zone or origin.is_utc for zone, origin in zip(has_zone, origins, strict=True)]
    if all(is_instant):
        return [
            _in_zone_of(both[own], both[1 - own]) if has_zone[1 - own] > has_zone[own] else both[own]
            for own in (0, 1)
        ]
    for own in (0, 1):
        if is_instant[own] and not has_zone[own]:
            raise _refusal(
                both[own],
                f"the times of {signals[own].name} are in UTC, and those of {signals[1 - own].name} state no "
                "zone. Add the wearer's zone, such as --timezone Europe/Madrid; or if both are in UTC, "
                "--timezone UTC.",
            )
    return [_by_the_clock(rows) if zone else rows for rows, zone in zip(both, has_zone, strict=True)]


def _in_zone_of(rows: Rows, other: Rows) -> Rows:
    latest = (np.searchsorted(other.times, rows.times, side="right") - 1).clip(0)
    subject = rows.subjects[0]
    return replace(
        rows,
        subjects=[subject._replace(origin=replace(subject.origin, is_utc=False))],
        extras={**rows.extras, SHIFT: other.extras[SHIFT][latest]},
    )


def _by_the_clock(rows: Rows) -> Rows:
    order = np.argsort(rows.clock, kind="stable")
    extras = {name: column for name, column in chosen_rows(rows.extras, order).items() if name != SHIFT}
    return replace(rows, values=rows.values[order], times=rows.clock[order], extras=extras)


def _series(signal: OneSignal, rows: Rows, usual: float) -> Series:
    weights = rows.extras.get(WEIGHT, np.ones(len(rows)))
    # Weighing by time has settled the change, and so no longer notes it.
    changes = not signal.is_total and (rows.noted["interval_changes"][0] or weights.max() > 1)
    timed = rows.noting(interval_seconds=np.array([usual / SECOND]), interval_changes=np.array([changes]))
    return Series(rows.times, rows.values, weights, usual, intervals_in_force(timed), signal.is_total)


def _require_summable(signal: OneSignal, slow: Series, fast: Series, other: str) -> None:
    ratio, unit = slow.usual / fast.usual, signal.cohort.unit
    if ratio < ALIKE:
        return
    own, theirs = fast.usual / SECOND, slow.usual / SECOND
    if abs(epochs_in(slow, fast) / ratio - 1) > 0.1:
        shared = np.lcm(round(fast.usual), round(slow.usual)) / SECOND
        raise CutwiseError(
            f"The epochs of {signal.name} ({own:g} s) do not add up to the interval of {other} "
            f"({theirs:g} s). "
            f"Sum them to one that both fit into, such as with --epoch {shared:g}."
        )
    if unit not in SUMMED_UNITS:
        raise CutwiseError(
            f"{signal.name} is in {unit}, which cannot simply be added up to the interval of {other}. "
            f"Have them computed from their axes, with --epoch {theirs:g}."
        )


def _as_pairs(timed: Rows, first: np.ndarray, second: np.ndarray) -> Rows:
    extras = {name: timed.extras[name] for name in (SHIFT, WEIGHT, WEEKDAY) if name in timed.extras}
    return Rows(timed.subjects, timed.offsets, first, timed.times, {**extras, SECOND_SIGNAL: second})


def _refusal(rows: Rows, cause: str) -> CutwiseError:
    subject = rows.subjects[0]
    where = f"{subject.origin.source}, subject" if subject.origin.source else "Subject"
    return CutwiseError(f"{where} {subject.id}: {cause}")
