"""What a finding does and does not show, in words. The command, the report and a notebook share them."""

from cutwise.analysis.supervise.finding import Finding
from cutwise.analysis.supervise.validation import MEAN, SUPERVISED, UNSUPERVISED
from cutwise.analysis.threshold_sets import COVARIATES_ONLY
from cutwise.signals.ranges import format_number, format_thresholds
from cutwise.signals.units import unit_label

LEVEL = 0.05
# Thresholds are barely located if this share of the sets is kept, or a span holds this share of the time.
_VAGUE = 0.25
# A lead in R², AUC or C that another split of the subjects could undo.
_SLIGHT = 0.02
_NAMES = {
    SUPERVISED: "the supervised thresholds",
    UNSUPERVISED: "the unsupervised (L1) thresholds",
    MEAN: "the plain mean",
    COVARIATES_ONLY: "the covariates alone",
    "troiano": "the Troiano cut points",
}


def summary(finding: Finding, tests: int) -> list[str]:
    """`tests` is the number of outcomes that the p-value was adjusted for."""
    return [about_evidence(finding, tests), about_place(finding), about_prediction(finding)]


def format_p(p: float) -> str:
    return f"{p:.3g}"


def span(interval: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(map(format_number, interval)))


def about_evidence(finding: Finding, tests: int) -> str:
    given = list(finding.covariates)
    if fixed := finding.fitted.fixed:
        given.append(f"the ranges at {format_thresholds(fixed)}")
    relation = f"time in ranges is related to {finding.outcome}" + f", given {', '.join(given)}" * bool(given)
    test = f"p = {format_p(finding.p)}, allowing for the search"
    if tests > 1:
        test += f"; {format_p(finding.p_holm)} after Holm's adjustment for {tests} outcomes"
    if finding.p_holm > LEVEL:
        return f"There is no clear evidence that {relation} ({test}), so these thresholds may be noise."
    text = f"There is evidence that {relation} ({test})."
    if all(row["low"] is not None and row["low"] <= 0 <= row["high"] for row in finding.effects):
        text += (
            " That is evidence of some relation, not of its size or direction at any one threshold: "
            "every interval includes no effect."
        )
    return text


def about_place(finding: Finding) -> str:
    free, result = finding.free, finding.fitted
    unit = f" {unit_label(result.unit, result.epoch_seconds)}".rstrip()
    values = format_thresholds([finding.thresholds[at] for at in free]) + unit
    spans = ", ".join(span(finding.intervals[at]) for at in free)
    noun, verb, lying = ("threshold", "is", "it") if len(free) == 1 else ("thresholds", "are", "they")
    best = f"The best {'free ' * bool(result.fixed)}{noun}"
    share = finding.sets_kept / finding.sets
    kept = f"{finding.sets_kept:,} of the {finding.sets:,} allowed choices fit about as well"
    if finding.sets == 1:
        text = f"{best}, {values}, {verb} the only allowed choice."
    elif share == 1:
        text = (
            f"{best}, {values}, {verb} not located: the data cannot tell any of the {finding.sets:,} allowed "
            f"choices ({spans}) from the best."
        )
    elif share >= _VAGUE or finding.widest_span >= _VAGUE:
        text = f"{best}, {values}, {verb} barely located: {kept}, and {lying} could lie at {spans}."
    else:
        text = f"{best} {verb} {values}, and could lie at {spans}: {kept}."
    if at_edge := [value for value, flag in zip(finding.thresholds, finding.at_edge, strict=True) if flag]:
        text += (
            f" At {format_thresholds(at_edge)} the search met the limit of {100 * finding.min_share:g}% of "
            "the time in a range, so that limit may have set the value."
        )
    return text


def about_prediction(finding: Finding) -> str:
    rows = finding.cross_validation
    measure, scores = (
        rows[0]["measure"],
        {row["set"]: row["score"] for row in rows if row["score"] is not None},
    )
    if SUPERVISED not in scores:
        return "There are too few subjects or events to score the thresholds by cross-validation."
    ours = scores.pop(SUPERVISED)
    rival = max(scores, key=lambda name: scores[name])
    opening, best = "On subjects left out,", max(ours, scores[rival])
    if ours > scores[rival]:
        text = (
            f"{opening} {name_of(SUPERVISED)} did best ({measure} {ours:z.3f}), ahead of {name_of(rival)} "
            f"({scores[rival]:z.3f}){_slightly(ours - scores[rival])}."
        )
    else:
        text = f"{opening} {name_of(rival)} did best ({measure} {best:z.3f}). The supervised thresholds "
        if ours > scores[MEAN]:
            text += f"({ours:z.3f}) were ahead of the plain mean ({scores[MEAN]:z.3f})"
            text += f"{_slightly(ours - scores[MEAN])}."
        else:
            mean = "it" if rival == MEAN else f"the plain mean ({scores[MEAN]:z.3f})"
            text += f"({ours:z.3f}) did not beat {mean}."
    if best <= (0 if finding.model == "linear" else 0.5):
        text += " None did better than chance."
    return text


def _slightly(lead: float) -> str:
    return ", but only slightly" * (lead < _SLIGHT)


def name_of(rival: str) -> str:
    return _NAMES.get(rival, "the consensus thresholds")
