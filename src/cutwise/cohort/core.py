"""The cohort: subjects, their readings and their unit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cutwise.cohort.arrays import tally_arrays
from cutwise.cohort.record import Record
from cutwise.errors import CutwiseError
from cutwise.reading.options import FrameRequest, taking
from cutwise.signals.units import canonical_unit, unit_label
from cutwise.tally import Tally

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Subjects, each reduced to its distinct values and their counts.

    Make one with `cutwise.read`, `Cohort.from_frame` or `Cohort.from_arrays`.
    """

    ids: tuple[str, ...]
    unit: str | None
    epoch_seconds: float | None
    _tally: Tally
    _record: Record = field(default_factory=Record)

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
    def n_subjects(self) -> int:
        return len(self.ids)

    @property
    def n_readings(self) -> int:
        return int(self._tally.sizes.sum())

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        unit = unit_label(self.unit, self.epoch_seconds) or "no stated unit"
        return f"<Cohort: {self.n_subjects:,} subjects, {self.n_readings:,} readings, {unit}>"

    def subset(self, ids: Iterable[str]) -> "Cohort":
        """The cohort of these subjects, in this order."""
        chosen = tuple(ids)
        place = {name: index for index, name in enumerate(self.ids)}
        if unknown := [name for name in chosen if name not in place]:
            raise CutwiseError(f"The cohort has no subject {unknown[0]!r}. Ids are text; see cohort.ids.")
        if not chosen or len(set(chosen)) < len(chosen):
            raise CutwiseError("A subset needs at least one id, and each id once.")
        places = np.array([place[name] for name in chosen])
        record = self._record.of_subjects(places, set(self.ids) - set(chosen))
        return replace(self, ids=chosen, _tally=self._tally.take(places).trimmed(), _record=record)

    def inspect(self) -> "pl.DataFrame":
        """A row per subject: what was read, from where, and how much was left out."""
        return self._record.subjects(self.ids, self._tally, self.unit, self.epoch_seconds)

    def left_out(self) -> "pl.DataFrame":
        """Every reading, subject and file that was left out: id, source, reason and count."""
        return self._record.left_out()


def tally_of(cohort: Cohort) -> Tally:
    """The counts, for cutwise's own code. As a function, it is no part of the class that users rely on."""
    return cohort._tally


def record_of(cohort: Cohort) -> Record:
    return cohort._record
