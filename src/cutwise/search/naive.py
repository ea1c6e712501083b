"""The paper's naive thresholds: equally spaced quantiles of all the readings together."""

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.search.problem import Found, Problem
from cutwise.signals.ranges import format_number


def search(problem: Problem) -> Found:
    tally, k = problem.tally, problem.k
    cuts = tally.cuts(tally.pooled_quantiles(np.arange(1, k + 1) / (k + 1)))
    if len(tied := cuts[1:][np.diff(cuts) == 0]):
        share = tally.pooled_weights[tied[0]] / tally.pooled_weights.sum()
        raise CutwiseError(
            f"The {k} pooled quantiles are not distinct, because {share:.0%} of the readings are "
            f"{format_number(tally.support[tied[0]])}. Use a smaller k or the default method; for activity "
            "counts, leaving out non-wear may also help."
        )
    return Found(tuple(tally.threshold_at(int(cut)) for cut in cuts))
