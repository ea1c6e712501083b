"""What became of each file: read, passed over or unreadable."""

from collections import defaultdict
from collections.abc import Iterator

from cutwise.cohort.record import SKIPPED, FileRead, Omission, Record
from cutwise.errors import CutwiseError
from cutwise.reading.batches import Outcome, Report
from cutwise.reading.formats.one_of_two import OTHER_SIGNAL
from cutwise.reading.side_tables import Standing, best_of
from cutwise.reading.sources.paths import ALREADY_GIVEN, Skipped
from cutwise.runtime.phrases import some

_MOST_LISTED = 200


class Ledger:
    def __init__(self) -> None:
        # By the name of each file, or of each sheet that is read by itself.
        self.read: dict[str, Outcome] = {}
        self.skipped: dict[str, Skipped] = {}
        # Files of which no more is to be read. The second name of a file that is given twice is not one.
        self.abandoned: set[str] = set()
        self._failed: list[Outcome] = []
        self._standings: set[Standing] = set()
        self._date_orders: dict[str, str] = {}

    def start_again(self) -> None:
        self.read.clear()
        self._standings.clear()

    def enter(self, report: Report) -> None:
        for outcome in report.outcomes:
            name, order = outcome.source.name, report.date_order
            if not outcome.is_read:
                self._failed.append(outcome)
                continue
            first = self.read.get(entry := outcome.origin.source or name)
            if first is None or first.standing is None:
                self.read[entry] = outcome
            elif outcome.standing not in (None, first.standing):
                reason = "Its rows hold several signals, which cannot be pooled. Choose one with --where."
                report.skipped.append(Skipped(name, reason, False))
            self._standings |= {outcome.standing} if outcome.standing else set()
            if order and self._date_orders.setdefault(name, order) != order:
                reason = "Some dates have the day first, and some the month. Write them all in one way."
                report.skipped.append(Skipped(name, reason, False))
        for skipped in report.skipped:
            if skipped.reason != OTHER_SIGNAL:
                self.skipped.setdefault(skipped.source, skipped)
            if skipped.reason != ALREADY_GIVEN:
                self.abandoned.add(skipped.source)

    @property
    def has_side_tables(self) -> bool:
        best = best_of(self._standings)
        return any(standing.gives_way_to(best) for standing in self._standings)

    def pass_over_side_tables(self) -> bool:
        """Whether there were any, so that the other files have to be read again without them."""
        best, found = best_of(outcome.standing for outcome in self.read.values()), False
        for outcome in [*self.read.values(), *self._failed]:
            if best and outcome.standing and outcome.standing.gives_way_to(best):
                name, found = outcome.source.name, True
                self.skipped[name] = Skipped(name, outcome.standing.reason(best), True)
                self.abandoned.add(name)
        self._failed.clear()
        return found

    @property
    def names_read(self) -> set[str]:
        return {outcome.source.name for outcome in self.read.values()}

    @property
    def failures(self) -> list[Skipped]:
        return [skipped for skipped in self.skipped.values() if not skipped.is_stray]

    def refusal(self) -> CutwiseError:
        failures = self.failures
        if len(failures) == 1 and not self.names_read - {failures[0].source}:
            return CutwiseError(f"Cannot read {failures[0].source}: {failures[0].reason}")
        remedy = "\nCorrect or remove them, or add --skip-unreadable to go on without them." * bool(self.read)
        return CutwiseError(f"Cannot read {len(failures):,} file(s):\n{_listed(failures)}{remedy}")

    def record(self) -> Record:
        files = [FileRead(name, each.origin.format, *each.origin.columns) for name, each in self.read.items()]
        return Record(
            omissions=tuple(Omission(None, s.source, SKIPPED + s.reason, 1) for s in self.skipped.values()),
            notices=tuple(self._notices()),
            sources=tuple(dict.fromkeys(outcome.source.file for outcome in self.read.values())),
            files=tuple(files),
        )

    def _notices(self) -> Iterator[str]:
        strays: dict[str, list[str]] = defaultdict(list)
        for skipped in self.skipped.values():
            if skipped.is_stray:
                strays[skipped.reason].append(skipped.source)
        if strays:
            yield f"Skipped {'; '.join(f'{some(names, 20)} ({reason})' for reason, names in strays.items())}."
        if failures := self.failures:
            yield f"Skipped {len(failures):,} file(s) that cannot be read:\n{_listed(failures)}"


def _listed(failures: list[Skipped]) -> str:
    lines = [f"  {failure.source}: {failure.reason}" for failure in failures[:_MOST_LISTED]]
    more = len(failures) - _MOST_LISTED
    return "\n".join(lines) + f"\n  and {more:,} more" * (more > 0)
