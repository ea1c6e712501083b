"""The cohort: subjects, their readings and their unit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cutwise.cohort.arrays import tally_arrays
from cutwise.cohort.record import Record
from cutwise.errors import CutwiseError
from cutwise.tally import Tally
from cutwise.units import canonical_unit, unit_label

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
        ids, tally, record = tally_arrays(samples)
        return Cohort(ids, canonical_unit(unit), epoch_seconds, tally, record)

    @staticmethod
    def from_frame(
        frame: Any, *, id: str = "id", value: str = "gl", time: str | None = None, unit: str | None = None
    ) -> "Cohort":
        """From a Polars frame with a row per reading."""
        groups = frame.partition_by(id, as_dict=True)
        return Cohort.from_arrays({key[0]: rows[value].to_numpy() for key, rows in groups.items()}, unit=unit)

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
        return self._record.subjects(self.ids, self._tally, self.unit)

    def left_out(self) -> "pl.DataFrame":
        """Every reading, subject and file that was left out: id, source, reason and count."""
        return self._record.left_out()
