"""A user's data frame, read as the same table in a file would be."""

from collections.abc import Iterator
from typing import Any

from cutwise.cohort import Cohort
from cutwise.errors import CutwiseError
from cutwise.reading.assembly.finishing import assemble
from cutwise.reading.assembly.tallying import Summary
from cutwise.reading.assembly.whole_subjects import Gatherer, Reduced, reduce_piece
from cutwise.reading.formats.columns import choose_columns
from cutwise.reading.formats.long_table import read_long_table
from cutwise.reading.options import Rules
from cutwise.reading.rows import Key, Origin, Rows
from cutwise.reading.sources import size_limits
from cutwise.reading.tables.frame import opened
from cutwise.reading.tables.table import FrameTable, tidy
from cutwise.runtime import parallel, progress
from cutwise.runtime.phrases import listed


def read_frame(frame: Any, rules: Rules) -> Cohort:
    return assemble(summarise_frame(frame, rules), rules)


def summarise_frame(frame: Any, rules: Rules) -> Summary:
    names, length, fetch = opened(frame)
    columns = choose_columns([tidy(name) for name in names], rules)
    if columns.id is None:
        raise CutwiseError(
            f"The frame has no column with a usual name for subject ids. Its columns are {listed(names)}. "
            "Name the right one with id=, or use Cohort.from_arrays for a single subject."
        )
    starts = range(0, length, size_limits.BATCH_ROWS)

    def rows_from(start: int) -> Rows:
        table = FrameTable(names, lambda place: fetch(place).slice(start, starts.step), start)
        return read_long_table(table, columns, Origin(format="frame"), rules)

    def reduced(start: int) -> Reduced:
        return reduce_piece(rows_from(start), rules, is_part=len(starts) > 1)

    def again(keys: frozenset[Key]) -> Iterator[Rows]:
        return (rows.of(keys) for rows in parallel.on_threads(rows_from, starts))

    gatherer = Gatherer(rules)
    with progress.task("Reading the frame", len(starts)) as task:
        for piece in parallel.on_threads(reduced, starts):
            task.advance()
            gatherer.add(piece, task.done / len(starts))
    return gatherer.finish(again)
