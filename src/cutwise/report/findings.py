"""What a comparison found, in plain words, whichever thresholds win."""

from cutwise.analysis.compare import Comparison
from cutwise.analysis.threshold_sets import COVARIATES_ONLY, DATA_DRIVEN, POOLED, WASSERSTEIN
from cutwise.report import wording
from cutwise.report.tables import Row, rows_of
from cutwise.report.wording import counted, listed, p_is, percent, with_unit
from cutwise.runtime.phrases import some
from cutwise.signals.ranges import format_number, format_thresholds

PURPOSES = {"L1": "the shape of each subject's readings", "L2": "the differences between subjects"}

IN_SAMPLE = "All scores are in-sample, and so flatter what new subjects would show."

_MOST_IDS = 10
_LEVEL = 0.05
# Models within this much AIC of each other are usually held to have the same support.
_LIKE_AIC = 2


def about_thresholds(comparison: Comparison) -> str:
    result = comparison.result
    subjects = f"For {'this' if result.n_subjects == 1 else 'these'} {counted(result.n_subjects, 'subject')}"
    values = with_unit(listed([format_number(value) for value in result.thresholds]), result)
    if not result.k:
        text = f"{subjects}, no threshold was asked for."
    elif result.k == len(result.fixed):
        text = f"{subjects}, all thresholds were fixed beforehand, at {values}."
    else:
        kept = f", with {format_thresholds(result.fixed)} fixed beforehand" if result.fixed else ""
        best = "best" if result.optimal else "best among the cuts that were tried"
        text = f"{subjects}, cutting at {values} keeps {PURPOSES[result.loss_name]} {best}{kept}."
    for row in rows_of(comparison.sets, set=comparison.reference):
        theirs = f"{wording.published(row['set'])} ({format_thresholds(row['thresholds'])})"
        if row["k"] != result.k:
            theirs += f", which are {row['k']} in number and not {result.k}"
        if row["reduction"] is None:
            text += f" Nothing is lost by {theirs}."
        elif row["reduction"] == 0:
            text += f" By the {result.loss_name} loss, that loses as much as {theirs}."
        else:
            change = f"{percent(abs(row['reduction']))} {'less' if row['reduction'] > 0 else 'more'}"
            text += f" By the {result.loss_name} loss, that loses {change} than {theirs}."
    return text


def about_groups(comparison: Comparison) -> list[str]:
    if comparison.groups is None:
        return []
    groups, tests = comparison.groups["group"].to_list(), rows_of(comparison.differences)
    best = {name: max(rows_of(comparison.differences, set=name), key=_auc) for name in comparison.thresholds}
    aim = (
        f"tells {groups[0]} from {groups[1]}" if len(groups) == 2 else f"tells the {len(groups)} groups apart"
    )
    measure = "AUC" if len(groups) == 2 else "mean AUC over pairs of groups"
    ours = best.pop(DATA_DRIVEN)
    text = (
        f"The data-driven range that best {aim} is {with_unit(ours['range'], comparison.result)} "
        f"({measure} {ours['auc']:.3f})."
    )
    if best:
        others = [f"{row['auc']:.3f} for {_called(name)} ({row['range']})" for name, row in best.items()]
        text += f" The best range of the other sets reaches {listed(others)}."
    if not any(row["p_holm"] is not None and row["p_holm"] < _LEVEL for row in tests):
        text += " No range differs between the groups by more than chance would explain."
    return [text]


def about_outcomes(comparison: Comparison) -> list[str]:
    return [_about_outcome(comparison, outcome) for outcome in rows_of(comparison.outcomes)]


def about_unmatched(comparison: Comparison) -> list[str]:
    unmatched = {
        "readings but no row": comparison.unmatched_subjects,
        "a row but no readings": comparison.unmatched_rows,
    }
    return [f"Ids with {what}: {some(ids, _MOST_IDS)}" for what, ids in unmatched.items() if ids]


def _about_outcome(comparison: Comparison, outcome: Row) -> str:
    models = {row["set"]: row for row in rows_of(comparison.models, outcome=outcome["outcome"])}
    ours, name = models[DATA_DRIVEN], outcome["outcome"]
    if ours["aic"] is None:
        cause = "perfect separation" if outcome["event"] else "an exact fit"
        return f"{name}: the data-driven model predicts every subject ({cause}), so no test applies."
    if ours["p"] is None:
        return f"{name}: the data-driven ranges add no predictor, so there is nothing to test."
    r2 = "McFadden's R²" if outcome["event"] else "R²"
    figures, beyond = f"{r2} {ours['r2']:.3f}", ""
    if COVARIATES_ONLY in models:
        figures += f" against {models[COVARIATES_ONLY]['r2']:.3f} without them"
        beyond = f" beyond {listed(comparison.covariates)}"
    link = "are related to it" if ours["p"] < _LEVEL else "show no clear relation to it"
    text = (
        f"{name}: the data-driven ranges {link}{beyond} ({figures}, {p_is(ours['p'])}, n = {outcome['n']:,})."
    )
    rivals = [row for key, row in models.items() if key not in (DATA_DRIVEN, WASSERSTEIN, COVARIATES_ONLY)]
    if rivals and all(row["p"] is not None and row["p"] >= _LEVEL for row in (ours, *rivals)):
        return f"{text} Nor do those of any other set."
    verdicts = [f"{_verdict(row)} {_called(row['set'])} (R² {row['r2']:.3f})" for row in rivals]
    return f"{text} By AIC they fit {listed(verdicts)}." if verdicts else text


def _verdict(rival: Row) -> str:
    # A rival with no AIC fits exactly.
    if rival["delta_aic"] is None or rival["delta_aic"] < -_LIKE_AIC:
        return "worse than"
    return "better than" if rival["delta_aic"] > _LIKE_AIC else "about as well as"


def _called(name: str) -> str:
    if name in ("consensus", "consensus2", "troiano"):
        return wording.published(name)
    return name if name == POOLED else f"the set {name!r}"


def _auc(row: Row) -> float:
    return float(row["auc"])
