"""The ranges by period, as a table of text."""

from cutwise.analysis.compare import Comparison
from cutwise.analysis.threshold_sets import DATA_DRIVEN
from cutwise.report.text_table import Row, Table, range_header, rows_of, without_repeats
from cutwise.report.wording import NONE, p_value, percent, period, points

_MOST_PERIODS = 14
_MOST_FOR_ALL_SETS = 4


def of_periods(comparison: Comparison) -> list[Table]:
    if comparison.period_means is None:
        return []
    periods = comparison.period_means["period"].unique(maintain_order=True).to_list()
    shown = set(periods[:_MOST_PERIODS])
    changes = {(row["set"], row["range"], row["period"]): row for row in rows_of(comparison.changes)}
    rows = [
        (
            row["set"],
            row["range"] if row["period"] == periods[0] else "",
            row["period"],
            f"{row['n']:,}",
            percent(row["mean"]),
            *_change(changes.get((row["set"], row["range"], row["period"]))),
        )
        for row in rows_of(comparison.period_means)
        if row["period"] in shown and (len(periods) <= _MOST_FOR_ALL_SETS or row["set"] == DATA_DRIVEN)
    ]
    note = (
        f"Change: the mean difference from {period(periods[0], comparison.result)}, in percentage points, "
        "among the subjects that have both periods (Pairs). It need not be the difference of the means. The "
        "interval is over subjects, and p is not adjusted for the number of ranges or periods."
    )
    if weights := comparison.result.survey_weights:
        note += f" All is weighted by {weights}, and intervals follow the survey's design."
    if len(periods) > _MOST_FOR_ALL_SETS:
        first = f" and the first {_MOST_PERIODS} of {len(periods):,} periods" * (len(periods) > _MOST_PERIODS)
        note += f" This shows the data-driven set{first}; cutwise compare --json or --tables has the rest."
    header = (*range_header(comparison), "Period", "n", "Mean", "Pairs", "Change", "95% interval", "p")
    return [Table("Time in each range, by period", header, without_repeats(rows), note, 3)]


def interval(change: Row) -> str:
    low, high = (points(change[end], 1, "+") for end in ("low", "high"))
    return NONE if change["low"] is None else f"{low} to {high}"


def _change(row: Row | None) -> tuple[str, ...]:
    if row is None:
        return ("",) * 4
    return f"{row['n']:,}", points(row["change"], 1, "+"), interval(row), p_value(row["p"])
