"""What the proofs of L2 take, and how the default does on the paper's study and at 20,000 subjects."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import cutwise as cw
from benchmarks.biobank import BARE_COUNT
from benchmarks.biobank_data import write_biobank
from benchmarks.measuring import duration, header, public_samples, row, timed, whole_process
from cutwise.simulation.replicate import Column, Replicate, run

_SIZES = (2, 3, 5, 10, 20, 40, 60)


def small_cohorts(draws=6):
    header("Random subjects of", "Cohorts of 2 to 60", "Proved by the default, k = 4", "Median", "Slowest")
    random = np.random.default_rng(0)
    for name in ("weinstock2016", "hall2018+colas2019+weinstock2016"):
        samples, runs = public_samples(name), []
        cw.fit(cw.Cohort.from_arrays(samples[:20]), 3, loss="L2")
        for size in _SIZES * draws:
            cohort = cw.Cohort.from_arrays([samples[at] for at in random.permutation(len(samples))[:size]])
            runs.append(timed(partial(cw.fit, cohort, 4, loss="L2")))
        seconds = [own for own, _ in runs]
        proved = sum(result.optimal for _, result in runs)
        row(name, len(runs), proved, duration(np.median(seconds)), duration(max(seconds)))


def six_thresholds():
    cohort = cw.Cohort.from_arrays(public_samples("hall2018"))
    cw.fit(cohort, 3, loss="L2")
    seconds, result = timed(partial(cw.fit, cohort, 6, loss="L2", method="exact"))
    print(f"`exact` on hall2018, k = 6: {duration(seconds)}, {result}")


def against_the_count(subjects=20_000):
    with tempfile.TemporaryDirectory() as scratch:
        home = os.environ.get("CUTWISE_BIOBANK", scratch)
        fit = partial(whole_process, "-m", "cutwise", "fit", "--loss", "L2")
        fit(write_biobank(Path(scratch, "warm-up"), 100))
        folder = write_biobank(Path(home, f"biobank-{subjects}"), subjects)
        count, seconds = whole_process("-c", BARE_COUNT, folder)[0], fit(folder)[0]
    print(f"L2 on {subjects:,} subjects: {duration(seconds)}, {seconds / count:.1f} times the count.")


def against_evolution():
    """The cell of the study in which the loss is most jagged."""
    columns = [Column("L2", method, 3) for method in ("auto", "de")]
    outcomes = (run((Replicate(2, 50, 0.0, number), columns)) for number in range(100))
    ratios = np.array([own[columns[0]].value / own[columns[1]].value for own in outcomes])
    print(
        f"Setting 2, 50 subjects, no noise, k = 3: the default is over 1% above differential evolution in "
        f"{(ratios > 1.01).sum()} of 100 replicates, and at worst {ratios.max() - 1:.1%} above."
    )


def main():
    for part in (against_evolution, against_the_count, small_cohorts, six_thresholds):
        part()
        print()
