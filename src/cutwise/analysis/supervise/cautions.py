"""Notices about data on which the search or its test is less to be trusted."""

import numpy as np

from cutwise.analysis.supervise.question import Question
from cutwise.analysis.supervise.search import Search
from cutwise.cohort import tally_of
from cutwise.errors import notify

_SUBJECTS_PER_PREDICTOR = 10
_SKEWED = 1.0
# A recording is short below this share of the median one's readings.
_SHORT = 0.1


def give_notices(question: Question, found: Search) -> None:
    name, response, candidates = question.outcome.name, question.response, found.candidates
    if len(candidates.cuts) < candidates.observed:
        notify(
            f"There are too many values to try them all for {name}. The search takes "
            f"{len(candidates.cuts):,} of {candidates.observed:,}, evenly spaced in mean time, and is exact "
            "among those."
        )
    sizes = tally_of(question.cohort).sizes
    if count := int((sizes < _SHORT * np.median(sizes)).sum()):
        notify(
            f"{count:,} subject(s) with {name} have less than a tenth of the usual number of readings. Their "
            "shares are mostly noise, and can steer the search. Leave them out with --min-days or "
            "--min-hours."
        )
    events = int(response.values.sum())
    informative, who = {
        "linear": (len(response), "subject(s)"),
        "logistic": (min(events, len(response) - events), "subject(s) in the smaller class"),
        "cox": (events, "event(s)"),
    }[response.kind]
    predictors = found.scores.base.shape[1] - 1 + question.free
    if informative < _SUBJECTS_PER_PREDICTOR * predictors:
        notify(
            f"The model of {name} has {predictors} predictor(s) for {informative} {who}, so the test has "
            "little power and the effects are unstable."
        )
    if found.is_linear and abs(skew := float(np.mean(found.scores.residuals**3))) > _SKEWED:
        can_log = skew > 0 and response.values.min() > 0 and name == question.outcome.column
        notify(
            f"The residuals of {name} are skewed (skewness {skew:.1f}). If their spread also differs between "
            "subjects, other than with the level of their readings, p can be too small. "
            + (f"Try --log {name}." if can_log else "Consider transforming it.")
        )
