"""What `supervise` returns."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from cutwise.analysis.supervise import sentences
from cutwise.analysis.supervise.finding import Finding
from cutwise.errors import CutwiseError
from cutwise.fitting import Result
from cutwise.runtime import notebook
from cutwise.runtime.output import PathLike
from cutwise.signals.ranges import format_thresholds

_TABLE: dict[str, Any] = {
    "outcome": pl.String,
    "model": pl.String,
    "n_subjects": pl.Int64,
    "thresholds": pl.List(pl.Float64),
    **dict.fromkeys(("statistic", "critical", "p", "p_holm"), pl.Float64),
    **dict.fromkeys(("sets", "sets_kept"), pl.Int64),
}
_EFFECTS = {
    "outcome": pl.String,
    "threshold": pl.Float64,
    **dict.fromkeys(("range", "reference"), pl.String),
    **dict.fromkeys(("estimate", "se", "low", "high", "step"), pl.Float64),
}
_SCORES = {**dict.fromkeys(("outcome", "set", "measure"), pl.String), "score": pl.Float64}


@dataclass(frozen=True, eq=False, repr=False)
class Supervision:
    """Thresholds chosen for one or more outcomes. It stands for its thresholds wherever those are taken.

    The tables cover all outcomes. Whatever belongs to one outcome, such as `thresholds`, needs one to be
    picked if there are several: `found["hba1c"].thresholds`.

    tests: the number of outcomes that Holm's adjustment allows for.
    left_out: how many subjects each analysis lacks, and why.
    unmatched_subjects, unmatched_rows: ids with readings and no row in the table, and the reverse.
    """

    findings: tuple[Finding, ...]
    tests: int
    left_out: pl.DataFrame
    unmatched_subjects: tuple[str, ...]
    unmatched_rows: tuple[str, ...]

    @property
    def outcomes(self) -> tuple[str, ...]:
        return tuple(finding.outcome for finding in self.findings)

    def __getitem__(self, outcome: str) -> "Supervision":
        for finding in self.findings:
            if outcome in (finding.outcome, finding.column):
                return replace(self, findings=(finding,))
        raise CutwiseError(f"There is no outcome {outcome!r}. Pick one of: {', '.join(self.outcomes)}.")

    # Without this, `__getitem__` would make it look like a sequence of thresholds.
    __iter__ = None

    @property
    def _only(self) -> Finding:
        if len(self.findings) > 1:
            raise CutwiseError(
                f"Each of the {len(self.findings)} outcomes has its own thresholds. Pick one first, as in "
                f"found[{self.outcomes[0]!r}]."
            )
        return self.findings[0]

    @property
    def result(self) -> Result:
        """The thresholds as `fit` gives them, with their L1 loss and the outcome that chose them."""
        return self._only.result

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self._only.thresholds

    @property
    def intervals(self) -> tuple[tuple[float, float], ...]:
        """For each threshold, its span among the sets that the data cannot tell from the best."""
        return self._only.intervals

    @property
    def statistic(self) -> float:
        """The score statistic of what the free thresholds add, at its highest."""
        return self._only.statistic

    @property
    def p(self) -> float:
        """The p-value that allows for the search."""
        return self._only.p

    @property
    def p_holm(self) -> float:
        """The same, adjusted for the number of outcomes."""
        return self._only.p_holm

    @property
    def naive_p(self) -> float:
        """The p-value that ignores the search. It is no evidence."""
        return self._only.naive_p

    @property
    def n_subjects(self) -> int:
        """Those with readings, the outcome and all covariates."""
        return self._only.n_subjects

    @property
    def table(self) -> pl.DataFrame:
        """A row per outcome."""
        rows = [finding.to_dict() for finding in self.findings]
        return pl.DataFrame([{name: row[name] for name in _TABLE} for row in rows], schema=_TABLE)

    @property
    def effects(self) -> pl.DataFrame:
        """A row per free threshold: the effect of moving 0.10 of time from `reference` to `range`."""
        return pl.DataFrame([row for each in self.findings for row in each.effects], schema=_EFFECTS)

    @property
    def cross_validation(self) -> pl.DataFrame:
        """A row per model: its score on subjects left out."""
        return pl.DataFrame([row for each in self.findings for row in each.cross_validation], schema=_SCORES)

    @property
    def summary(self) -> str:
        """A paragraph per outcome: the evidence, how well the thresholds are located, and what did best."""
        return "\n\n".join(map(self._paragraph, self.findings))

    def _paragraph(self, finding: Finding) -> str:
        return " ".join(sentences.summary(finding, self.tests))

    def save(self, path: PathLike) -> None:
        """Write `result` as JSON, which `cutwise.load` opens."""
        self.result.save(path)

    def to_dict(self) -> dict[str, Any]:
        """As plain values that JSON can hold. `outcomes` has them all, and the first is also at the top."""
        outcomes = [
            each.to_dict() | {"summary": self._paragraph(each), "result": each.result.to_dict()}
            for each in self.findings
        ]
        return outcomes[0] | {
            "outcomes": outcomes,
            "left_out": self.left_out.to_dicts(),
            "unmatched_subjects": list(self.unmatched_subjects),
            "unmatched_rows": list(self.unmatched_rows),
        }

    def __repr__(self) -> str:
        parts = (
            f"{each.outcome}: {format_thresholds(each.thresholds)}, p = {sentences.format_p(each.p_holm)}"
            for each in self.findings
        )
        return f"<Supervision for {'; '.join(parts)}{' (Holm)' * (self.tests > 1)}>"

    def _repr_html_(self) -> str:
        return notebook.view(
            f"Thresholds chosen for {', '.join(self.outcomes)}",
            *(sentences.summary(self._only, self.tests) if len(self.findings) == 1 else ()),
            notebook.frame("table", self.table),
            notebook.frame("effects", self.effects),
            notebook.frame("cross_validation", self.cross_validation),
        )
