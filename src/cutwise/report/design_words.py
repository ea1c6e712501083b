"""Who and what was analysed: the wear rule, the window, the periods, the weights and those excluded."""

from cutwise.cohort import Cohort, design_of
from cutwise.report.flow import Flow
from cutwise.report.wording import counted, listed


def facts(cohort: Cohort, flow: Flow) -> list[tuple[str, str]]:
    """For the top of the page. What was not used is stated too, since a reader would otherwise assume it."""
    design = design_of(cohort)
    subjects = f"{flow.analysed:,} analysed, none excluded"
    if flow.excluded:
        subjects = f"{flow.analysed:,} analysed of {flow.found:,}; {flow.excluded:,} excluded"
    weights = [f"subjects by {design.survey.weights_column}"] if design.survey else []
    weights += ["readings by their sampling interval"] * design.time_weighted
    return [
        ("Subjects", subjects),
        ("Readings", f"{cohort.n_readings:,}"),
        ("Wear rule", design.wear or "none"),
        ("Window", design.hours or "the whole day"),
        *([("Periods", f"{len(cohort):,}, by {design.by}")] if design.by else []),
        ("Weights", listed(weights) or "none"),
    ]


def of_subjects(cohort: Cohort, flow: Flow) -> list[str]:
    """The sentences that open the methods."""
    design = design_of(cohort)
    found = [f"The wear rule was: {design.wear}." if design.wear else "No wear rule was applied."]
    if design.hours:
        judged = ", after wear was judged on the whole recording" * bool(design.wear)
        found.append(f"Only readings in the window {design.hours} of the wearer's day were kept{judged}.")
    else:
        found.append("Readings from the whole day were used.")
    if not flow.excluded:
        return [*found, "No subject was excluded."]
    reasons = listed([f"{count:,} {reason}" for reason, count in flow.reasons])
    if len(flow.reasons) == 1:
        return [*found, f"Of {counted(flow.found, 'subject')}, we excluded {reasons}."]
    return [*found, f"Of {counted(flow.found, 'subject')}, we excluded {flow.excluded:,}: {reasons}."]


def of_weights(cohort: Cohort) -> list[str]:
    design, found = design_of(cohort), []
    if design.by:
        found.append(
            f"Recordings were split by {design.by} into {counted(len(cohort), 'period')}, each with a "
            "quantile function of its own, and a subject's periods shared its weight equally."
        )
    if design.time_weighted:
        found.append("Each reading was weighted by the sampling interval in force when it was taken.")
    if not (survey := design.survey):
        return [*found, "All subjects had the same weight."]
    columns = {"strata": survey.strata_column, "clusters": survey.clusters_column}
    parts = listed([f"{part} {name}" for part, name in columns.items() if name])
    return [
        *found,
        f"In the loss, the means and the models, subjects had the survey weights {survey.weights_column}"
        f"{parts and f', with {parts}'}.",
    ]
