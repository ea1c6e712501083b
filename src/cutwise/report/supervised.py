"""Thresholds chosen for an outcome, as tables and a paragraph of methods, for the terminal and the page."""

import math

from cutwise.analysis.out_of_sample import FOLDS
from cutwise.analysis.supervise import Supervision, sentences
from cutwise.analysis.supervise.finding import Finding, Row
from cutwise.analysis.supervise.inference import STEP
from cutwise.report.tables import Table
from cutwise.report.wording import NONE, counted, fixed, heading_with_unit, percent
from cutwise.signals.ranges import format_number, format_thresholds

_MODELS = {"linear": "linear model", "logistic": "logistic model", "cox": "Cox model"}
_EFFECTS = {"linear": "Change", "logistic": "Odds ratio", "cox": "Hazard ratio"}


def heading(finding: Finding) -> str:
    text = f"{finding.outcome}: {_MODELS[finding.model]} of {counted(finding.n_subjects, 'subject')}"
    if finding.event is not None:
        text += f", {finding.events:,} with the event ({finding.event})"
    return text + f", followed for {finding.follow_up}" * bool(finding.follow_up)


def findings(found: Supervision, finding: Finding) -> list[str]:
    return sentences.summary(finding, found.tests)


def tables(finding: Finding) -> list[Table]:
    return [_thresholds(finding), _effects(finding), _scores(finding)]


def overview(found: Supervision) -> list[Table]:
    """All outcomes side by side, if there are several."""
    rows = [
        (each.outcome, format_thresholds(each.thresholds), *map(sentences.format_p, (each.p, each.p_holm)))
        for each in found.findings
    ]
    header = ("Outcome", heading_with_unit("Thresholds", found.findings[0].fitted), "p", "Holm's p")
    note = "Both allow for the search. Spans and intervals are not adjusted for the number of outcomes."
    return [Table("All outcomes", header, rows, note, 2)] * (len(rows) > 1)


def methods(found: Supervision) -> str:
    first = found.findings[0]
    scaled = any(len(each.p_of_arms) > 2 for each in found.findings)
    thinned = not all(each.all_values_tried for each in found.findings)
    return (
        f"For each outcome, {counted(len(first.free), 'threshold')} maximised the score statistic over all "
        f"sets of {'values evenly spaced in mean time' if thinned else 'observed values'} that left at least "
        f"{100 * first.min_share:g}% of the mean time in the ranges beside them. The search was repeated in "
        f"{first.resamples:,} permutations of the residuals and as many sign flips of the scores"
        f"{', and of residuals rescaled for a trend in their spread' * scaled}, and the largest p-value was "
        f"taken{', with Holm’s adjustment over the outcomes' * (found.tests > 1)}. Intervals for effects are "
        f"simultaneous over all those sets. In {FOLDS}-fold cross-validation, the thresholds were chosen "
        "anew in each training part."
    )


def _thresholds(finding: Finding) -> Table:
    rows = [
        (
            format_number(value),
            sentences.span(finding.intervals[at]) if at in finding.free else "fixed",
            percent(sum(row["mean_time"] for row in finding.ranges[: at + 1])),
        )
        for at, value in enumerate(finding.thresholds)
    ]
    note = (
        f"The score statistic is {finding.statistic:.2f}. In noise, the same search stays below "
        f"{finding.critical:.2f} in 95% of resamples. Span: where the threshold lies in the sets that the "
        "data cannot tell from the best."
    )
    header = (heading_with_unit("Threshold", finding.fitted), "95% span", "Mean time below")
    return Table(f"Thresholds for {finding.outcome}", header, rows, note, 2)


def _effects(finding: Finding) -> Table:
    rows = [
        (row["reference"], row["range"], f"{100 * row['step']:g}", *_estimate(row, finding.model))
        for row in finding.effects
    ]
    note = "The intervals allow for the search. The estimates do not, and tend to be too large."
    if any(row["step"] < STEP for row in finding.effects):
        note += " Where subjects differ by less than 10 points of time in a range, the step is smaller."
    if any(row["estimate"] is None for row in finding.effects):
        note += " A range predicts some events with certainty, so its effect has no finite estimate."
    elif any(row["low"] is None for row in finding.effects):
        note += " There is no interval, since the fit is exact or noise alone could make it so."
    header = ("From", "To", "Points of time", _EFFECTS[finding.model], "95% interval")
    return Table(f"Effect on {finding.outcome} of moving time between ranges", header, rows, note, 2)


def _estimate(row: Row, model: str) -> tuple[str, str]:
    def shown(name: str) -> str:
        value = row[name] * row["step"] / STEP
        if model != "linear":
            value = math.exp(value) if value < 700 else math.inf
        return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:z#.3g}"

    if row["estimate"] is None:
        return NONE, NONE
    return shown("estimate"), NONE if row["low"] is None else f"{shown('low')} to {shown('high')}"


def _scores(finding: Finding) -> Table:
    rows = [
        (sentences.name_of(row["set"]).removeprefix("the "), fixed(row["score"], 3))
        for row in finding.cross_validation
    ]
    note = (
        f"{FOLDS} folds, {counted(finding.repeats, 'repeat')}. Thresholds and models are fitted anew in each "
        f"training part.{' Every model has the covariates.' * bool(finding.covariates)}"
    )
    header = ("Model", finding.cross_validation[0]["measure"])
    return Table(f"Predicting {finding.outcome} for subjects left out", header, rows, note)
