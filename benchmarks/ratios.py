"""From arrays in memory to thresholds, against the paper's procedure in plain NumPy and SciPy."""

import statistics
import time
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
_THEIR_TURN, _OUR_TURN = 5, 2


def _ours(samples, loss, k, method):
    return cw.fit(cw.Cohort.from_arrays(samples), k, loss=loss, method=method)


def _in_turns(case, ours):
    """The baseline's seconds and loss, and the median seconds of `ours`, which runs in its pauses.

    A virtual machine's speed drifts by a quarter within a minute, so both must see the same stretch of time.
    """
    samples, loss, k = case
    times, paused, due = [], 0.0, time.perf_counter()

    class Pausing(Baseline):
        def loss(self, thresholds):
            nonlocal paused, due
            if (start := time.perf_counter()) >= due:
                ours()
                while time.perf_counter() < start + _OUR_TURN:
                    times.append(timed(ours)[0])
                paused, due = paused + time.perf_counter() - start, time.perf_counter() + _THEIR_TURN
            return super().loss(thresholds)

    seconds, (_, lowest) = timed(lambda: Pausing(samples, loss).fit(k))
    return seconds - paused, lowest, statistics.median(times)


def _resampled(samples, loss, k):
    return cw.bootstrap(cw.Cohort.from_arrays(samples, unit="mg/dL"), k, loss=loss, resamples=1000)


def compare(name, loss, k):
    """Print a row for the default, and one for `exact` if that adds a proof. Give the baseline's seconds."""
    case = (public_samples(name), loss, k)
    result = _ours(*case, "auto")
    baseline, their_loss, seconds = _in_turns(case, partial(_ours, *case, "auto"))
    for method in ("auto", "exact"):
        if method == "exact":
            seconds, result = warm(partial(_ours, *case, method), 1)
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
