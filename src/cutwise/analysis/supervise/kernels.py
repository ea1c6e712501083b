"""The score statistic of every set: for the data, and at its largest for each resample.

`correlation` is the candidates' information, scaled to a unit diagonal, and scores are scaled to match. Both
have two more rows at the end, for the stand-ins of `Candidates.runs`, which score zero and are related to
nothing. So one formula serves all sizes: the part of the pair (a, b), plus that of c given them.
"""

import numpy as np

from cutwise.losses.lanes import WIDTH, at_least, fma, load, store
from cutwise.runtime.jit import kernel, subroutine
from cutwise.tally import Floats, Ints

# A set whose correlations have a determinant this small has no coefficients of its own.
_SINGULAR = 1e-10


@subroutine
def _regression(ab: float, variance_ab: float, ac: float, bc: float) -> tuple[float, float, float]:
    """The slopes of c on a and b, and the variance that they leave."""
    on_b = (bc - ab * ac) * variance_ab
    on_a = ac - on_b * ab
    return on_a, on_b, 1 - on_a * ac - on_b * bc


@kernel
def products(correlation: Floats, runs: Ints, left: Floats, right: Floats) -> Floats:
    """For each set S, left_S' inverse(correlation_SS) right_S. Minus infinity if S is singular."""
    total = len(correlation) - 2
    found = np.empty(total * len(runs) - runs[:, 2].sum())
    done = 0
    for run in range(len(runs)):
        a, b, start = runs[run, 0], runs[run, 1], runs[run, 2]
        ab = correlation[a, b]
        rest_b = 1 - ab * ab
        variance_ab, left_a, left_b, right_a, right_b = 1 / rest_b, left[a], left[b], right[a], right[b]
        pair = left_a * right_a + (left_b - ab * left_a) * (right_b - ab * right_a) * variance_ab
        lowest = _SINGULAR * variance_ab if rest_b > _SINGULAR else np.inf
        with_a, with_b, lefts, rights = (
            correlation[a, start:],
            correlation[b, start:],
            left[start:],
            right[start:],
        )
        out = found[done:]
        for c in range(total - start):
            on_a, on_b, rest_c = _regression(ab, variance_ab, with_a[c], with_b[c])
            rest = (lefts[c] - on_a * left_a - on_b * left_b) * (rights[c] - on_a * right_a - on_b * right_b)
            out[c] = pair + rest / rest_c if rest_c > lowest else -np.inf
        done += total - start
    return found


@kernel
def raise_maxima(correlation: Floats, runs: Ints, scores: Floats, work: Floats) -> None:
    """For each column of `scores`, over all sets: the largest statistic, and the largest squared z of a
    coefficient. They go in the first two of the five rows of `work`. Columns come in whole lanes."""
    count = scores.shape[1]
    largest, steepest, slope_a, slope_b, pair = 0, count, 2 * count, 3 * count, 4 * count
    for run in range(len(runs)):
        a, b = runs[run, 0], runs[run, 1]
        ab = correlation[a, b]
        if not 1 - ab * ab > _SINGULAR:
            continue
        variance_ab = 1 / (1 - ab * ab)
        for at in range(0, count, WIDTH):
            of_a, of_b = load(scores, a * count + at), load(scores, b * count + at)
            first, second = (of_a - ab * of_b) * variance_ab, (of_b - ab * of_a) * variance_ab
            store(work, slope_a + at, first)
            store(work, slope_b + at, second)
            store(work, pair + at, first * of_a + second * of_b)
        for c in range(runs[run, 2], len(correlation) - 2):
            on_a, on_b, rest_c = _regression(ab, variance_ab, correlation[a, c], correlation[b, c])
            if not rest_c > _SINGULAR * variance_ab:
                continue
            variance_c = 1 / rest_c
            shift_a, shift_b = -on_a * variance_c, -on_b * variance_c
            precision_a, precision_b = 1 / (variance_ab - on_a * shift_a), 1 / (variance_ab - on_b * shift_b)
            for at in range(0, count, WIDTH):
                rest = fma(load(scores, a * count + at), -on_a, load(scores, c * count + at))
                rest = fma(load(scores, b * count + at), -on_b, rest)
                gain = rest * rest * variance_c
                store(work, largest + at, at_least(load(work, pair + at) + gain, load(work, largest + at)))
                first = fma(rest, shift_a, load(work, slope_a + at))
                second = fma(rest, shift_b, load(work, slope_b + at))
                others = at_least(first * first * precision_a, second * second * precision_b)
                store(work, steepest + at, at_least(at_least(others, gain), load(work, steepest + at)))
