"""Read files into one cohort."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields
from functools import partial

from cutwise.cohort import Cohort
from cutwise.cohort.record import Omission, Record
from cutwise.errors import CutwiseError
from cutwise.reading.assembly.finishing import assemble
from cutwise.reading.assembly.ids import unique_ids
from cutwise.reading.assembly.tallying import Summary
from cutwise.reading.assembly.whole_subjects import Gatherer
from cutwise.reading.batches import Report, batches, reduce_batch, rows_of
from cutwise.reading.formats import check_format
from cutwise.reading.options import Options, option, taking
from cutwise.reading.packed import unpacked
from cutwise.reading.rows import Key, Rows
from cutwise.reading.sources.paths import ALREADY_GIVEN, Skipped, Source, as_paths, find_sources
from cutwise.runtime import parallel, progress
from cutwise.runtime.output import PathLike, protect
from cutwise.runtime.phrases import some

_MOST_LISTED = 200


@dataclass(frozen=True, kw_only=True)
class _Request(Options):
    paths: PathLike | Iterable[PathLike] = field(kw_only=False)
    executor: Executor | None = field(default=None, metadata={"help": "Where to read; by default, threads."})
    jobs: int | None = option("N", "The most threads to use.")


@taking(_Request)
def read(request: _Request) -> Cohort:
    """The cohort in these files, folders, archives or patterns. Formats are known by their content.

    `cohort.inspect()` shows what was read, and `cohort.left_out()` what was not. Each option is the
    flag of the same name.
    """
    with parallel.using(request.executor, request.jobs):
        return read_files(request.paths, request)


def read_files(given: PathLike | Iterable[PathLike], request: Options, *, pooled: bool = True) -> Cohort:
    """Unless `pooled`, subjects keep their own units and epochs, which suits only inspection."""
    # Only the options go to workers, not an executor or the list of all paths.
    paths, options = as_paths(given), Options(**{f.name: getattr(request, f.name) for f in fields(Options)})
    check_format(options.format)
    entries = find_sources(paths)
    if (packed := unpacked(entries, options)) is not None:
        return packed
    ledger = _Ledger()
    while (summary := _gather(entries, options, ledger)) is None:
        pass
    if not ledger.read:
        found = some([f"{skipped.source} ({skipped.reason})" for skipped in ledger.skipped.values()], 10)
        raise CutwiseError(
            f"There are no readings in {some(paths, 3)}. "
            + (
                f"Not read: {found}. Check the path, or name the columns with --id and --value."
                if found
                else "It is empty."
            )
        )
    notices = list(ledger.notices())
    people = {subject.key[:2]: subject for subject in summary.subjects}
    id_of = dict(zip(people, unique_ids(list(people.values()), options, notices), strict=True))
    ids = [id_of[subject.key[:2]] for subject in summary.subjects]
    protect([*ledger.read.values(), *(failure.source for failure in ledger.failures)])
    record = Record(
        omissions=tuple(
            Omission(None, s.source, f"file skipped: {s.reason}", 1) for s in ledger.skipped.values()
        ),
        notices=tuple(notices),
        sources=tuple(dict.fromkeys(ledger.read.values())),
    )
    return assemble(summary, options, ids=ids, record=record, pooled=pooled)


class _Ledger:
    """What became of each file."""

    def __init__(self) -> None:
        self.read: dict[str, str] = {}
        self.skipped: dict[str, Skipped] = {}
        # Files of which no more is to be read. The second name of a file that is given twice is not one.
        self.abandoned: set[str] = set()
        self._date_orders: dict[str, str] = {}

    def enter(self, report: Report) -> None:
        for source in report.read:
            self.read[source.name] = source.file
            order = report.date_order
            if order and self._date_orders.setdefault(source.name, order) != order:
                reason = "Some dates have the day first, and some the month. Write them all in one way."
                report.skipped.append(Skipped(source.name, reason, False))
        for skipped in report.skipped:
            self.skipped.setdefault(skipped.source, skipped)
            if skipped.reason != ALREADY_GIVEN:
                self.abandoned.add(skipped.source)

    @property
    def failures(self) -> list[Skipped]:
        return [skipped for skipped in self.skipped.values() if not skipped.is_stray]

    def notices(self) -> Iterator[str]:
        strays: dict[str, list[str]] = defaultdict(list)
        for skipped in self.skipped.values():
            if skipped.is_stray:
                strays[skipped.reason].append(skipped.source)
        if strays:
            yield (
                "Skipped "
                + "; ".join(f"{some(names, 20)} ({reason})" for reason, names in strays.items())
                + "."
            )
        if failures := self.failures:
            yield f"Skipped {len(failures):,} file(s) that cannot be read:\n{_listed(failures)}"


def _gather(entries: list[Source | Skipped], options: Options, ledger: _Ledger) -> Summary | None:
    """All subjects, or None if a large file had to be given up part way, so that reading must start again."""
    gatherer = Gatherer(options)
    total = sum(entry.size for entry in entries if isinstance(entry, Source)) or 1
    has_failed = False
    ledger.read.clear()
    with progress.task("Reading", total) as task:
        work = batches(entries, options, ledger.abandoned)
        for piece, report in parallel.distribute(partial(reduce_batch, options), work):
            ledger.enter(report)
            has_failed |= not options.skip_unreadable and not all(s.is_stray for s in report.skipped)
            task.done = report.reached
            if piece is not None and not has_failed:
                gatherer.add(piece, report.reached / total)
    if (failures := ledger.failures) and (has_failed or not ledger.read):
        if len(failures) == 1 and not set(ledger.read) - {failures[0].source}:
            raise CutwiseError(f"Cannot read {failures[0].source}: {failures[0].reason}")
        remedy = "\nCorrect or remove them, or add --skip-unreadable to go on without them." * bool(
            ledger.read
        )
        raise CutwiseError(f"Cannot read {len(failures):,} file(s):\n{_listed(failures)}{remedy}")
    if not ledger.abandoned.isdisjoint(ledger.read):
        return None

    def read_again(keys: frozenset[Key]) -> Iterator[Rows]:
        with progress.task("Reading again, for subjects whose readings lie apart"):
            work = batches(entries, options, ledger.abandoned)
            for rows in parallel.distribute(partial(rows_of, keys, options), work):
                if rows is not None and rows.subjects:
                    yield rows

    return gatherer.finish(read_again)


def _listed(failures: list[Skipped]) -> str:
    lines = [f"  {failure.source}: {failure.reason}" for failure in failures[:_MOST_LISTED]]
    return "\n".join(lines) + f"\n  and {len(failures) - _MOST_LISTED:,} more" * (
        len(failures) > _MOST_LISTED
    )
