"""Read files into one cohort."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import partial

from cutwise.cohort import Cohort
from cutwise.cohort.assembly import assemble
from cutwise.cohort.gathering import Gatherer, Key
from cutwise.cohort.record import Omission, Record
from cutwise.cohort.rows import Rows
from cutwise.cohort.summary import Summary
from cutwise.cohort.table import some
from cutwise.errors import CutwiseError
from cutwise.readers.formats import check_format
from cutwise.readers.identity import unique_ids
from cutwise.readers.options import Options
from cutwise.readers.parsing import Report, reduce_batch, rows_of
from cutwise.readers.pieces import batches
from cutwise.readers.sources import ALREADY_GIVEN, Skipped, Source, as_paths, find_sources
from cutwise.runtime import parallel, progress
from cutwise.runtime.output import PathLike

_MOST_LISTED = 200


def read(
    paths: PathLike | Iterable[PathLike],
    *,
    format: str | None = None,
    id: str | None = None,
    value: str | None = None,
    time: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    id_from: str | None = None,
    id_pattern: str | None = None,
    same_id: str | None = None,
    skip_unreadable: bool = False,
    drop_repeats: bool = False,
    epoch: float | None = None,
    round_to: float | None = None,
    wear: str | None = None,
    min_days: int | None = None,
    min_wear: float | None = None,
    min_hours: float | None = None,
    drop_flagged: bool = False,
    drop_saturated: bool = False,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Cohort:
    """The cohort in these files, folders, archives or patterns. Formats are known by their content.

    `cohort.inspect()` shows what was read, and `cohort.left_out()` what was not. Each option is the
    flag of the same name.

    Args:
        format: The format of all files, such as "long" or "libreview".
        id, value, time: The columns of a table, where they do not have the usual names.
        unit: The unit of the readings. It overrides the files' own, and converts nothing.
        sheet: The one sheet to read from each workbook.
        encoding: The code page of text that is not Unicode, such as "cp1251".
        date_order: "dmy", "mdy" or "ymd", where the dates do not show it.
        decimal: "point" or "comma", where 1,234 could mean two things.
        id_from: "name" or "folder": take each file's id from its path, and join files with the same id.
        id_pattern: The same, with a regular expression whose first group is the id.
        same_id: "merge" if an id in two tables is one person, "separate" if it is two.
        skip_unreadable: Go on without the data files that cannot be read.
        drop_repeats: In tables too, count rows with the same id, time and value once.
        epoch: Sum counts to epochs of this many seconds.
        round_to: Round readings to multiples of this step, so that continuous data take less memory.
        wear: "consensus", "paper" or "paper-aireadi" for glucose; "troiano" or "choi" for counts.
        min_days: Days that `wear` asks for: 14 for the consensus, 4 valid ones for counts.
        min_wear: Percentage of the time that the consensus asks for: 70.
        min_hours: Hours of wear that make a day of counts valid: 10.
        drop_flagged: Leave out the subjects that NHANES flags with PAXSTAT or PAXCAL.
        drop_saturated: Leave out counts of 32767 or more.
        executor: Where to read the pieces. By default, on threads of this process.
        jobs: The most threads to use.
    """
    choices = {name: given for name, given in locals().items() if name not in ("paths", "executor", "jobs")}
    with parallel.using(executor, jobs):
        return read_files(as_paths(paths), Options(**choices))


def read_files(paths: list[str], options: Options, *, pooled: bool = True) -> Cohort:
    """Unless `pooled`, subjects keep their own units and epochs, which suits only inspection."""
    check_format(options.format)
    entries = find_sources(paths)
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
    ids = unique_ids(summary.subjects, options, notices)
    record = Record(
        omissions=tuple(
            Omission(None, s.source, f"file skipped: {s.reason}", 1) for s in ledger.skipped.values()
        ),
        notices=tuple(notices),
        sources=tuple(dict.fromkeys(ledger.read.values())),
    )
    return Cohort(*assemble(summary, options, ids=ids, record=record, pooled=pooled))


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
