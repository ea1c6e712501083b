"""The paragraphs that a paper's methods section needs, for the analyses that were made."""

from cutwise._version import __version__
from cutwise.report import analysis_methods, design_words, stability
from cutwise.report.contents import Contents
from cutwise.report.flow import Flow
from cutwise.report.wording import counted, with_unit
from cutwise.signals.ranges import format_thresholds

_METHOD = (
    "Park J, Kok N, Gaynanova I. Beyond fixed thresholds: optimizing summaries of wearable device data via "
    "piecewise linearization of quantile functions. arXiv:2501.11777."
)
_PUBLISHED = {
    "consensus": "Battelino T et al. (2019). Diabetes Care 42(8):1593-1603. doi:10.2337/dci19-0028.",
    "troiano": "Troiano RP et al. (2008). Med Sci Sports Exerc 40(1):181-188.",
}
_RAO_AND_WU = "Rao JNK, Wu CFJ (1988). JASA 83(401):231-241."


def paragraphs(contents: Contents, flow: Flow) -> list[str]:
    """On the subjects and their thresholds, and on any further analyses."""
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
        *design_words.of_subjects(contents.cohort, flow),
        f"We chose {counted(result.k, 'threshold')}{kept} for {counted(result.n_subjects, 'subject')} "
        f"({counted(result.n_readings, 'reading')}) by the method of Park, Kok and Gaynanova, using "
        f"cutwise {__version__}, an independent implementation.",
        f"The criterion was the {result.loss_name} loss: {aim}.",
        *design_words.of_weights(contents.cohort),
        f"Quantile functions were compared at {result.grid + 2:,} equally spaced levels.",
        "The minimum of the loss is proved over all observed values."
        if result.optimal
        else "The thresholds are the best that the search found, and are not proved optimal.",
        "Each threshold is the first value of the range above it, and time in a range is the share of a "
        f"subject's {'recorded time that falls' if result.time_weighted else 'readings that fall'} in it.",
    ]
    if result.loss_se is not None:
        sentences.append("The loss was estimated from the pairs within random blocks of subjects.")
    if contents.bootstrap:
        sentences += stability.methods(contents.bootstrap)
    return [" ".join(part) for part in (sentences, analysis_methods.sentences(comparison)) if part]


def references(contents: Contents) -> list[str]:
    comparison = contents.comparison
    of_intervals = [_RAO_AND_WU] * bool(contents.bootstrap and contents.result.survey_weights)
    published = [text for name, text in _PUBLISHED.items() if (comparison.reference or "").startswith(name)]
    return [_METHOD, *published, *of_intervals, *analysis_methods.references(comparison)]
