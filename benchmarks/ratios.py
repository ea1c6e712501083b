"""From arrays in memory to thresholds, against the paper's procedure in plain NumPy and SciPy."""

from functools import partial

import cutwise as cw
from benchmarks.baseline import Baseline
from benchmarks.measuring import duration, header, public_samples, row, timed, warm

CASES = (
    ("weinstock2016", "L1", 4),
    ("weinstock2016", "L2", 4),
    ("colas2019+weinstock2016", "L2", 4),
    ("nhanes2005", "L1", 3),
)


def _ours(samples, loss, k):
    return cw.fit(cw.Cohort.from_arrays(samples), k, loss=loss).loss


def _theirs(samples, loss, k):
    return Baseline(samples, loss).fit(k)[1]


def _resampled(samples, loss, k):
    return cw.bootstrap(cw.Cohort.from_arrays(samples, unit="mg/dL"), k, loss=loss, resamples=1000)


def main():
    header("Cohort", "Loss", "k", "Baseline", "cutwise", "Times faster", "Baseline's loss", "Our loss")
    baselines = {}
    for name, loss, k in CASES:
        case = (public_samples(name), loss, k)
        baselines[name, loss], their_loss = timed(partial(_theirs, *case))
        seconds, our_loss = warm(partial(_ours, *case), 15)
        times = (duration(baselines[name, loss]), duration(seconds), f"{baselines[name, loss] / seconds:.0f}")
        row(name, loss, k, *times, f"{their_loss:.8g}", f"{our_loss:.8g}")
    print()
    header("1,000 resamples of weinstock2016", "Time", "Share of one baseline fit")
    for loss in ("L1", "L2"):
        seconds, _ = warm(partial(_resampled, public_samples("weinstock2016"), loss, 4), 3)
        row(loss, duration(seconds), f"{seconds / baselines['weinstock2016', loss]:.2f}")
