"""What a comparison found, in plain words, whichever thresholds win."""

from cutwise.analysis import effects
from cutwise.analysis.compare import Comparison
from cutwise.analysis.outcomes import CHOSEN, FRAGILE
from cutwise.analysis.threshold_sets import COVARIATES_ONLY, DATA_DRIVEN, MEAN, POOLED, WASSERSTEIN
from cutwise.report import wording
from cutwise.report.period_tables import interval
from cutwise.report.text_table import Row, rows_of
from cutwise.report.wording import counted, fixed, listed, p_is, percent, with_unit
from cutwise.runtime.phrases import some
from cutwise.signals.ranges import format_number, format_thresholds

PURPOSES = {"L1": "the shape of each subject's readings", "L2": "the differences between subjects"}

IN_SAMPLE = "All scores are in-sample, and so flatter what new subjects would show."

_MOST_IDS = 10
_LEVEL = 0.05
# Models within this much AIC of each other are usually held to have the same support.
_LIKE_AIC = 2
# Another draw of the folds moves the gap between two scores by about this much.
_LIKE_SCORE = 0.02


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


def about_design(comparison: Comparison) -> list[str]:
    result, sentences = comparison.result, []
    if result.survey_weights:
        parts = [
            f"{part} {name}"
            for part, name in (("strata", result.strata), ("clusters", result.clusters))
            if name
        ]
        errors = (
            f"allow for the {listed(parts)}" if parts else "allow for the weights, with no strata or clusters"
        )
        sentences.append(f"Subjects are weighted by {result.survey_weights}, and standard errors {errors}.")
    if comparison.period_means is not None and (
        comparison.groups is not None or comparison.outcomes is not None
    ):
        sentences.append("For groups and outcomes, each subject counts once, with the mean of its periods.")
    return [" ".join(sentences)] if sentences else []


def about_periods(comparison: Comparison) -> list[str]:
    if comparison.changes is None:
        return []
    changes = [row for row in rows_of(comparison.changes, set=DATA_DRIVEN) if row["p"] is not None]
    if not changes:
        return ["No change can be tested: too few subjects have both periods, or all change alike."]
    clearest = min(changes, key=lambda row: row["p"])
    # It is the pick of many, so its own p-value would overstate it.
    p = min(1.0, clearest["p"] * len(changes))
    first, later = (wording.period(clearest[name], comparison.result) for name in ("first", "period"))
    if p >= _LEVEL:
        return [
            f"No data-driven range changes from the first period ({first}) by more than chance would explain."
        ]
    return [
        f"The clearest change is in {with_unit(clearest['range'], comparison.result)}, from {first} to "
        f"{later}: {wording.points(clearest['change'], 1, '+')} points of time (95% interval "
        f"{interval(clearest)}, {counted(clearest['n'], 'subject')}; {p_is(p)} after allowing for "
        f"{counted(len(changes), 'comparison')})."
    ]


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
    if comparison.result.survey_weights and all(row["p_holm"] is None for row in tests):
        text += " The groups lie in too few clusters for a test."
    elif not any(row["p_holm"] is not None and row["p_holm"] < _LEVEL for row in tests):
        text += " No range differs between the groups by more than chance would explain."
    return [text]


def about_outcomes(comparison: Comparison) -> list[str]:
    return [
        " ".join(
            filter(None, (part(comparison, outcome) for part in (_about_outcome, _about_effect, _about_new)))
        )
        for outcome in rows_of(comparison.outcomes)
    ]


def about_scores(comparison: Comparison) -> list[str]:
    if comparison.cv_repeats:
        return ["Scores that are not marked as out of sample flatter what new subjects would show."]
    return [] if comparison.groups is None and comparison.outcomes is None else [IN_SAMPLE]


def about_unmatched(comparison: Comparison) -> list[str]:
    unmatched = {
        "readings but no row": comparison.unmatched_subjects,
        "a row but no readings": comparison.unmatched_rows,
    }
    return [f"Ids with {what}: {some(ids, _MOST_IDS)}" for what, ids in unmatched.items() if ids]


