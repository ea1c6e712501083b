"""The paragraph that a paper's methods section needs, for the analyses that were made."""

from cutwise._version import __version__
from cutwise.analysis.compare import Comparison
from cutwise.report import stability
from cutwise.report.contents import Contents
from cutwise.report.wording import counted, listed, with_unit
from cutwise.resampling import unseen
from cutwise.signals.ranges import format_thresholds

_METHOD = (
    "Park J, Kok N, Gaynanova I. Beyond fixed thresholds: optimizing summaries of wearable device data via "
    "piecewise linearization of quantile functions. arXiv:2501.11777."
)
_PUBLISHED = {
    "consensus": "Battelino T et al. (2019). Diabetes Care 42(8):1593-1603. doi:10.2337/dci19-0028.",
    "troiano": "Troiano RP et al. (2008). Med Sci Sports Exerc 40(1):181-188.",
}
_OF_OUTCOMES = (
    "Clarke KA (2007). Political Analysis 15(3):347-363. doi:10.1093/pan/mpm004.",
    "Chen Y, Lin Z, Müller HG (2023). JASA. doi:10.1080/01621459.2021.1956937.",
)


def paragraph(contents: Contents) -> str:
    result, comparison = contents.result, contents.comparison
    distance = f"{result.p:g}-Wasserstein distance"
    aim = {
        "L1": f"the mean over subjects of the {distance}, raised to the power {result.p:g}, between each "
        "quantile function and its piecewise linearisation at the thresholds",
        "L2": f"the mean over pairs of subjects of the squared change in their {distance} when the quantile "
        "functions are linearised piecewise at the thresholds",
    }[result.loss_name]
    kept = f", with {with_unit(format_thresholds(result.fixed), result)} held fixed," * bool(result.fixed)
    sentences = [
        f"We chose {counted(result.k, 'threshold')}{kept} for {counted(result.n_subjects, 'subject')} "
        f"({counted(result.n_readings, 'reading')}) by the method of Park, Kok and Gaynanova, using "
        f"cutwise {__version__}, an independent implementation.",
        f"The criterion was the {result.loss_name} loss: {aim}.",
        f"Quantile functions were compared at {result.grid + 2:,} equally spaced levels.",
        "Its minimum is proved over all observed values."
        if result.optimal
        else "The thresholds are the best that the search found, and are not proved optimal.",
        "Each threshold is the first value of the range above it, and time in a range is the share of a "
        "subject's readings that fall in it.",
    ]
    if result.loss_se is not None:
        sentences.append("The loss was estimated from the pairs within random blocks of subjects.")
    if spread := contents.bootstrap:
        sentences.append(
            f"The {stability.level(spread)} intervals are expanded percentile intervals from "
            f"{len(spread.samples):,} bootstrap resamples of the subjects (seed {result.seed})."
        )
        if unseen.applies(result.loss_name, result.n_subjects):
            sentences.append(
                "They were widened to hold any thresholds whose loss is so close to the lowest that extreme "
                "subjects, absent by chance, could make them the best."
            )
    return " ".join([*sentences, *_of_groups(comparison), *_of_outcomes(comparison)])


def references(comparison: Comparison) -> list[str]:
    published = [text for name, text in _PUBLISHED.items() if (comparison.reference or "").startswith(name)]
    return [_METHOD, *published, *(() if comparison.outcomes is None else _OF_OUTCOMES)]


def _of_groups(comparison: Comparison) -> list[str]:
    if comparison.groups is None:
        return []
    return [
        f"Groups of {comparison.group} were compared one range at a time, by logistic regression for each "
        "pair of groups, and by the Kruskal-Wallis test with Holm's adjustment."
    ]


def _of_outcomes(comparison: Comparison) -> list[str]:
    if comparison.outcomes is None:
        return []
    kinds = " or ".join(sorted(set(comparison.outcomes["model"])))
    adjusted = f", adjusted for {listed(comparison.covariates)}" * bool(comparison.covariates)
    return [
        "Outcomes were related to each range by Kendall's tau-b with Holm's adjustment, and to all ranges "
        f"but the top one by {kinds} regression on complete cases{adjusted}.",
        "Models were compared by AIC and Clarke's test, with Wasserstein regression (Chen, Lin and Müller) "
        "as the benchmark that uses the whole distribution.",
    ]
