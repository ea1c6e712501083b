"""How near the two hot kernels come to the arithmetic limit of one core.

The limit is measured here too, by loops that do nothing but independent multiply-adds, divisions or roots.
A kernel cannot beat the slower of its plain operations and its one division or root.
"""

from functools import partial

import numba
import numpy as np

import cutwise as cw
from benchmarks.measuring import header, public_samples, row, warm
from cutwise.cohort import tally_of
from cutwise.losses import Measure, segment_kernels
from cutwise.losses.curves import knots, quantile_curves
from cutwise.losses.lanes import WIDTH, fma, quick_root, quotient, spread, total
from cutwise.losses.pairs import PairLoss
from cutwise.runtime import parallel

_TURNS = 2_000_000
# Counted in the inner loops, for p = 2 and k = 4.
_PER_SEGMENT, _PER_PAIR = 18, 19


def _seconds_per_value(operation):
    step = numba.njit(operation, inline="always")

    # Three lanes fill AVX2's registers, and AVX-512 needs six to stay busy.
    @numba.njit
    def three(x):
        a, b, c = spread(x), spread(x + 1), spread(x + 2)
        for _ in range(2 * _TURNS):
            a, b, c = step(a), step(b), step(c)
        return total(a + b + c)

    @numba.njit
    def six(x):
        a, b, c = spread(x), spread(x + 1), spread(x + 2)
        d, e, f = spread(x + 3), spread(x + 4), spread(x + 5)
        for _ in range(_TURNS):
            a, b, c, d, e, f = step(a), step(b), step(c), step(d), step(e), step(f)
        return total(a + b + c + d + e + f)

    return min(warm(partial(loop, 1.1))[0] for loop in (three, six)) / (_TURNS * 6 * WIDTH)


def _seconds_per_segment(tally):
    quantiles, table = quantile_curves(tally, 200), knots(tally, np.arange(len(tally.support)), 200)
    nodes = table.shape[2]
    scratch = (
        segment_kernels.work_table(nodes),
        segment_kernels.cost_table(nodes, nodes),
        *np.zeros((2, nodes, nodes)),
    )
    seconds, _ = warm(
        partial(
            segment_kernels.add_costs, quantiles, table, tally.each_weight, 2.0, np.arange(nodes), *scratch
        )
    )
    # A subject has a row for each of its values, which runs to its highest.
    rows = np.split(tally.codes, tally.offsets[1:-1])
    return seconds / sum((codes[-1] + 1 - codes).sum() for codes in rows)


def _seconds_per_pair(tally):
    loss = PairLoss(tally, np.arange(len(tally.support)), Measure("L2", 2.0, 200)).tabulate()
    # All four thresholds move, so that no set reuses the sums of the one before.
    sets = np.arange(300)[:, np.newaxis] % 40 + np.array([50, 110, 190, 280])
    with parallel.using(jobs=1):
        return warm(partial(loss.screen, sets))[0] / len(sets) / loss.pair_weight


def main():
    plain = _seconds_per_value(lambda x: fma(x, 0.5, 0.7))
    division = _seconds_per_value(lambda x: quotient(spread(1.7), x))
    root = _seconds_per_value(lambda x: quick_root(x + 0.7))
    print(
        f"One core: {2e-9 / plain:.0f} GFLOP/s; division {division * 1e9:.2f} ns; root {root * 1e9:.2f} ns.\n"
    )
    tally = tally_of(cw.Cohort.from_arrays(public_samples("colas2019+weinstock2016")))
    header("Kernel", "Time each", "Limit", "Set by", "Share of the limit")
    for name, seconds, limits in (
        (
            "L1 cost of a segment",
            _seconds_per_segment(tally),
            {"division": division, "multiply-adds": _PER_SEGMENT * plain},
        ),
        ("L2 misfit of a pair", _seconds_per_pair(tally), {"root": root, "multiply-adds": _PER_PAIR * plain}),
    ):
        cause = max(limits, key=limits.get)
        row(
            name,
            f"{seconds * 1e9:.2f} ns",
            f"{limits[cause] * 1e9:.2f} ns",
            cause,
            f"{limits[cause] / seconds:.0%}",
        )
