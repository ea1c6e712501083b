"""Each method on one replicate of the paper's study: Setting 1, noise 5, 200 subjects, k = 3, one core."""

from functools import partial

import cutwise as cw
from benchmarks.measuring import duration, header, row, warm
from cutwise.simulation.mixtures import LIMITS
from cutwise.simulation.replicate import CANDIDATES, Replicate


def main():
    cohort = Replicate(1, 200, 5.0, 0).cohort()
    stepwise = {"candidates": CANDIDATES}
    options = {
        "auto": {},
        "de": {"bounds": LIMITS},
        "sa": stepwise,
        "ss": stepwise,
        "paa": stepwise,
        "naive": {},
    }
    header("Method", "Time for L1", "L1", "Time for L2", "L2")
    for method, own in options.items():
        fits = (
            warm(partial(cw.fit, cohort, 3, loss=loss, method=method, jobs=1, **own), 3)
            for loss in ("L1", "L2")
        )
        row(
            f"`{method}`",
            *(cell for seconds, result in fits for cell in (duration(seconds), f"{result.loss:.4f}")),
        )
