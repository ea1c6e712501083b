"""A comparison as tables of text, the same for the terminal and for the page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from cutwise.analysis.compare import Comparison
from cutwise.report import wording
from cutwise.report.wording import NONE, fixed, heading_with_unit, p_value, percent
from cutwise.signals.ranges import format_thresholds

Row = dict[str, Any]

_MOST_NUMBERS_ACROSS = 8


@dataclass(frozen=True)
class Table:
    """The first `text_columns` are words, and the rest numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: int = 1

    def in_parts(self) -> list["Table"]:
        """Tables that each fit the width of a sheet of paper. All repeat the columns of words."""
        words, parts = self.text_columns, []
        for start in range(words, max(len(self.header), words + 1), _MOST_NUMBERS_ACROSS):
            end = start + _MOST_NUMBERS_ACROSS
            header, *rows = ([*row[:words], *row[start:end]] for row in (self.header, *self.rows))
            title = self.title + ", continued" * (start > words)
            parts.append(Table(title, header, rows, self.note * (end >= len(self.header)), words))
        return parts


def rows_of(table: pl.DataFrame | None, **matching: Any) -> list[Row]:
    rows = [] if table is None else table.to_dicts()
    return [row for row in rows if all(row[name] == value for name, value in matching.items())]


def losses(comparison: Comparison) -> Table:
    result = comparison.result
    rows = [
        (
            row["set"],
            format_thresholds(row["thresholds"]),
            wording.loss(row["loss"]),
            percent(row["reduction"]),
        )
        for row in rows_of(comparison.sets)
    ]
    note = "Reduction: how much of that set's loss the data-driven thresholds remove."
    note += f" They are {'' if result.optimal else 'the best found, and not '}proved optimal"
    note += ", given the fixed ones." if result.optimal and result.fixed else "."
    if result.loss_se is not None:
        note += (
            f" The losses are estimates; the data-driven one has a standard error of {result.loss_se:.2g}."
        )
    header = ("Set", heading_with_unit("Thresholds", result), f"{result.loss_name} loss", "Reduction")
    return Table("Information lost by each set of thresholds", header, rows, note, 2)


def mean_times(comparison: Comparison) -> Table:
    groups = [row["group"] for row in rows_of(comparison.groups)]
    by_group = {
        (row["set"], row["range"], row["group"]): row["mean"] for row in rows_of(comparison.group_means)
    }
    rows = [
        (*key, percent(mean), *(percent(by_group[*key, group]) for group in groups))
        for *key, mean in comparison.ranges.iter_rows()
    ]
    header = (*_range_header(comparison), "All", *groups)
    return Table("Mean time in each range", header, _without_repeats(rows), text_columns=2)


def of_groups(comparison: Comparison) -> list[Table]:
    if comparison.groups is None:
        return []
    return [
        _group_fits(comparison),
        (_two_groups if len(comparison.groups) == 2 else _many_groups)(comparison),
    ]


def of_outcome(comparison: Comparison, outcome: Row) -> list[Table]:
    return [_models(comparison, outcome), _correlations(comparison, outcome)]


def left_out(comparison: Comparison) -> list[Table]:
    rows = [(analysis, reason, f"{count:,}") for analysis, reason, count in comparison.left_out.iter_rows()]
    header = ("Left out of", "Reason", "Count")
    note = "The data-driven thresholds are fitted to all subjects with readings."
    return [Table("Left out of the comparison", header, rows, note, 2)] if rows else []


def _group_fits(comparison: Comparison) -> Table:
    result = comparison.result
    scores = {"loss": "Own", "common_loss": "Data-driven"}
    if comparison.reference:
        scores["reference_loss"] = comparison.reference.capitalize()
    fits = rows_of(comparison.groups)
    rows = [
        (
            row["group"],
            NONE if row["thresholds"] is None else format_thresholds(row["thresholds"]),
            f"{row['n']:,}",
            *(wording.loss(row[score]) for score in scores),
        )
        for row in fits
    ]
    note = (
        f"The last columns are each group's {result.loss_name} loss under its own thresholds, and under "
        "the sets for the whole cohort."
    )
    if any(row["optimal"] is False for row in fits):
        note += " Own thresholds are the best found, and not all proved optimal."
    header = ("Group", heading_with_unit("Own thresholds", result), "n", *scores.values())
    return Table(f"Thresholds fitted to each group of {comparison.group}", header, rows, note, 2)


