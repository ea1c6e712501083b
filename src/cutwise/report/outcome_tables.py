"""The tables about one outcome."""

from cutwise.analysis import effects
from cutwise.analysis.compare import Comparison
from cutwise.analysis.out_of_sample import FOLDS
from cutwise.analysis.outcomes import CHOSEN
from cutwise.report import wording
from cutwise.report.analysis_methods import refitted_to
from cutwise.report.text_table import Row, Table, range_header, rows_of, without_repeats
from cutwise.report.wording import NONE, fixed, p_value

_MEASURES = {
    "linear": "Out of sample, R² is against the mean of the other folds, and below zero if that does better.",
    "logistic": "AUC: the chance that a subject with the event gets a higher risk than one without; 0.5 is "
    "chance.",
    "cox": "Harrell's C: the chance that the earlier event of a pair gets the higher risk; 0.5 is chance.",
}


def of_outcome(comparison: Comparison, outcome: Row) -> list[Table]:
    tables = [_effects(comparison, outcome), _models(comparison, outcome), _scores(comparison, outcome)]
    return [table for table in (*tables, _correlations(comparison, outcome)) if table.rows]


def _effects(comparison: Comparison, outcome: Row) -> Table:
    kind, found = outcome["model"], effects.shown(comparison, outcome["outcome"])
    rows = [
        (
            each.set,
            each.range + "**" * each.rests_on_few,
            each.reference,
            "*" * (each.step < effects.STEP) + wording.step(each.step),
            *wording.effect(each.value, each.low, each.high, is_ratio=kind != "linear"),
            p_value(each.p),
        )
        for each in found
    ]
    note = (
        "What goes with moving a step of time, in percentage points, from the reference range to this one, "
        f"with the other ranges{' and the covariates' * bool(comparison.covariates)} held as they are. It is "
        "an association, and need not be what a change would cause. p is not adjusted for multiple tests."
    )
    if outcome["event"] is not None:
        note += f" The event is {outcome['event']!r}."
    if comparison.result.survey_weights:
        note += " Intervals and p follow the survey's design."
    if chosen := [row["set"] for row in rows_of(comparison.models, outcome=outcome["outcome"], note=CHOSEN)]:
        note += f" Chosen for this outcome, so that the intervals are too good: {wording.listed(chosen)}."
    if any(each.step < effects.STEP for each in found):
        note += " * A smaller step, since subjects differ so little here that 10 points lie outside the data."
    if any(each.rests_on_few for each in found):
        note += f" ** It rests on fewer than {effects.FEW_SUBJECTS} subjects: do not trust its interval."
    if any(each.value is None for each in found):
        note += (
            " A range has no estimate if its time does not vary by itself, or predicts events with certainty."
        )
    name = effects.NAMES[kind]
    header = (*range_header(comparison), "Reference", "Step", name.capitalize(), "95% interval", "p")
    return Table(
        f"{outcome['outcome']}: {name} for more time in a range", header, without_repeats(rows), note, 3
    )


def _models(comparison: Comparison, outcome: Row) -> Table:
    kind, models = outcome["model"], rows_of(comparison.models, outcome=outcome["outcome"])
    is_weighted = bool(comparison.result.survey_weights)
    columns = {
        "Predictors": [row["set"] + "*" * bool(row["note"]) for row in models],
        "df": [str(row["parameters"] - (kind != "cox")) for row in models],
    }
    if kind != "cox":
        columns["R²"] = [fixed(row["r2"], 3) for row in models]
    columns["F" if kind == "linear" or is_weighted else "Chi²"] = [
        fixed(row["statistic"], 2) for row in models
    ]
    columns["p"] = [p_value(row["p"]) for row in models]
    note = _subjects(comparison, outcome)
    if comparison.covariates:
        note += f" All models include {wording.listed(comparison.covariates)}; p tests what the readings add."
    if is_weighted:
        note += " F and p: the design-based Wald test."
    else:
        columns["ΔAIC"] = [fixed(row["delta_aic"], 1, "+") for row in models]
        note += (
            " ΔAIC is the row's AIC less the data-driven one, so a positive number favours the data-driven "
            "thresholds."
        )
    if not is_weighted and kind != "cox":
        columns["Clarke"] = [_clarke(row) for row in models]
        columns["Clarke p"] = [p_value(row["clarke_p"]) for row in models]
        note += (
            " Clarke: the subjects that those fit better, against those that the row fits better, after a "
            "penalty for the model with more df."
        )
    if remarks := [f"{row['set']}: {row['note']}" for row in models if row["note"]]:
        note += f" * {'; '.join(remarks)}."
    title = f"{outcome['outcome']}: {wording.model(kind)} models on all ranges"
    return Table(title, tuple(columns), list(zip(*columns.values(), strict=True)), note)


def _subjects(comparison: Comparison, outcome: Row) -> str:
    if outcome["model"] == "linear":
        return f"{outcome['n']:,} subjects, with values from {outcome['min']:.4g} to {outcome['max']:.4g}."
    text = f"{outcome['n']:,} subjects, of whom {outcome['events']:,} have {outcome['event']!r}."
    if outcome["model"] == "logistic":
        return f"{text} R² is McFadden's."
    follow_up = comparison.follow_up[outcome["outcome"]]
    return f"{text} Their follow-up, {follow_up}, runs from {outcome['min']:.4g} to {outcome['max']:.4g}."


def _clarke(row: Row) -> str:
    return (
        NONE if row["clarke_p"] is None else f"{row['clarke_for_data_driven']:,} : {row['clarke_for_set']:,}"
    )


def _scores(comparison: Comparison, outcome: Row) -> Table:
    scores = rows_of(comparison.scores, outcome=outcome["outcome"])
    shown = {"in_sample": "In sample"} | ({"out_of_sample": "Out of sample"} if comparison.cv_repeats else {})
    rows = [(row["set"], *(fixed(row[name], 3) for name in shown)) for row in scores]
    note = "The plain mean is each subject's mean reading, with no thresholds."
    if comparison.cv_repeats:
        repeated = f", repeated {comparison.cv_repeats} times" * (comparison.cv_repeats > 1)
        note += (
            f" Out of sample: {FOLDS}-fold cross-validation{repeated}, with models and thresholds refitted "
            f"in each fold{refitted_to(comparison.result)}"
            f"{', and clusters kept whole' * bool(comparison.result.clusters)}."
        )
        if any(row["out_of_sample"] is None for row in scores):
            note += " A set has no such score if this outcome chose it, or if a fold is too small for it."
    if comparison.cv_repeats or outcome["model"] != "linear":
        note += f" {_MEASURES[outcome['model']]}"
    title = f"{outcome['outcome']}: how well each model predicts, by {scores[0]['measure']}"
    return Table(title, ("Predictors", *shown.values()), rows, note)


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
    header = (*range_header(comparison), "Tau-b", "p", "p (Holm)")
    return Table(
        f"{outcome['outcome']}: Kendall's tau with each range", header, without_repeats(rows), note, 2
    )
