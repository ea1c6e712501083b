"""Two signals' thresholds, and the time in the cells that they make."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from cutwise.analysis.joint.sharing import Split, scaled
from cutwise.analysis.time_in_ranges import means_of
from cutwise.cohort import Cohort, design_of, tally_of
from cutwise.fitting import Result
from cutwise.fitting.weighting import design_settings, design_text
from cutwise.losses.text import format_loss
from cutwise.reading.paired.account import Loss
from cutwise.reading.paired.windows import Window
from cutwise.runtime import notebook
from cutwise.signals.ranges import format_thresholds
from cutwise.signals.units import unit_label
from cutwise.tally import Floats, Ints


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Joint:
    """Each signal's result, by its name, and each subject's time in every cell.

    A result is what `fit` gives on the signal's paired readings, and can be saved and applied like any other.
    """

    signals: tuple[str, str]
    results: dict[str, Result]
    as_: str
    notices: tuple[str, ...]
    _cohort: Cohort
    _counts: Ints
    _wholes: Floats
    _variances: tuple[float, ...]
    _combined: tuple[str | None, str | None]
    _window: Window
    _splits: tuple[Split, ...]
    _omissions: tuple[Loss, ...]

    @property
    def thresholds(self) -> dict[str, tuple[float, ...]]:
        return {name: result.thresholds for name, result in self.results.items()}

    @property
    def loss(self) -> float:
        """The sum of the signals' L1 losses, each over its pooled variance."""
        return sum(map(scaled, (result.loss for result in self.results.values()), self._variances))

    @property
    def optimal(self) -> bool:
        """Whether both fits are proved optimal, and with a total k, all that they were chosen among."""
        rivals = (result for split in self._splits for result in split.results)
        return all(result.optimal for result in (*self.results.values(), *rivals))

    @property
    def n_subjects(self) -> int:
        return self._cohort.n_subjects

    @property
    def n_pairs(self) -> int:
        return self._cohort.n_readings

    @property
    def time(self) -> Floats:
        """By row of `table`, range of the first signal and range of the second."""
        # Dividing last keeps whole minutes whole.
        return np.asarray(
            self._counts * self._wholes[:, None, None] / self._counts.sum((1, 2), keepdims=True)
        )

    @property
    def mean_share(self) -> Floats:
        """The cohort's grid, as proportions. Subjects weigh alike, or by their survey weights."""
        return tally_of(self._cohort).mean(self._counts / self._counts.sum((1, 2), keepdims=True))

    @property
    def table(self) -> pl.DataFrame:
        """A row per subject: `id`, `by` if there are periods, and the time in each cell."""
        first, second = ([f"{name} {label}" for label in r.labels] for name, r in self.results.items())
        cells = [f"{one} & {other}" for one in first for other in second]
        return self._keys().hstack(pl.DataFrame(self.time.reshape(-1, len(cells)), cells, orient="row"))

    def left_out(self) -> pl.DataFrame:
        """All that was left out: signal, id, source, reason and count. With no signal, pairs are counted."""
        schema = {**dict.fromkeys(("signal", "id", "source", "reason"), pl.String), "count": pl.Int64}
        return pl.DataFrame([tuple(loss) for loss in self._omissions], schema=schema, orient="row")

    def to_dict(self) -> dict[str, Any]:
        """What `cutwise joint --json` prints."""
        cohort, time = self._cohort, self.time
        keys = self._keys().with_columns(n_pairs=self._sizes())
        losses = self.left_out().filter(pl.col("count") > 0)
        return {
            "signals": self._about_signals(),
            "loss": self.loss,
            "optimal": self.optimal,
            "sharing": [{"k": [r.k for r in each.results], "loss": each.loss} for each in self._splits]
            or None,
            "n_subjects": self.n_subjects,
            "n_pairs": self.n_pairs,
            "as": self.as_,
            "settings": design_settings(cohort) | vars(self._window),
            "means": self._means(),
            "left_out": losses.group_by("signal", "reason", maintain_order=True)
            .agg(pl.sum("count"))
            .to_dicts(),
            "subjects": [
                row | {"time": own} for row, own in zip(keys.to_dicts(), time.tolist(), strict=True)
            ],
        }

    def __repr__(self) -> str:
        parts = (f"{name} {_with_unit(result)}" for name, result in self.results.items())
        return f"<Joint: {'; '.join(parts)}; {self.n_subjects:,} subjects>"

    def _repr_html_(self) -> str:
        return notebook.view("Thresholds for two signals", sizes_text(self), *tables_of(self))

    def _keys(self) -> pl.DataFrame:
        ids, periods = self._cohort.ids, self._cohort.periods
        keys = {"id": ids} if periods is None else {"id": ids, "by": periods}
        return pl.DataFrame({name: pl.Series(texts, dtype=pl.String) for name, texts in keys.items()})

    def _means(self) -> list[dict[str, Any]]:
        """As `apply` gives them, with the cells in rows."""
        shape = self._counts.shape[1:]
        return [
            mean | {key: np.reshape(mean[key], shape).tolist() for key in ("time", "se")}
            for mean in means_of(self._cohort, self.time.reshape(len(self._counts), -1))
        ]

    def _sizes(self) -> Ints:
        readings = design_of(self._cohort).readings
        return tally_of(self._cohort).sizes if readings is None else readings

    def _about_signals(self) -> list[dict[str, Any]]:
        return [
            {
                "name": name,
                "thresholds": list(result.thresholds),
                "loss": result.loss,
                "optimal": result.optimal,
                "fixed": list(result.fixed),
                "unit": result.unit,
                "epoch_seconds": result.epoch_seconds,
                "ranges": result.labels,
                "variance": variance,
                "combined_by": way,
            }
            for (name, result), variance, way in zip(
                self.results.items(), self._variances, self._combined, strict=True
            )
        ]


