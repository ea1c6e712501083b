"""Run the replicates that are not yet on disk."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import polars as pl

from cutwise.errors import CutwiseError, notify
from cutwise.fitting import checks
from cutwise.runtime import parallel, processes, progress
from cutwise.simulation import replicate as one
from cutwise.simulation.journal import Journal
from cutwise.simulation.replicate import METHODS, Column, Outcome, Replicate

# The seeds of one noise level run into those of the next after this many.
_MOST_REPLICATES = 1000
_SCHEMA = {
    "setting": pl.Int64,
    "subjects": pl.Int64,
    "noise": pl.Float64,
    "replicate": pl.Int64,
    "seed": pl.Int64,
    "loss_name": pl.String,
    "method": pl.String,
    "k": pl.Int64,
    **dict.fromkeys(("t1", "t2", "t3", "loss"), pl.Float64),
    "converged": pl.Boolean,
    **dict.fromkeys(("selected1", "selected2", "selected3"), pl.Float64),
}


@dataclass(frozen=True)
class Design:
    settings: tuple[int, ...]
    subjects: tuple[int, ...]
    noises: tuple[float, ...]
    methods: tuple[str, ...]
    replicates: int

    def __post_init__(self) -> None:
        if not (self.settings and self.subjects and self.noises):
            raise CutwiseError("Give at least one setting, one number of subjects and one noise level.")
        for setting, subjects, noise in product(self.settings, self.subjects, self.noises):
            checks.whole_number(setting, "A setting", 1, 2)
            checks.whole_number(subjects, "The number of subjects", 2)
            checks.number(noise, "The noise", 0, 1000)
        checks.whole_number(self.replicates, "The number of replicates", 1, _MOST_REPLICATES)
        if unknown := [method for method in self.methods if method not in METHODS]:
            raise CutwiseError(f"There is no method {unknown[0]!r}. Choose from: {', '.join(METHODS)}.")

    def all_replicates(self) -> list[Replicate]:
        cells = product(self.settings, self.subjects, self.noises, range(self.replicates))
        return [Replicate(*cell) for cell in cells]


def run_study(design: Design, folder: Path) -> pl.DataFrame:
    """A row per replicate and fit. Every fit has its own seeds, so how the work is split changes nothing."""
    journal = Journal(folder)
    known = {replicate: journal.read(replicate) for replicate in design.all_replicates()}
    wanted = {setting: one.all_columns(setting, design.methods) for setting in design.settings}
    pieces = [
        (replicate, missing)
        # Small and large replicates alternate, so that the time left can be told.
        for replicate in sorted(known, key=lambda replicate: replicate.number)
        if (missing := [column for column in wanted[replicate.setting] if column not in known[replicate]])
    ]
    if len(pieces) < len(known):
        notify(f"{len(known) - len(pieces):,} of {len(known):,} replicates were already done in {folder}.")
    with processes.for_python_work(len(pieces)), progress.task("Running replicates", len(pieces)) as task:
        for (replicate, _), outcomes in zip(pieces, parallel.distribute(one.run, pieces), strict=True):
            known[replicate] |= outcomes
            journal.write(replicate, known[replicate])
            task.advance()
    rows = [_row(replicate, c, known[replicate][c]) for replicate in known for c in wanted[replicate.setting]]
    table = pl.DataFrame(rows, schema=_SCHEMA, orient="row")
    if unfinished := table["converged"].not_().sum():
        notify(f"Differential evolution did not converge in {unfinished:,} fits; see the column converged.")
    return table


def _row(replicate: Replicate, column: Column, outcome: Outcome) -> tuple[Any, ...]:
    rising = (*sorted(outcome.thresholds), None)[:3]
    selected = (*outcome.thresholds, None)[:3] if column.method == "ss" else (None,) * 3
    return (*replicate, replicate.seed, *column, *rising, outcome.value, outcome.converged, *selected)
