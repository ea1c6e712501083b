"""The cohort: subjects, their readings and their unit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cutwise.cohort.arrays import tally_arrays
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
    _missing: Mapping[str, int]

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
        ids, tally, missing = tally_arrays(samples)
        return Cohort(ids, canonical_unit(unit), epoch_seconds, tally, missing)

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
        tally = self._tally.take(np.array([place[name] for name in chosen])).trimmed()
        return replace(self, ids=chosen, _tally=tally)

    def inspect(self) -> "pl.DataFrame":
        """A row per subject: what was read, and what was left out."""
        import polars as pl

        subjects = [self._tally.subject(index) for index in range(len(self))]
        return pl.DataFrame(
            {
                "id": self.ids,
                "n": self._tally.sizes,
                "min": [values[0] for values, _ in subjects],
                "max": [values[-1] for values, _ in subjects],
                "mean": [np.average(values, weights=counts) for values, counts in subjects],
            }
        )
