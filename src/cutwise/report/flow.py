"""How many subjects there were at each step from the files to the analyses, and why the others left."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from cutwise.analysis.compare import Comparison
from cutwise.cohort import Cohort, design_of
from cutwise.cohort.record import NO_READINGS
from cutwise.fitting.weighting import NO_ROW, NO_WEIGHT, ZERO_WEIGHT
from cutwise.report.text_table import rows_of
from cutwise.report.wording import counted, listed

_UNWEIGHTED = (NO_ROW, NO_WEIGHT, ZERO_WEIGHT)
_MOST_CAUSES = 6

Reasons = Sequence[tuple[str, int]]


@dataclass(frozen=True)
class Step:
    """`leaving` has the lines about those who do not reach the next step, or for an analysis, this one."""

    text: str
    leaving: Sequence[str] = ()


@dataclass(frozen=True)
class Flow:
    """Each subject that was excluded counts once."""

    files: int
    skipped_files: int
    in_reading: Reasons
    in_weighting: Reasons
    analysed: int

    @property
    def reasons(self) -> Reasons:
        return [*self.in_reading, *self.in_weighting]

    @property
    def excluded(self) -> int:
        return _total(self.reasons)

    @property
    def found(self) -> int:
        return self.analysed + self.excluded


def flow_of(cohort: Cohort, left_out: pl.DataFrame) -> Flow:
    """`left_out` is the cohort's, with whatever must not be shown taken out of its reasons."""
    lost = left_out.filter(pl.col("id").is_not_null() & ~pl.col("id").is_in(list(set(cohort.ids))))
    counts: Counter[str | None] = Counter()
    causes: Counter[str] = Counter()
    for reasons in lost.group_by("id", maintain_order=True).agg("reason")["reason"].to_list():
        of_subject = [each for each in reasons if each.startswith("subject ") and each != NO_READINGS]
        counts[of_subject[-1] if of_subject else None] += 1
        if not of_subject:
            causes.update(each for each in dict.fromkeys(reasons) if each != NO_READINGS)
    named = [cause for cause, _ in causes.most_common(_MOST_CAUSES)] + ["others"] * (
        len(causes) > _MOST_CAUSES
    )
    emptied = f"with no reading left ({'; '.join(named)})" if named else "with no readings"

    def worded(is_weighting: bool) -> Reasons:
        return [
            (emptied if reason is None else reason.removeprefix("subject "), count)
            for reason, count in counts.most_common()
            if (reason in _UNWEIGHTED) == is_weighting
        ]

    skipped = left_out.filter(pl.col("reason").str.starts_with("file skipped"))
    return Flow(len(cohort.sources), len(skipped), worded(False), worded(True), cohort.n_subjects)


def steps(flow: Flow, cohort: Cohort) -> list[Step]:
    found = []
    if flow.files:
        skipped = [f"{counted(flow.skipped_files, 'other file')} skipped"] * bool(flow.skipped_files)
        found.append(Step(f"{counted(flow.files, 'file')} read", skipped))
    found.append(Step(f"{counted(flow.found, 'subject')} in the data", _lines(flow.in_reading)))
    if flow.in_reading and flow.in_weighting:
        found.append(
            Step(f"{flow.found - _total(flow.in_reading):,} with readings", _lines(flow.in_weighting))
        )
    elif flow.in_weighting:
        found[-1] = Step(found[-1].text, _lines(flow.in_weighting))
    periods = f" in {counted(len(cohort), 'period')}" if design_of(cohort).by else ""
    readings = counted(cohort.n_readings, "reading")
    return [*found, Step(f"{flow.analysed:,} analysed for the thresholds, with {readings}{periods}")]


def branches(comparison: Comparison) -> list[Step]:
    """The analyses of groups and outcomes."""

    def lacking(analysis: str) -> list[str]:
        rows = rows_of(comparison.left_out, analysis=analysis)
        return [f"{row['count']:,} excluded: {row['reason']}" for row in rows]

    found = []
    if groups := rows_of(comparison.groups):
        sizes = listed([f"{row['n']:,} {row['group']}" for row in groups])
        total = sum(row["n"] for row in groups)
        found.append(Step(f"{total:,} in the groups: {sizes}", lacking(f"group {comparison.group}")))
    for row in rows_of(comparison.outcomes):
        events = "" if row["events"] is None else f", with {counted(row['events'], 'event')}"
        name = row["outcome"]
        found.append(Step(f"{row['n']:,} in the models of {name}{events}", lacking(f"outcome {name}")))
    return found


def _lines(reasons: Reasons) -> list[str]:
    return [
        f"{count:,} excluded {reason}" if reason.startswith("with") else f"{count:,} excluded: {reason}"
        for reason, count in reasons
    ]


def _total(reasons: Reasons) -> int:
    return sum(count for _, count in reasons)
