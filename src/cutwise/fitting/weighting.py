"""Survey weights, strata and clusters, from a table of subjects."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cutwise.cohort import Cohort, design_of, designed, record_of, taken, tally_of
from cutwise.cohort.design import Survey
from cutwise.cohort.record import Omission
from cutwise.errors import CutwiseError, notify
from cutwise.fitting.checks import require_cohort
from cutwise.signals.ranges import format_number

NO_ROW = "subject with no row in the table of subjects"
NO_WEIGHT = "subject with no survey weight"
ZERO_WEIGHT = "subject with a survey weight of zero"

# A stratum, and a cluster within it.
_Cluster = tuple[str, str]


def weighted(
    cohort: Cohort,
    *,
    subjects: Any = None,
    subjects_id: str | None = None,
    survey_weights: str | None = None,
    strata: str | None = None,
    clusters: str | None = None,
) -> Cohort:
    """The cohort with its survey design, less the subjects who have no weight. Unchanged if none is named.

    `subjects` is a file or a frame, and the other options name its columns.
    """
    if survey_weights is None and strata is None and clusters is None:
        return cohort
    require_cohort(cohort)
    if survey_weights is None:
        raise CutwiseError(
            "Strata and clusters need --survey-weights (survey_weights=). If all subjects weigh the same, "
            "add a column of ones."
        )
    if subjects is None:
        raise CutwiseError(
            f"The column {survey_weights!r} needs a table of subjects: give it with --subjects (subjects=)."
        )
    table = _Sample(subjects, subjects_id)
    weights_column = table.column(survey_weights)
    strata_column, clusters_column = (
        None if name is None else table.column(name) for name in (strata, clusters)
    )
    weights = table.weights(weights_column)
    cohort = _with_a_weight(cohort, table, weights, weights_column)
    homes = table.clusters(strata_column, clusters_column, needed=set(cohort.ids), sampled=set(weights))
    # Sorted, so that the order of the table's rows changes no random draw.
    numbers = {cluster: number for number, cluster in enumerate(sorted(set(homes.values())))}
    survey = Survey(
        weights_column,
        strata_column,
        clusters_column,
        np.array([weights[name] for name in cohort.ids]),
        np.array([numbers[homes[name]] for name in cohort.ids], dtype=np.int64),
        np.unique([stratum for stratum, _ in numbers], return_inverse=True)[1].astype(np.int64),
    )
    return designed(cohort, replace(design_of(cohort), survey=survey))


def only_weighted(cohort: Cohort, **options: Any) -> Cohort:
    """`weighted`, for a function with no other use for the table, which must not be ignored in silence."""
    if options["subjects"] is not None and options["survey_weights"] is None:
        raise CutwiseError(
            "Here the table of subjects only gives weights. Name their column with survey_weights=."
        )
    return weighted(cohort, **options)


def design_settings(cohort: Cohort) -> dict[str, Any]:
    """The window, the periods and the weighting, under the names of their options."""
    design = design_of(cohort)
    survey = design.survey
    return {
        "hours": design.hours,
        "by": design.by,
        "time_weighted": design.time_weighted,
        "survey_weights": survey and survey.weights_column,
        "strata": survey and survey.strata_column,
        "clusters": survey and survey.clusters_column,
    }


def design_text(settings: Mapping[str, Any]) -> str:
    """Such as "22:00-06:00, by day, weighted by WTMEC2YR", or nothing. It takes `vars(result)` too."""
    phrases = {
        "hours": "{}",
        "by": "by {}",
        "time_weighted": "weighted by time",
        "survey_weights": "weighted by {}",
    }
    return ", ".join(phrase.format(settings[name]) for name, phrase in phrases.items() if settings.get(name))


def option_text(name: str, value: Any) -> str:
    """Such as "with --by day" or "without --hours"."""
    flag = "--" + name.replace("_", "-")
    value = format_number(value) if isinstance(value, float) else value
    return f"with {flag}" if value is True else f"with {flag} {value}" if value else f"without {flag}"


class _Sample:
    """Everyone in the table of subjects, with readings or not."""

    def __init__(self, source: Any, id_column: str | None) -> None:
        # Only here, since it loads Polars.
        from cutwise.reading.subjects import load_table

        self._table = load_table(source, id_column)
        self.name, self.id_column = self._table.name, self._table.id_column
        self.ids = dict.fromkeys(name for name in self._table.ids if name is not None)

    def column(self, name: Any) -> str:
        if not isinstance(name, str):
            raise CutwiseError(
                "Survey weights, strata and clusters are each the name of a column in the table of subjects, "
                f"not a {type(name).__name__}."
            )
        return self._table.column(name)

    def weights(self, column: str) -> dict[str, float]:
        cells = self._table.cells(column)
        numbers = self._table.numbers(column, cells).tolist()
        for name, cell, number in zip(self._table.ids, cells, numbers, strict=True):
            if name is not None and cell is not None and not number >= 0:
                raise CutwiseError(
                    f"The column {column!r} has {cell!r} for subject {name!r}, which is "
                    f"{'negative' if number < 0 else 'not a number'}. A survey weight is a number of zero or "
                    "more. Correct the cell, or empty it to leave the subject out."
                )
        return self._by_id(column, [None if np.isnan(number) else number for number in numbers])

    def clusters(
        self, strata: str | None, clusters: str | None, *, needed: set[str], sampled: set[str]
    ) -> dict[str, _Cluster]:
        """Each subject's cluster, if known. With no column of clusters, each sampled subject is one."""
        stratum_of = dict.fromkeys(self.ids, "") if strata is None else self._labels(strata, needed)
        cluster_of = {name: name for name in sampled} if clusters is None else self._labels(clusters, needed)
        return {name: (stratum_of[name], label) for name, label in cluster_of.items() if name in stratum_of}

    def _labels(self, column: str, needed: set[str]) -> dict[str, str]:
        # 1 and 1.0 are one label.
        cells = [cell and re.sub(r"^(\d+)\.0+$", r"\1", cell) for cell in self._table.cells(column)]
        labels = self._by_id(column, cells)
        if lacking := sorted(needed - set(labels)):
            raise CutwiseError(
                f"The column {column!r} is empty for {len(lacking):,} subject(s) with readings and a weight, "
                f"such as {lacking[0]!r}. Fill it in, or empty their weights to leave them out."
            )
        return labels

    def _by_id(self, column: str, values: list[Any]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, value in zip(self._table.ids, values, strict=True):
            if name is not None and value is not None and found.setdefault(name, value) != value:
                raise CutwiseError(
                    f"{self.name} has several rows for the id {name!r}, with different values of "
                    f"{column!r}. Keep one row for each subject."
                )
        return found


def _with_a_weight(cohort: Cohort, table: _Sample, weights: dict[str, float], column: str) -> Cohort:
    reasons = {
        name: ZERO_WEIGHT if name in weights else NO_WEIGHT if name in table.ids else NO_ROW
        for name in cohort.ids
        if not weights.get(name)
    }
    if not reasons:
        return cohort
    if table.ids.keys().isdisjoint(cohort.ids):
        raise CutwiseError(
            f"No id in {table.name} is an id of the readings. Its column {table.id_column!r} has "
            f"{next(iter(table.ids), '')!r}, and the readings have {cohort.ids[0]!r}. Ids are text and must "
            "match exactly; name another column with --subjects-id (subjects_id=)."
        )
    if len(reasons) == cohort.n_subjects:
        raise CutwiseError(
            f"No subject with readings has a weight above zero in {column!r}. Name another column."
        )
    counts = Counter(reasons.values())
    causes = ", ".join(f"{count:,} {reason.removeprefix('subject ')}" for reason, count in counts.items())
    notice = f"Weighting by {column} leaves out {len(reasons):,} of {cohort.n_subjects:,} subjects: {causes}."
    notify(notice)
    record = record_of(cohort)
    record = replace(
        record, omissions=(*record.omissions, *_omissions(cohort, reasons)), notices=(*record.notices, notice)
    )
    return taken(cohort, np.flatnonzero([name not in reasons for name in cohort.ids]), record)


def _omissions(cohort: Cohort, reasons: dict[str, str]) -> list[Omission]:
    readings = design_of(cohort).readings
    sizes = tally_of(cohort).sizes if readings is None else readings
    lost: Counter[tuple[str, str | None]] = Counter()
    for name, source, size in zip(cohort.ids, cohort.inspect()["source"], sizes.tolist(), strict=True):
        if name in reasons:
            lost[name, source] += size
    return [Omission(name, source, reasons[name], count) for (name, source), count in lost.items()]
