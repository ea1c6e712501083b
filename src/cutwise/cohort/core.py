"""The cohort: subjects, their readings and their unit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cutwise.cohort.arrays import tally_arrays
from cutwise.cohort.design import Design
from cutwise.cohort.record import Record
from cutwise.errors import CutwiseError
from cutwise.reading.options import FrameRequest, taking
from cutwise.runtime import notebook
from cutwise.runtime.output import PathLike
from cutwise.signals.units import canonical_unit, unit_label
from cutwise.tally import Ints, Tally

if TYPE_CHECKING:
    import polars as pl

_PLAIN = Design()


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Subjects, each reduced to its distinct values and their counts.

    Make one with `cutwise.read`, `Cohort.from_frame` or `Cohort.from_arrays`. If it was read with `by`,
    `ids` has a subject once for each of its periods, and `periods` says which.
    """

    ids: tuple[str, ...]
    unit: str | None
    epoch_seconds: float | None
    _tally: Tally
    _record: Record = field(default_factory=Record)
    _design: Design = _PLAIN

    @staticmethod
    def from_arrays(
        samples: Mapping[Any, ArrayLike] | Iterable[ArrayLike],
        *,
        unit: str | None = None,
        epoch_seconds: float | None = None,
    ) -> "Cohort":
        """From a mapping of id to readings, or a sequence of readings whose ids are then 1, 2, ...

        NaN, None and masked values are missing: they are counted, and given in a notice.
        """
        if epoch_seconds is not None and not (isinstance(epoch_seconds, Real) and 0 < epoch_seconds < np.inf):
            raise CutwiseError(f"epoch_seconds must be a number above zero, not {epoch_seconds!r}.")
        ids, tally, record = tally_arrays(samples)
        return Cohort(ids, canonical_unit(unit), epoch_seconds and float(epoch_seconds), tally, record)

    @staticmethod
    @taking(FrameRequest)
    def from_frame(request: FrameRequest) -> "Cohort":
        """From a Polars or pandas frame with a row per reading, just as `cutwise.read` takes it from a file.

        Columns with the usual names are found; `id`, `value` and `time` name others.
        """
        from cutwise.reading.frames import read_frame

        return read_frame(request.frame, request)

    @property
    def notices(self) -> tuple[str, ...]:
        """The notices that were given while reading."""
        return self._record.notices

    @property
    def sources(self) -> tuple[str, ...]:
        """The files that were read."""
        return self._record.sources

    @property
    def periods(self) -> tuple[str, ...] | None:
        """The period beside each id, if the cohort was read with `by`."""
        return self._design.periods

    @property
    def n_subjects(self) -> int:
        return len(self.ids if self.periods is None else set(self.ids))

    @property
    def n_readings(self) -> int:
        return int((self._tally.sizes if self._design.readings is None else self._design.readings).sum())

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        unit = unit_label(self.unit, self.epoch_seconds) or "no stated unit"
        return f"<Cohort: {self.n_subjects:,} subjects, {self.n_readings:,} readings, {unit}>"

    def _repr_html_(self) -> str:
        design = self._design
        facts = {
            "Subjects": f"{self.n_subjects:,}",
            "Readings": f"{self.n_readings:,}",
            "Unit": unit_label(self.unit, self.epoch_seconds) or "not stated",
            "Wear rule": design.wear,
            "Hours": design.hours,
            "Periods": design.by and f"{len(self):,}, by {design.by}",
            "Weighted by": "time" if design.time_weighted else None,
            "Survey weights": design.survey and design.survey.weights_column,
            "Notices": len(self.notices) or None,
        }
        first = taken(self, np.arange(min(10, len(self)))).inspect()
        columns = ["id", *["by"] * bool(design.by), "n", "days", "min", "mean", "max", "left_out"]
        grid = replace(notebook.frame("", first.select(columns)), n_rows=len(self))
        return notebook.view("Cohort", notebook.facts(facts), grid)

    def subset(self, ids: Iterable[str]) -> "Cohort":
        """The cohort of these subjects, in this order."""
        chosen = tuple(ids)
        place: dict[str, list[int]] = {}
        for index, name in enumerate(self.ids):
            place.setdefault(name, []).append(index)
        if unknown := [name for name in chosen if name not in place]:
            raise CutwiseError(f"The cohort has no subject {unknown[0]!r}. Ids are text; see cohort.ids.")
        if not chosen or len(set(chosen)) < len(chosen):
            raise CutwiseError("A subset needs at least one id, and each id once.")
        return taken(self, np.array([index for name in chosen for index in place[name]]))

    def inspect(self) -> "pl.DataFrame":
        """A row per subject and period: what was read, from where, and how much was left out."""
        return self._record.subjects(self.ids, self.periods, self._tally, self.unit, self.epoch_seconds)

    def files(self) -> "pl.DataFrame":
        """A row per file or sheet: its format and the columns that were taken, or why it was skipped."""
        return self._record.file_table()

    def left_out(self) -> "pl.DataFrame":
        """Every reading, subject and file that was left out: id, source, reason and count."""
        return self._record.left_out()

    def save(self, path: PathLike) -> None:
        """Write the cohort with its account as one file, which `cutwise.read` and the commands open quickly.

        It holds ids, file names and each subject's values, so keep it as safe as the readings.
        """
        from cutwise.reading import packed

        packed.save(self, path)


def tally_of(cohort: Cohort) -> Tally:
    """The counts, for cutwise's own code. As a function, it is no part of the class that users rely on."""
    return cohort._tally


def record_of(cohort: Cohort) -> Record:
    return cohort._record


def design_of(cohort: Cohort) -> Design:
    return cohort._design


def owners_of(cohort: Cohort) -> Ints:
    """The number of each distribution's subject, in order of appearance."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in cohort.ids], dtype=np.int64)


def designed(cohort: Cohort, design: Design) -> Cohort:
    """The cohort under this design. A subject's periods share its one weight equally."""
    weights = None if design.survey is None else design.survey.weights
    if design.periods is not None:
        owners = owners_of(cohort)
        weights = (1.0 if weights is None else weights) / np.bincount(owners)[owners]
    if weights is not None and weights.min() == weights.max():
        weights = None
    return replace(cohort, _tally=replace(cohort._tally, weights=weights), _design=design)


def taken(cohort: Cohort, places: Ints, record: Record | None = None) -> Cohort:
    """The cohort of these distributions. A `record` of all of them stands in for its own."""
    ids = tuple(cohort.ids[place] for place in places.tolist())
    if record is None:
        record = cohort._record.of_subjects(places, set(cohort.ids) - set(ids))
    else:
        record = record.of_subjects(places, set())
    part = replace(cohort, ids=ids, _tally=cohort._tally.take(places).trimmed(), _record=record)
    return designed(part, cohort._design.take(places))