def cohort_of(found: Joint) -> Cohort:
    """The first signal's paired readings, which have the design of both."""
    return found._cohort


def _with_unit(result: Result) -> str:
    unit = unit_label(result.unit, result.epoch_seconds) if result.k else ""
    return f"{format_thresholds(result.thresholds)} {unit}".strip()


def sizes_text(found: Joint) -> str:
    sizes = (
        f"{found.n_subjects:,} subject{'s' * (found.n_subjects != 1)}, {found.n_pairs:,} pairs of readings"
    )
    return "; ".join(filter(None, (sizes, design_text(design_settings(found._cohort)))))


def share_text(share: float) -> str:
    """Only an empty cell shows a zero."""
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def tables_of(found: Joint) -> list[notebook.Grid]:
    """What the terminal and a notebook show."""
    first, second = found.results.values()
    fits = [
        (
            name,
            _with_unit(result) + (" (fixed)" if result.fixed == result.thresholds != () else ""),
            format_loss(result.loss),
            format_loss(scaled(result.loss, variance)),
            "yes" if result.optimal else "no",
        )
        for (name, result), variance in zip(found.results.items(), found._variances, strict=True)
    ]
    tables = [notebook.Grid("", ("Signal", "Thresholds", "L1 loss", "Over variance", "Proved"), fits, 2)]
    if splits := found._splits:
        rows = [
            (
                *(str(r.k) for r in each.results),
                format_loss(each.loss),
                "<- best" * (each.results[0].k == first.k),
            )
            for each in splits
        ]
        title = f"Ways to share {first.k + second.k} thresholds"
        tables.append(notebook.Grid(title, (*found.signals, "Sum of losses over variances", ""), rows, 0))
    shares = found.mean_share
    shares = np.column_stack((shares, shares.sum(axis=1)))
    rows = [
        (label, *map(share_text, row))
        for label, row in zip((*first.labels, "All"), (*shares, shares.sum(axis=0)), strict=True)
    ]
    title = f"Mean time, with {found.signals[0]} down and {found.signals[1]} across"
    return [*tables, notebook.Grid(title, (found.signals[0], *second.labels, "All"), rows)]
