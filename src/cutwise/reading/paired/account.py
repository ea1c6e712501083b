"""What pairing left out, and what a user should know of it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cutwise.cohort import record_of
from cutwise.errors import CutwiseError
from cutwise.reading.assembly.notices import UTC_DAYS
from cutwise.reading.clock import SECOND
from cutwise.reading.options import CALENDAR_PERIODS
from cutwise.reading.paired.one_signal import OneSignal, Who
from cutwise.reading.paired.one_subject import Pairs
from cutwise.reading.paired.windows import ALIKE
from cutwise.reading.rows import Rows
from cutwise.runtime.phrases import listed, some

NO_PAIRS = "subject with no pairs left"

_Both = tuple[OneSignal, OneSignal]


class Loss(NamedTuple):
    """With no signal, it counts pairs."""

    signal: str | None
    id: str | None
    source: str | None
    reason: str
    rows: int


def omissions(signals: _Both, found: Mapping[Who, Pairs], rows: Rows) -> tuple[Loss, ...]:
    losses = [Loss(signal.name, *each) for signal in signals for each in record_of(signal.cohort).omissions]
    losses += _unpaired(signals, found)
    counts: Counter[tuple[str, str]] = Counter()
    for reason, lost in rows.left_out.items():
        for subject, count in zip(rows.subjects, lost.tolist(), strict=True):
            counts[subject.id, reason] += count
    losses += [Loss(None, name, None, reason, count) for (name, reason), count in counts.items() if count]
    return (*losses, *(Loss(None, name, None, NO_PAIRS, 0) for name in _lost(signals, rows)))


def _unpaired(signals: _Both, found: Mapping[Who, Pairs]) -> Iterator[Loss]:
    for own, signal in enumerate(signals):
        for who, rows in signal.recordings.items():
            alone = {
                f"reading of a {'visit' if who[1] else 'subject'} with no {signals[1 - own].name}": len(rows)
            }
            for reason, count in (found[who].losses[own] if who in found else alone).items():
                if count:
                    yield Loss(signal.name, who[0], rows.subjects[0].origin.source, reason, count)


def _ids(signal: OneSignal) -> list[str]:
    return list(dict.fromkeys(name for name, _ in signal.recordings))


def _lost(signals: _Both, rows: Rows) -> list[str]:
    kept = {subject.id for subject, size in zip(rows.subjects, rows.sizes, strict=True) if size}
    return [name for name in dict.fromkeys(_ids(signals[0]) + _ids(signals[1])) if name not in kept]


def reading_notices(signals: _Both) -> Iterator[str]:
    """Each under the name of its signal, and once if both have it."""
    first, second = signals
    for notice in dict.fromkeys(first.notices + second.notices):
        names = [signal.name for signal in signals if notice in signal.notices]
        yield f"{' and '.join(names)}{', each' * (len(names) > 1)}: {notice}"


def pairing_notices(signals: _Both, found: Mapping[Who, Pairs], rows: Rows) -> Iterator[str]:
    for own in (0, 1):
        yield from _about_combining(signals, own, found)
    unpaired = list(_unpaired(signals, found))
    for signal in signals:
        counts: Counter[str] = Counter()
        for loss in unpaired:
            counts[loss.reason] += loss.rows * (loss.signal == signal.name)
        if counts := +counts:
            total = sum(map(len, signal.recordings.values()))
            reasons = "; ".join(f"{count:,} × {reason}" for reason, count in counts.items())
            yield f"{signal.name}: Pairing leaves out {counts.total():,} of {total:,} readings: {reasons}."
    for reason, lost in rows.left_out.items():
        yield f"Left out {lost.sum():,} pair(s) {reason}."
    yield from _about_subjects(signals, rows)
    origins, rules = [subject.origin for subject in rows.subjects], signals[0].options
    if any(origin.is_utc for origin in origins) and (rules.hours or rules.by in CALENDAR_PERIODS):
        yield UTC_DAYS
    firsts = [[signal.recordings[who].subjects[0].origin for signal in signals] for who in found]
    is_apart = signals[0].frame != signals[1].frame
    if any(not a.dated and (is_apart or a.source != b.source) for a, b in firsts):
        yield "The times have no dates. Both signals are taken to count theirs from the same start."
    for signal in signals:
        if step := signal.options.round_to:
            yield f"{signal.name}: The paired values were rounded to the nearest multiple of {step:g}."


def _about_combining(signals: _Both, own: int, found: Mapping[Who, Pairs]) -> Iterator[str]:
    name, other = signals[own].name, signals[1 - own].name
    paired = [pairs for pairs in found.values() if len(pairs.rows)]
    combined = [pairs for pairs in paired if pairs.combined == own]
    if not combined:
        return
    lengths = sorted({pairs.intervals[own] / SECOND for pairs in paired})
    span = f"{lengths[0]:g}" + f" to {lengths[-1]:g}" * (len(lengths) > 1)
    way = "sum" if signals[own].is_total else "mean"
    whose = f" in {len(combined):,} of {len(paired):,} recordings" * (len(combined) < len(paired))
    yield (
        f"{name} is the faster signal{whose}, and was brought to the times of {other} by its {way} over "
        f"{span} s."
    )
    if lengths[-1] > ALIKE * lengths[0]:
        yield (
            f"The values of {name} stand for intervals that differ between subjects. Means over longer ones "
            "reach the outer ranges less often."
        )
    incomplete, under_half = np.sum([pairs.incomplete for pairs in combined], axis=0).tolist()
    if incomplete:
        yield (
            f"{incomplete:,} mean(s) of {name} lack some readings of their interval, and {under_half:,} over "
            "half of them. They are kept; --min-cover sets the percentage that a mean needs."
        )


def _about_subjects(signals: _Both, rows: Rows) -> Iterator[str]:
    lost, ids = _lost(signals, rows), [set(_ids(signal)) for signal in signals]
    kinds = {
        f"with only {signals[0].name}": [name for name in lost if name not in ids[1]],
        f"with only {signals[1].name}": [name for name in lost if name not in ids[0]],
        "with both signals, but no pair of readings left": [n for n in lost if n in ids[0] and n in ids[1]],
    }
    for kind, names in kinds.items():
        if names:
            yield f"Left out {len(names):,} subject(s) {kind}: {some(names, 10)}."
    is_short = (rows.sizes > 0) & (rows.sizes < np.median(rows.sizes[rows.sizes > 0]) / 4)
    if short := [rows.subjects[place].id for place in np.flatnonzero(is_short)]:
        yield (
            f"{len(short):,} {'period' if signals[0].options.by else 'subject'}(s) have under a "
            "quarter of the "
            f"usual number of pairs, and weigh as much as the others: {some(list(dict.fromkeys(short)), 3)}."
        )


def nobody_in_common(signals: _Both) -> CutwiseError:
    if set(_ids(signals[0])) & set(_ids(signals[1])):
        visits = [listed(list(dict.fromkeys(visit for _, visit in s.recordings))[:3]) for s in signals]
        return CutwiseError(
            f"No subject has both signals in one period: {signals[0].name} has {visits[0]}, and "
            f"{signals[1].name} has {visits[1]}. Check --by."
        )
    first, second = (f"{signal.name} has {listed(_ids(signal)[:3])}" for signal in signals)
    return CutwiseError(
        f"No subject has both signals: {first}, and {second}. Ids are text and must match exactly. With a "
        "folder for each person, add --id-from folder. For names such as p1_glucose.csv and p1_steps.csv, "
        "add --id-pattern '([^/]+)_[^/]*$'."
    )


def no_time_in_common(signals: _Both, found: Mapping[Who, Pairs]) -> CutwiseError:
    who = next(iter(found))
    spans = [f"{signal.name} runs {_span(signal.recordings[who])}" for signal in signals]
    reasons = "; ".join(f"{n:,} × {reason}" for lost in found[who].losses for reason, n in lost.items() if n)
    return CutwiseError(
        f"No reading can be paired. For subject {who[0]}, {' and '.join(spans)}. Left out: {reasons}. "
        "Check that they were recorded together, and --date-order and --timezone."
    )


def _span(rows: Rows) -> str:
    ends: Sequence[int] = rows.timed().clock[[0, -1]].tolist()
    if not rows.subjects[0].origin.dated:
        return "from {:g} s to {:g} s".format(*(end / SECOND for end in ends))
    return "from {} to {}".format(*(str(np.datetime64(end, "ms"))[:16].replace("T", " ") for end in ends))
