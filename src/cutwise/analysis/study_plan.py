"""The columns that a comparison uses, and an account of the subjects that lack them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from cutwise.analysis.subjects import Subjects, Variable, complete
from cutwise.cohort import Cohort, design_of
from cutwise.errors import CutwiseError, notify
from cutwise.fitting.checks import whole_number

_TABLE = "table of subjects"
_LEFT_OUT = {"analysis": pl.String, "reason": pl.String, "count": pl.Int64}


@dataclass(frozen=True, eq=False)
class Study:
    group: Variable | None
    outcomes: list[Variable]
    covariates: list[Variable]
    without_row: tuple[str, ...]
    without_readings: tuple[str, ...]
    left_out: pl.DataFrame
    cv_repeats: int


def plan_study(
    cohort: Cohort,
    *,
    subjects: Any = None,
    subjects_id: str | None = None,
    group: str | None = None,
    outcomes: str | Iterable[str] = (),
    follow_up: str | Iterable[str] | None = None,
    covariates: str | Iterable[str] = (),
    log: str | Iterable[str] = (),
    cv_repeats: int = 1,
) -> Study:
    """The options are those of `compare`. Each variable has a value per subject, not per period."""
    joined = Subjects(cohort, subjects, subjects_id)
    group = None if group is None else joined.column(group)
    outcomes, covariates, log = (joined.columns(names) for names in (outcomes, covariates, log))
    if subjects is not None and group is None and not outcomes and not design_of(cohort).survey:
        notify("The table of subjects is not used. Name a column of it as the group or as an outcome.")
    if covariates and not outcomes:
        raise CutwiseError(
            "Covariates adjust the models of outcomes. Name an outcome too, or leave them out."
        )
    if both := [name for name in covariates if name in outcomes]:
        raise CutwiseError(
            f"The column {both[0]!r} is both an outcome and a covariate. Choose one role for it."
        )
    if unused := [name for name in log if name not in outcomes + covariates]:
        raise CutwiseError(
            f"The column {unused[0]!r} is to be logged, but is no outcome or covariate. Make it one."
        )

    def scaled(variable: Variable) -> Variable:
        return variable.logarithm() if variable.name in log else variable

    grouping = None if group is None else joined.group(group)
    responses = {name: scaled(joined.outcome(name)) for name in outcomes}
    responses |= _followed(joined, responses, follow_up or ())
    adjusting = {name: scaled(joined.covariate(name)) for name in covariates}
    analyses = {}
    for name, each in responses.items():
        times = {each.follow_up.name: each.follow_up} if each.follow_up else {}
        if both := [column for column in times if column in adjusting]:
            raise CutwiseError(
                f"The column {both[0]!r} is both a follow-up and a covariate. Choose one role for it."
            )
        analyses[f"outcome {each.name}"] = {name: each, **times, **adjusting}
    if grouping:
        analyses = {f"group {grouping.name}": {grouping.name: grouping}, **analyses}
    return Study(
        grouping,
        list(responses.values()),
        list(adjusting.values()),
        joined.without_row,
        joined.without_readings,
        _left_out(joined, analyses),
        whole_number(cv_repeats, "cv_repeats", 0, 100),
    )


def _followed(
    subjects: Subjects, outcomes: dict[str, Variable], follow_up: str | Iterable[str]
) -> dict[str, Variable]:
    """The outcomes of two values, each with its follow-up: one for all, or one each in their order."""
    times = subjects.columns(follow_up, keep_repeats=True)
    if not times:
        return {}
    # With nobody censored, the event has only one value.
    outcomes = outcomes | {
        name: replace(each, levels=("0", "1"))
        for name, each in outcomes.items()
        if not each.levels and set(each.values[complete([each])]) in ({0}, {1})
    }
    events = [name for name, outcome in outcomes.items() if outcome.levels]
    if not events:
        raise CutwiseError(
            "A follow-up needs an outcome with exactly two values, such as 1 for the event and 0 for "
            "censored. Name one with --outcome (outcomes=), or leave the follow-up out."
        )
    if len(times) == 1 < len(events):
        notify(
            f"{times[0]!r} is taken as the follow-up of each of {', '.join(events)}. Give one follow-up for "
            "each, in their order, or analyse an outcome that has none in a run of its own."
        )
        times *= len(events)
    if len(times) != len(events):
        raise CutwiseError(
            f"There are {len(times)} follow-ups for {len(events)} outcome(s) of two values "
            f"({', '.join(events)}). Give one for each, in their order."
        )
    if both := [name for name in times if name in events]:
        raise CutwiseError(
            f"The column {both[0]!r} is both an event and a follow-up. Choose one role for it."
        )
    return {name: subjects.followed(outcomes[name], time) for name, time in zip(events, times, strict=True)}


def _left_out(subjects: Subjects, analyses: dict[str, dict[str, Variable]]) -> pl.DataFrame:
    """Within an analysis, a subject counts once: under the first reason that applies."""
    rows = [
        (_TABLE, "id with no readings", len(subjects.without_readings)),
        (_TABLE, "row with no id", subjects.rows_without_id),
    ]
    for _, reason, count in rows:
        if count:
            notify(f"Left out of the {_TABLE}: {count:,} ({reason}).")
    n = len(subjects.ids)
    rows += [
        ("all analyses", reason, count) for reason, count in Counter(subjects.unweighted.values()).items()
    ]
    for analysis, columns in analyses.items():
        lacking = {f"no row in the {_TABLE}": ~np.all([subjects.has_row(name) for name in columns], axis=0)}
        lacking |= {f"{name} is missing": np.isnan(variable.values) for name, variable in columns.items()}
        is_out, reasons = np.zeros(n, dtype=bool), []
        for reason, applies in lacking.items():
            if count := int((applies & ~is_out).sum()):
                rows.append((analysis, reason, count))
                reasons.append(f"{reason}: {count:,}")
            is_out |= applies
        if reasons:
            notify(f"The {analysis} leaves out {is_out.sum():,} of {n:,} subjects ({'; '.join(reasons)}).")
    return pl.DataFrame([row for row in rows if row[2]], schema=_LEFT_OUT, orient="row")
