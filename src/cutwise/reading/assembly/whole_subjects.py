"""Put the pieces of a cohort together, so that memory follows subjects and distinct values.

Repeats, wear and epochs need all of a subject's readings at once. Most tables keep those together, so only
the subjects at the two ends of a piece wait for more. Subjects that turn up again later are *scattered*:
they are read a second time, and sorted into batches by way of a temporary file.
"""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.assembly.tallying import LEFT_OUT, Summary, summarise
from cutwise.reading.joining import joined
from cutwise.reading.options import Rules
from cutwise.reading.rows import Key, Rows, Subject
from cutwise.reading.sources import size_limits
from cutwise.runtime import memory, parallel, progress
from cutwise.tally import Tally

_SPOOLED_BYTES = 2**27
# Joining the tallies copies them, and so does putting them in order.
_BYTES_TO_JOIN_ENTRY = 40
_BYTES_TO_SUMMARISE_ROW = 120
_BYTES_TO_KEEP_ROW = 24


class Reduced(NamedTuple):
    """One piece: its whole subjects, between those that may go on in the pieces beside it."""

    first: Rows | None
    whole: Summary | None
    last: Rows | None


def reduce_piece(rows: Rows, rules: Rules, *, is_part: bool) -> Reduced:
    count = len(rows.subjects)
    if not is_part or not count:
        return Reduced(None, summarise(rows, rules) if count else None, None)
    return Reduced(
        rows.take([0]),
        summarise(rows.slice(1, count - 1), rules) if count > 2 else None,
        rows.take([count - 1]) if count > 1 else None,
    )


@dataclass(eq=False)
class _Seen:
    number: int
    rows: int = 0
    is_done: bool = False
    is_scattered: bool = False


class Gatherer:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._seen: dict[Key, _Seen] = {}
        self._waiting: dict[Key, list[Rows]] = {}
        self._waiting_rows = 0
        self._summaries: list[Summary] = []
        self._entries = self._next_check = 0
        self._kept_rows = self._next_check_of_rows = 0

    def add(self, piece: Reduced, share_read: float = 1) -> None:
        """Take the next piece. `share_read` lets data that cannot fit be refused early."""
        if piece.first is not None:
            self._hold(piece.first)
        if piece.whole is not None:
            self._keep(piece.whole)
        if piece.last is not None:
            self._hold(piece.last)
        if self._waiting_rows > size_limits.BATCH_ROWS and len(self._waiting) > 1:
            self._close(list(self._waiting)[:-1])
        if self._entries > self._next_check:
            self._next_check = self._entries + self._entries // 4
            expected = self._entries / max(share_read, 0.01)
            memory.require(
                expected * _BYTES_TO_JOIN_ENTRY,
                f"Keeping about {expected:,.0f} distinct pairs of subject and value",
                "Round the readings with --round-to, such as --round-to 0.1, or read fewer subjects.",
            )
        if self._kept_rows > self._next_check_of_rows:
            self._next_check_of_rows = self._kept_rows + self._kept_rows // 4
            expected = self._kept_rows / max(share_read, 0.01)
            memory.require(
                (expected - self._kept_rows) * _BYTES_TO_KEEP_ROW,
                f"Keeping about {expected:,.0f} readings with their times, to pair two signals,",
                "Sum counts to longer epochs with --epoch, or read fewer subjects or days.",
            )

    def finish(self, read_again: Callable[[frozenset[Key]], Iterable[Rows]]) -> Summary:
        """All subjects, in order of appearance. `read_again` gives the rows of some of them once more."""
        self._close(list(self._waiting))
        summaries = [self._unscattered(summary) for summary in self._summaries]
        self._summaries = []
        if scattered := {key: seen.rows for key, seen in self._seen.items() if seen.is_scattered}:
            batches = _in_batches(read_again(frozenset(scattered)), scattered)
            with progress.task("Joining subjects whose readings lie apart", len(scattered)) as task:
                for summary in parallel.on_threads(partial(_summarise_parts, self._rules), batches):
                    summaries.append(summary)
                    task.advance(len(summary.subjects))
        whole = _stacked(summaries)
        del summaries
        return whole.take(
            np.argsort([self._seen[subject.key].number for subject in whole.subjects], kind="stable")
        )

    def _see(self, subject: Subject, rows: int) -> _Seen:
        seen = self._seen.get(subject.key) or self._seen.setdefault(subject.key, _Seen(len(self._seen)))
        seen.rows += rows
        seen.is_scattered |= seen.is_done
        return seen

    def _hold(self, rows: Rows) -> None:
        key = rows.subjects[0].key
        if not self._see(rows.subjects[0], len(rows)).is_scattered:
            self._waiting[key] = [*self._waiting.pop(key, []), rows]
            self._waiting_rows += len(rows)

    def _keep(self, summary: Summary) -> None:
        sizes = summary.facts.select(pl.sum_horizontal("n", f"^{LEFT_OUT}.*$")).to_series()
        # A subject that is cut into periods comes once for each.
        seens = [self._see(*each) for each in zip(summary.subjects, sizes.to_list(), strict=True)]
        for subject, seen in zip(summary.subjects, seens, strict=True):
            seen.is_scattered |= subject.key in self._waiting
            seen.is_done = True
        self._store(self._unscattered(summary))

    def _store(self, summary: Summary) -> None:
        if summary.subjects:
            self._summaries.append(summary)
            self._entries += len(summary.tally.codes) if summary.tally else 0
            self._kept_rows += sum(map(len, summary.recordings or ()))

    def _close(self, keys: list[Key]) -> None:
        parts = []
        for key in keys:
            waiting, seen = self._waiting.pop(key), self._seen[key]
            self._waiting_rows -= sum(map(len, waiting))
            seen.is_done = True
            parts += [] if seen.is_scattered else waiting
        if parts:
            self._store(_summarise_parts(self._rules, parts))

    def _unscattered(self, summary: Summary) -> Summary:
        return summary.take(np.flatnonzero([not self._seen[s.key].is_scattered for s in summary.subjects]))


