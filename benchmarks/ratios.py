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


def _ours(samples, loss, k, method):
    return cw.fit(cw.Cohort.from_arrays(samples), k, loss=loss, method=method)


def _theirs(samples, loss, k):
    return Baseline(samples, loss).fit(k)[1]


def _resampled(samples, loss, k):
    return cw.bootstrap(cw.Cohort.from_arrays(samples, unit="mg/dL"), k, loss=loss, resamples=1000)


def compare(name, loss, k):
    """Print a row for the default, and one for `exact` if that adds a proof. Give the baseline's seconds."""
    case = (public_samples(name), loss, k)
    baseline, their_loss = timed(partial(_theirs, *case))
    for method in ("auto", "exact"):
        # Over a stretch of time, as the baseline is: a virtual machine's speed drifts from second to second.
        seconds, result = warm(partial(_ours, *case, method), 1, seconds=8)
        times = (duration(baseline), duration(seconds), f"{baseline / seconds:.0f}")
        proved = "yes" if result.optimal else "no"
        row(name, loss, k, f"`{method}`", proved, *times, f"{their_loss:.8g}", f"{result.loss:.8g}")
        if result.optimal:
            break
    return baseline


def main():
    titles = ("Baseline", "cutwise", "Times faster", "Baseline's loss", "Our loss")
    header("Cohort", "Loss", "k", "Method", "Proved", *titles)
    baselines = {(name, loss): compare(name, loss, k) for name, loss, k in CASES}
    print()
    header("1,000 resamples of weinstock2016", "Time", "Share of one baseline fit")
    for loss in ("L1", "L2"):
        seconds, _ = warm(partial(_resampled, public_samples("weinstock2016"), loss, 4), 3)
        row(loss, duration(seconds), f"{seconds / baselines['weinstock2016', loss]:.2f}")