def _two_groups(comparison: Comparison) -> Table:
    rules = rows_of(comparison.discrimination)
    rows = [
        (
            rule["set"],
            rule["range"],
            rule["higher_in"] or NONE,
            _boundary(rule),
            percent(rule["accuracy"]),
            fixed(rule["auc"], 3),
            p_value(test["p_holm"]),
        )
        for rule, test in zip(rules, rows_of(comparison.differences), strict=True)
    ]
    sizes = [row["n"] for row in rows_of(comparison.groups)]
    note = (
        "Logistic regression of group on the time in one range. Above the boundary, it puts a subject in the "
        "group with more time. Always guessing the larger group has an accuracy of "
        f"{percent(max(sizes) / sum(sizes))}. p: Kruskal-Wallis test, adjusted for the ranges of a set."
    )
    kinds = {rule["separation"] for rule in rules}
    if "perfect" in kinds:
        note += " * Perfect separation: no best slope exists, and the boundary is the middle of the gap."
    if "partial" in kinds:
        note += " ** The groups only touch: no best slope exists, and the boundary is where they touch."
    if any(row[3] == "none" for row in rows):
        note += " none: the regression puts any subject in the same group."
    header = (*_range_header(comparison), "More time in", "Boundary", "Accuracy", "AUC", "p (Holm)")
    title = f"Telling {rules[0]['first']} from {rules[0]['second']} by one range"
    return Table(title, header, _without_repeats(rows), note, 3)


def _boundary(rule: Row) -> str:
    if rule["boundary"] is None or not 0 <= rule["boundary"] <= 1:
        return "none"
    mark = {"none": "", "perfect": "*", "partial": "**"}[rule["separation"]]
    share = 100 * rule["boundary"]
    return f"{mark}{share:.2g}%" if 0 < share < 0.1 else f"{mark}{share:.2f}%"


def _many_groups(comparison: Comparison) -> Table:
    rows = [
        (
            row["set"],
            row["range"],
            fixed(row["auc"], 3),
            fixed(row["h"], 2),
            p_value(row["p"]),
            p_value(row["p_holm"]),
        )
        for row in rows_of(comparison.differences)
    ]
    note = (
        "AUC: the mean, over all pairs of groups, from a logistic regression on the time in one range; 0.5 "
        "is chance. H and p: Kruskal-Wallis test across all groups, also adjusted for the ranges of a set. "
        "cutwise compare --json has each pair's regression."
    )
    header = (*_range_header(comparison), "AUC", "H", "p", "p (Holm)")
    return Table("Telling the groups apart by one range", header, _without_repeats(rows), note, 2)


def _models(comparison: Comparison, outcome: Row) -> Table:
    is_linear, models = outcome["model"] == "linear", rows_of(comparison.models, outcome=outcome["outcome"])
    rows = [
        (
            row["set"] + "*" * bool(row["note"]),
            str(row["parameters"] - 1),
            fixed(row["r2"], 3),
            fixed(row["statistic"], 2),
            p_value(row["p"]),
            fixed(row["delta_aic"], 1, "+"),
            NONE
            if row["clarke_p"] is None
            else f"{row['clarke_for_data_driven']:,} : {row['clarke_for_set']:,}",
            p_value(row["clarke_p"]),
        )
        for row in models
    ]
    if is_linear:
        note = f"{outcome['n']:,} subjects, with values from {outcome['min']:.4g} to {outcome['max']:.4g}."
    else:
        note = f"{outcome['n']:,} subjects, of whom {outcome['events']:,} have {outcome['event']!r}."
        note += " R² is McFadden's."
    if comparison.covariates:
        note += f" All models include {wording.listed(comparison.covariates)}; p tests what the readings add."
    note += (
        " ΔAIC is the row's AIC less the data-driven one, so a positive number favours the data-driven "
        "thresholds. Clarke: the subjects that those fit better, against those that the row fits better, "
        "after a penalty for the model with more df."
    )
    if remarks := [f"{row['set']}: {row['note']}" for row in models if row["note"]]:
        note += f" * {'; '.join(remarks)}."
    header = ("Predictors", "df", "R²", "F" if is_linear else "Chi²", "p", "ΔAIC", "Clarke", "Clarke p")
    return Table(f"{outcome['outcome']}: {outcome['model']} models on all ranges", header, rows, note)


def _correlations(comparison: Comparison, outcome: Row) -> Table:
    rows = [
        (row["set"], row["range"], fixed(row["tau"], 3, "+"), p_value(row["p"]), p_value(row["p_holm"]))
        for row in rows_of(comparison.correlations, outcome=outcome["outcome"])
    ]
    note = "Holm's adjustment is for all ranges and outcomes of a set."
    if outcome["event"] is not None:
        note += f" A positive tau means more time among those with {outcome['event']!r}."
    if comparison.covariates:
        note += " Tau is not adjusted for the covariates."
    if any(row[2] == NONE for row in rows):
        note += " A range in which all subjects spend the same time has no tau."
    header = (*_range_header(comparison), "Tau-b", "p", "p (Holm)")
    return Table(
        f"{outcome['outcome']}: Kendall's tau with each range", header, _without_repeats(rows), note, 2
    )


def _range_header(comparison: Comparison) -> tuple[str, str]:
    return "Set", heading_with_unit("Range", comparison.result)


def _without_repeats(rows: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """With each set's name only on its first row."""
    tidy: list[Sequence[str]] = []
    last = None
    for name, *cells in rows:
        tidy.append(("" if name == last else name, *cells))
        last = name
    return tidy
