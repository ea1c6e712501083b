"""Read files into one cohort."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields, replace
from functools import partial

from cutwise.cohort import Cohort
from cutwise.cohort.record import Record
from cutwise.errors import CutwiseError
from cutwise.reading.assembly.finishing import assemble
from cutwise.reading.assembly.ids import unique_ids
from cutwise.reading.assembly.tallying import Summary
from cutwise.reading.assembly.whole_subjects import Gatherer
from cutwise.reading.batches import batches, reduce_batch, rows_of
from cutwise.reading.formats import check_format
from cutwise.reading.ledger import Ledger
from cutwise.reading.options import Options, option, taking
from cutwise.reading.packed import unpacked
from cutwise.reading.rows import Key, Rows
from cutwise.reading.sources.paths import Skipped, Source, as_paths, find_sources
from cutwise.runtime import parallel, progress
from cutwise.runtime.output import PathLike, protect
from cutwise.runtime.phrases import some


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
    summary, ids, record = summarise_files(paths, entries, options)
    return assemble(summary, options, ids=ids, record=record, pooled=pooled)


def summarise_files(
    paths: list[str], entries: list[Source | Skipped], options: Options
) -> tuple[Summary, list[str], Record]:
    """The subjects of the files that `paths` led to, their ids, and what became of each file."""
    ledger = Ledger()
    while (summary := _gather(entries, options, ledger)) is None:
        pass
    if not ledger.read:
        found = some([f"{skipped.source} ({skipped.reason})" for skipped in ledger.skipped.values()], 10)
        raise CutwiseError(
            f"There are no readings in {some(paths, 3)}. "
            + (
                f"Not read: {found}. Check the path, or name the column of readings with --value."
                if found
                else "It is empty."
            )
        )
    record = ledger.record()
    notices = list(record.notices)
    people = {subject.key[:2]: subject for subject in summary.subjects}
    id_of = dict(zip(people, unique_ids(list(people.values()), options, notices), strict=True))
    ids = [id_of[subject.key[:2]] for subject in summary.subjects]
    protect([*record.sources, *(failure.source for failure in ledger.failures)])
    return summary, ids, replace(record, notices=tuple(notices))


def _gather(entries: list[Source | Skipped], options: Options, ledger: Ledger) -> Summary | None:
    """All subjects, or None if a file that had been read was given up, so that reading starts again."""
    gatherer = Gatherer(options)
    total = sum(entry.size for entry in entries if isinstance(entry, Source)) or 1
    has_failed = False
    ledger.start_again()
    with progress.task("Reading", total) as task:
        work = batches(entries, options, ledger.abandoned)
        for piece, report in parallel.distribute(partial(reduce_batch, options), work):
            ledger.enter(report)
            has_failed |= not options.skip_unreadable and not all(s.is_stray for s in report.skipped)
            task.done = report.reached
            if piece is not None and not has_failed and not ledger.has_side_tables:
                gatherer.add(piece, report.reached / total)
    if ledger.pass_over_side_tables():
        return None
    if ledger.failures and (not options.skip_unreadable or not ledger.read):
        raise ledger.refusal()
    if not ledger.abandoned.isdisjoint(ledger.names_read):
        return None

    def read_again(keys: frozenset[Key]) -> Iterator[Rows]:
        with progress.task("Reading again, for subjects whose readings lie apart"):
            work = batches(entries, options, ledger.abandoned)
            for rows in parallel.distribute(partial(rows_of, keys, options), work):
                if rows is not None and rows.subjects:
                    yield rows

    return gatherer.finish(read_again)
