"""Thresholds chosen for an outcome, as tables and a paragraph of methods, for the terminal and the page."""

import math

from cutwise.analysis.effects import NAMES, STEP
from cutwise.analysis.out_of_sample import FOLDS
from cutwise.analysis.supervise import Supervision, sentences
from cutwise.analysis.supervise.finding import Finding, Row
from cutwise.report import wording
from cutwise.report.tables import Table
from cutwise.report.wording import counted, fixed, heading_with_unit, percent
from cutwise.signals.ranges import format_number, format_thresholds


def heading(finding: Finding) -> str:
    text = f"{finding.outcome}: {wording.model(finding.model)} model of {finding.n_subjects:,} subjects"
    if finding.event is not None:
        text += f", {finding.events:,} with the event ({finding.event})"
    return text + f", followed for {finding.follow_up}" * bool(finding.follow_up)


def headline(found: Supervision, finding: Finding) -> str:
    """For the top of the page, among findings about thresholds that saw no outcome."""
    return f"With thresholds chosen for {finding.outcome}: {' '.join(findings(found, finding))}"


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
        (
            row["reference"],
            row["range"],
            wording.step(row["step"]),
            *_estimate(row, finding.model != "linear"),
        )
        for row in finding.effects
    ]
    note = "The intervals allow for the search. The estimates do not, and tend to be too large."
    if any(row["step"] < STEP for row in finding.effects):
        note += " Where subjects differ by less than 10 points of time in a range, the step is smaller."
    if any(row["estimate"] is None for row in finding.effects):
        note += " A range predicts some events with certainty, so its effect has no finite estimate."
    elif any(row["low"] is None for row in finding.effects):
        note += " There is no interval, since the fit is exact or noise alone could make it so."
    header = ("From", "To", "Points of time", NAMES[finding.model].capitalize(), "95% interval")
    return Table(f"How {finding.outcome} changes with time moved between ranges", header, rows, note, 2)


def _estimate(row: Row, is_ratio: bool) -> tuple[str, str]:
    def scaled(name: str) -> float | None:
        if row[name] is None:
            return None
        value: float = row[name] * row["step"] / STEP
        return math.exp(min(value, 700)) if is_ratio else value

    return wording.effect(scaled("estimate"), scaled("low"), scaled("high"), is_ratio=is_ratio)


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
