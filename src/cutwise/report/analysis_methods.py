"""What a paper's methods section needs to say about a comparison's statistics."""

from cutwise.analysis.compare import Comparison
from cutwise.analysis.out_of_sample import FOLDS, MOST_REFITTED
from cutwise.fitting import Result
from cutwise.report import wording
from cutwise.report.wording import listed

_CLARKE = "Clarke KA (2007). Political Analysis 15(3):347-363. doi:10.1093/pan/mpm004."
_WASSERSTEIN = "Chen Y, Lin Z, Müller HG (2023). JASA. doi:10.1080/01621459.2021.1956937."


def sentences(comparison: Comparison) -> list[str]:
    parts = (_of_survey, _of_periods, _of_groups, _of_outcomes)
    return [sentence for part in parts for sentence in part(comparison)]


def references(comparison: Comparison) -> list[str]:
    if comparison.outcomes is None:
        return []
    return [_WASSERSTEIN] if comparison.correlations is None else [_CLARKE, _WASSERSTEIN]


def refitted_to(result: Result) -> str:
    """What follows a mention of each fold's thresholds, if some folds are too large to be used whole."""
    is_large = result.n_subjects * (FOLDS - 1) > MOST_REFITTED * FOLDS
    return f" (to at most {MOST_REFITTED:,} of its subjects, drawn at random)" * is_large


def _of_survey(comparison: Comparison) -> list[str]:
    if not comparison.result.survey_weights:
        return []
    return [
        "Standard errors of means and models are design-based, by linearisation, with subjects who lack a "
        "value kept in the design. Their intervals and tests have the design's degrees of freedom."
    ]


def _of_periods(comparison: Comparison) -> list[str]:
    if comparison.changes is None:
        return []
    found = [
        "Each period's change is the mean difference from the first among the subjects with both, with a 95% "
        "t interval over subjects."
    ]
    if comparison.groups is not None or comparison.outcomes is not None:
        found.append("For groups and outcomes, a subject's time in a range is the mean of its periods'.")
    return found


def _of_groups(comparison: Comparison) -> list[str]:
    if comparison.groups is None:
        return []
    test = "design-based " * bool(comparison.result.survey_weights) + "Kruskal-Wallis test"
    return [
        f"The groups{wording.by_column(comparison.group)} were compared one range at a time, by logistic "
        f"regression for each pair of groups, and by the {test} with Holm's adjustment."
    ]


def _of_outcomes(comparison: Comparison) -> list[str]:
    if comparison.outcomes is None:
        return []
    kinds = " or ".join(wording.model(kind) for kind in sorted(set(comparison.outcomes["model"])))
    adjusted = f", adjusted for {listed(comparison.covariates)}" * bool(comparison.covariates)
    found = [
        f"Outcomes were related to all ranges but the one with the most time by {kinds} regression on "
        f"complete cases{adjusted}.",
        "An effect is that of moving 10 percentage points of time, or a stated smaller step, from that "
        "reference range to another, with a 95% Wald interval.",
    ]
    if comparison.follow_up:
        times = listed(list(dict.fromkeys(comparison.follow_up.values())))
        found.append(f"Cox models took the follow-up from {times}, with Efron's method for ties.")
    if comparison.correlations is not None:
        which = "Uncensored outcomes" if comparison.follow_up else "Outcomes"
        found.append(f"{which} were also related to each range by Kendall's tau-b with Holm's adjustment.")
    if comparison.result.survey_weights:
        how = "The ranges were tested together by the adjusted Wald test"
    else:
        how = "Models were compared by AIC" + " and Clarke's test" * (comparison.correlations is not None)
    found.append(
        f"{how}, with Wasserstein regression (Chen, Lin and Müller) as the benchmark that uses the whole "
        "distribution."
    )
    if repeats := comparison.cv_repeats:
        of_clusters = " of whole clusters" * bool(comparison.result.clusters)
        found.append(
            f"Out-of-sample scores are from {FOLDS}-fold cross-validation{of_clusters}"
            f"{f', repeated {repeats} times' * (repeats > 1)} (seed {comparison.result.seed}), with the "
            f"thresholds fitted anew in each fold{refitted_to(comparison.result)} by a quicker search."
        )
    return found