def _about_outcome(comparison: Comparison, outcome: Row) -> str:
    name = outcome["outcome"]
    models = {row["set"]: row for row in rows_of(comparison.models, outcome=name)}
    ours = models[DATA_DRIVEN]
    if ours["note"] == CHOSEN:
        return f"{name}: it chose the fixed thresholds, so their test against it is not valid here."
    if ours["note"] in ("perfect separation", "exact fit"):
        cause = "perfect separation" if outcome["event"] else "an exact fit"
        return f"{name}: the data-driven model predicts every subject ({cause}), so no test applies."
    if ours["p"] is None and ours["parameters"] == _parameters_without_ranges(models, outcome):
        return f"{name}: the data-driven ranges add no predictor, so there is nothing to test."
    if ours["p"] is None:
        return f"{name}: there are too few clusters or events to test the data-driven ranges together."
    if outcome["model"] == "cox":
        short = measure = "C"
        fits = {row["set"]: row["in_sample"] for row in rows_of(comparison.scores, outcome=name)}
    else:
        short, measure = "R²", "McFadden's R²" if outcome["event"] else "R²"
        fits = {key: row["r2"] for key, row in models.items()}
    figures, beyond = f"{measure} {fixed(fits[DATA_DRIVEN], 3)}", ""
    if COVARIATES_ONLY in models:
        figures += f" against {fixed(fits[COVARIATES_ONLY], 3)} without them"
        beyond = f" beyond {listed(comparison.covariates)}"
    link = "are related to it" if ours["p"] < _LEVEL else "show no clear relation to it"
    if ours["p"] < _LEVEL and ours["note"] == FRAGILE:
        return (
            f"{name}: the data-driven ranges seem related to it{beyond} ({figures}, {p_is(ours['p'])}, n = "
            f"{outcome['n']:,}), but {FRAGILE}."
        )
    text = (
        f"{name}: the data-driven ranges {link}{beyond} ({figures}, {p_is(ours['p'])}, n = {outcome['n']:,})."
    )
    rivals = [
        row
        for key, row in models.items()
        if key not in (DATA_DRIVEN, WASSERSTEIN, COVARIATES_ONLY) and row["note"] != CHOSEN
    ]
    if rivals and all(row["p"] is not None and row["p"] >= _LEVEL for row in (ours, *rivals)):
        return f"{text} Nor do those of any other set."
    if ours["aic"] is None or not rivals:
        return text
    verdicts = [
        f"{_verdict(row)} {_called(row['set'])} ({short} {fixed(fits[row['set']], 3)})" for row in rivals
    ]
    return f"{text} By AIC they fit {listed(verdicts)}."


def _parameters_without_ranges(models: dict[str, Row], outcome: Row) -> int:
    return int(
        models[COVARIATES_ONLY]["parameters"] if COVARIATES_ONLY in models else outcome["model"] != "cox"
    )


def _about_effect(comparison: Comparison, outcome: Row) -> str:
    """Only where the ranges together are related to the outcome, since the pick of several flatters."""
    (ours,) = rows_of(comparison.models, outcome=outcome["outcome"], set=DATA_DRIVEN)
    found = effects.shown(comparison, outcome["outcome"])
    clear = [
        each
        for each in found
        if each.set == DATA_DRIVEN and each.p is not None and each.p < _LEVEL and not each.rests_on_few
    ]
    if ours["p"] is None or ours["p"] >= _LEVEL or ours["note"] in (CHOSEN, FRAGILE) or not clear:
        return ""
    best, name = min(clear, key=lambda each: each.p or 0), effects.NAMES[outcome["model"]]
    value, span = wording.effect(best.value, best.low, best.high, is_ratio=outcome["model"] != "linear")
    step = f"{wording.step(best.step)} point{'s' * (best.step != 0.01)}"
    return (
        f"The clearest effect: moving {step} of time from {best.reference} to "
        f"{with_unit(best.range, comparison.result)} goes with {'an' if name[0] == 'o' else 'a'} {name} of "
        f"{value} (95% interval {span})."
    )


def _about_new(comparison: Comparison, outcome: Row) -> str:
    rows = rows_of(comparison.scores, outcome=outcome["outcome"])
    scores = {row["set"]: row["out_of_sample"] for row in rows if row["out_of_sample"] is not None}
    if DATA_DRIVEN not in scores:
        return ""
    ours = scores[DATA_DRIVEN]
    rivals = [
        f"{fixed(scores[name], 3)} for {_called(name)}"
        for name in (comparison.reference, MEAN, COVARIATES_ONLY)
        if name is not None and name in scores
    ]
    text = f"Out of sample, {rows[0]['measure']} is {fixed(ours, 3)} for the data-driven ranges"
    text += f", against {listed(rivals)}" * bool(rivals)
    chance = 0 if outcome["model"] == "linear" else 0.5
    if ours < chance + _LIKE_SCORE:
        return f"{text}: they do not predict it in new subjects."
    for name in (COVARIATES_ONLY, MEAN):
        if name in scores and ours < scores[name] + _LIKE_SCORE:
            return f"{text}: they have no clear lead over {_called(name)}."
    return f"{text}."


def _verdict(rival: Row) -> str:
    # A rival with no AIC fits exactly.
    if rival["delta_aic"] is None or rival["delta_aic"] < -_LIKE_AIC:
        return "worse than"
    return "better than" if rival["delta_aic"] > _LIKE_AIC else "about as well as"


def _called(name: str) -> str:
    if name in ("consensus", "consensus2", "troiano"):
        return wording.published(name)
    plain = {POOLED: POOLED, MEAN: "the plain mean", COVARIATES_ONLY: "the covariates alone"}
    return plain.get(name, f"the set {name!r}")


def _auc(row: Row) -> float:
    return float(row["auc"])
