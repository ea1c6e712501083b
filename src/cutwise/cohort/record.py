"""What is known of a cohort besides its values: where they came from, and what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cutwise.tally import Ints, Tally

if TYPE_CHECKING:
    import polars as pl

MISSING = "missing value"
SKIPPED = "file skipped: "
NO_READINGS = "subject with no readings"


class Omission(NamedTuple):
    """Readings or rows that were left out. A whole file has no id, and counts as 1."""

    id: str | None
    source: str | None
    reason: str
    rows: int


class FileRead(NamedTuple):
    """A file or sheet that gave readings, and the columns taken from it. None where it has none."""

    source: str
    format: str
    id: str | None = None
    time: str | None = None
    value: str | None = None
    unit: str | None = None


@dataclass(frozen=True, eq=False)
class Record:
    # A row per subject, in the cohort's order. Arrays have none, and so need no Polars.
    details: "pl.DataFrame | None" = None
    omissions: tuple[Omission, ...] = ()
    notices: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    files: tuple[FileRead, ...] = ()

    def of_subjects(self, places: Ints, dropped: set[str]) -> "Record":
        details = None if self.details is None else self.details[places]
        omissions = tuple(omission for omission in self.omissions if omission.id not in dropped)
        return replace(self, details=details, omissions=omissions)

    def left_out(self) -> "pl.DataFrame":
        import polars as pl

        schema = {"id": pl.String, "source": pl.String, "reason": pl.String, "count": pl.Int64}
        return pl.DataFrame([tuple(row) for row in self.omissions], schema=schema, orient="row")

    def file_table(self) -> "pl.DataFrame":
        import polars as pl

        names = ("source", "format", "id_column", "time_column", "value_column", "unit_column", "skipped")
        skipped = (each for each in self.omissions if each.reason.startswith(SKIPPED))
        rows = [(*file, None) for file in self.files]
        others = [(each.source, *[None] * 5, each.reason.removeprefix(SKIPPED)) for each in skipped]
        return pl.DataFrame([*rows, *others], schema=dict.fromkeys(names, pl.String), orient="row")

    def subjects(
        self,
        ids: Sequence[str],
        periods: Sequence[str] | None,
        tally: Tally,
        unit: str | None,
        epoch: float | None,
    ) -> "pl.DataFrame":
        import polars as pl

        schema: dict[str, pl.DataType | type[pl.DataType]] = {
            "id": pl.String,
            **({} if periods is None else {"by": pl.String}),
            "format": pl.String,
            "unit": pl.String,
            "n": pl.Int64,
            "min": pl.Float64,
            "max": pl.Float64,
            "mean": pl.Float64,
            "first": pl.Datetime("ms"),
            "last": pl.Datetime("ms"),
            "days": pl.Int64,
            "interval_seconds": pl.Float64,
            "epoch_seconds": pl.Float64,
            "wear": pl.Float64,
            "at_low_limit": pl.Int64,
            "at_high_limit": pl.Int64,
            "left_out": pl.Int64,
            "source": pl.String,
            "source_id": pl.String,
            "source_unit": pl.String,
        }
        lost = dict.fromkeys(ids, 0)
        for omission in self.omissions:
            if omission.id in lost:
                lost[omission.id] += omission.rows
        known = {
            "id": ids,
            "by": periods or (),
            "format": ["arrays"] * len(ids),
            "unit": [unit] * len(ids),
            "epoch_seconds": [epoch] * len(ids),
            "n": tally.sizes,
            "min": tally.support[tally.codes[tally.offsets[:-1]]],
            "max": tally.support[tally.codes[tally.offsets[1:] - 1]],
            "mean": _sums(tally) / tally.sizes,
            # A subject with several periods has it beside the first.
            "left_out": [lost.pop(name, 0) for name in ids],
            "source_id": ids,
            "source_unit": [unit] * len(ids),
            **({} if self.details is None else self.details.to_dict()),
        }
        return pl.DataFrame(
            pl.Series(name, known.get(name, [None] * len(ids))).cast(kind) for name, kind in schema.items()
        )


def _sums(tally: Tally) -> np.ndarray:
    parts = tally.chunks(8192)
    return np.concatenate([np.add.reduceat(p.support[p.codes] * p.counts(), p.offsets[:-1]) for p in parts])
