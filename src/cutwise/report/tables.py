"""A comparison as tables of text, the same for the terminal and for the page."""

from cutwise.analysis.compare import Comparison
from cutwise.report import wording
from cutwise.report.outcome_tables import of_outcome
from cutwise.report.period_tables import of_periods
from cutwise.report.text_table import Row, Table, range_header, rows_of, without_repeats
from cutwise.report.wording import NONE, fixed, heading_with_unit, p_value, percent
from cutwise.signals.ranges import format_thresholds

__all__ = [
    "Row",
    "Table",
    "left_out",
    "losses",
    "mean_times",
    "of_groups",
    "of_outcome",
    "of_periods",
    "rows_of",
]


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
        error = wording.loss(result.loss_se)
        note += f" The losses are estimates; the data-driven one has a standard error of {error}."
    header = ("Set", heading_with_unit("Thresholds", result), f"{result.loss_name} loss", "Reduction")
    return Table("Information lost by each set of thresholds", header, rows, note, 2)


def mean_times(comparison: Comparison) -> Table:
    groups = [row["group"] for row in rows_of(comparison.groups)]
    by_group = {(row["set"], row["range"], row["group"]): row for row in rows_of(comparison.group_means)}
    rows = [
        (*key, _mean(row), *(_mean(by_group[*key, group]) for group in groups))
        for row in rows_of(comparison.ranges)
        for key in [(row["set"], row["range"])]
    ]
    notes = []
    if weights := comparison.result.survey_weights:
        notes.append(f"Weighted by {weights}, with the design-based standard error, in points, in brackets.")
    if comparison.period_means is not None:
        notes.append("A subject's time is the mean of its periods'.")
    header = (*range_header(comparison), "All", *groups)
    return Table("Mean time in each range", header, without_repeats(rows), " ".join(notes), 2)


def _mean(row: Row) -> str:
    return percent(row["mean"]) + (f" ({wording.points(row['se'], 2)})" if "se" in row else "")


def of_groups(comparison: Comparison) -> list[Table]:
    if comparison.groups is None:
        return []
    return [
        _group_fits(comparison),
        (_two_groups if len(comparison.groups) == 2 else _many_groups)(comparison),
    ]


def left_out(comparison: Comparison) -> list[Table]:
    rows = [(analysis, reason, f"{count:,}") for analysis, reason, count in comparison.left_out.iter_rows()]
    header = ("Left out of", "Reason", "Count")
    note = "The data-driven thresholds are fitted to all subjects with readings."
    if comparison.result.survey_weights:
        note = "The data-driven thresholds are fitted to all subjects with readings and a weight."
    tables = (
        Table("Left out of the comparison", header, rows, note, 2),
        Table("Not valid here, and so not shown", ("Analysis", "Reason"), _omitted(comparison), "", 2),
    )
    return [table for table in tables if table.rows]


def _omitted(comparison: Comparison) -> list[tuple[str, str]]:
    return [(row["analysis"], row["reason"]) for row in rows_of(comparison.omitted)]


def _rank_test(comparison: Comparison) -> str:
    return "design-based " * bool(comparison.result.survey_weights) + "Kruskal-Wallis test"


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
    return Table(
        f"Thresholds fitted to each group{wording.by_column(comparison.group)}", header, rows, note, 2
    )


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
    # The groups' sizes in the population are not those in the sample.
    guess = (
        "Accuracy and AUC are weighted."
        if comparison.result.survey_weights
        else f"Always guessing the larger group has an accuracy of {percent(max(sizes) / sum(sizes))}."
    )
    note = (
        "Logistic regression of group on the time in one range. Above the boundary, it puts a subject in the "
        f"group with more time. {guess} p: {_rank_test(comparison)}, adjusted for the ranges of a set."
    )
    kinds = {rule["separation"] for rule in rules}
    if "perfect" in kinds:
        note += " * Perfect separation: no best slope exists, and the boundary is the middle of the gap."
    if "partial" in kinds:
        note += " ** The groups only touch: no best slope exists, and the boundary is where they touch."
    if any(row[3] == "none" for row in rows):
        note += " none: the regression puts any subject in the same group."
    header = (*range_header(comparison), "More time in", "Boundary", "Accuracy", "AUC", "p (Holm)")
    title = f"Telling {rules[0]['first']} from {rules[0]['second']} by one range"
    return Table(title, header, without_repeats(rows), note, 3)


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
    statistic = "F" if comparison.result.survey_weights else "H"
    note = (
        "AUC: the mean, over all pairs of groups, from a logistic regression on the time in one range; 0.5 "
        f"is chance. {statistic} and p: {_rank_test(comparison)} across all groups, also adjusted for the "
        "ranges of a set. cutwise compare --json has each pair's regression."
    )
    header = (*range_header(comparison), "AUC", statistic, "p", "p (Holm)")
    return Table("Telling the groups apart by one range", header, without_repeats(rows), note, 2)