def _summarise_parts(rules: Rules, parts: list[Rows]) -> Summary:
    _require_rows(sum(map(len, parts)))
    return summarise(joined(parts), rules)


def _require_rows(count: int) -> None:
    memory.require(
        count * _BYTES_TO_SUMMARISE_ROW,
        f"Putting {count:,} readings of one subject in order",
        "Check that --id names the column of subjects, or give long recordings an id for each period.",
    )


def _in_batches(pieces: Iterable[Rows], sizes: dict[Key, int]) -> Iterator[list[Rows]]:
    """The same rows, in batches of whole subjects."""
    _require_rows(max(sizes.values()))
    batch_of = dict(
        zip(sizes, (np.cumsum(list(sizes.values())) // size_limits.BATCH_ROWS).tolist(), strict=True)
    )
    places: dict[int, list[int]] = defaultdict(list)
    with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES) as spool:
        for rows in pieces:
            batches = np.array([batch_of[subject.key] for subject in rows.subjects])
            for batch in np.unique(batches).tolist():
                places[batch].append(spool.tell())
                try:
                    pickle.dump(rows.take(np.flatnonzero(batches == batch)), spool, pickle.HIGHEST_PROTOCOL)
                except OSError as error:
                    raise CutwiseError(
                        f"The rows are not in order of subject, and sorting them needs a temporary file: "
                        f"{error.strerror or error}. Point TMPDIR at a disk with space, or sort by id."
                    ) from None
        for batch in sorted(places):
            parts = []
            for place in places[batch]:
                spool.seek(place)
                parts.append(pickle.load(spool))
            yield parts


def _stacked(summaries: list[Summary]) -> Summary:
    summaries = [summary for summary in summaries if summary.subjects]
    if len(summaries) < 2:
        return summaries[0] if summaries else Summary([], pl.DataFrame(schema={"n": pl.Int64}), None)
    starts = np.cumsum([0, *(len(summary.subjects) for summary in summaries)]).tolist()
    tallies = [summary.tally for summary in summaries if summary.tally is not None]
    digests = [
        summary.digests.with_columns(pl.col("subject") + start)
        for summary, start in zip(summaries, starts, strict=False)
        if summary.digests is not None
    ]
    return Summary(
        [subject for summary in summaries for subject in summary.subjects],
        pl.concat([summary.facts for summary in summaries], how="diagonal_relaxed", rechunk=True),
        Tally.concatenate(tallies) if tallies else None,
        pl.concat(digests) if digests else None,
        [rows for summary in summaries for rows in summary.recordings or ()] or None,
    )
