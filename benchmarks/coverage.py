"""How often the bootstrap's 95% intervals hold the thresholds of a known population, and how wide they are.

A population is a public cohort, or 4,000 simulated subjects. Its thresholds are fitted to all of them, and
cohorts are drawn from it with replacement.

    python -m benchmarks.coverage [--cohorts N] [--resamples N] [--first-seed N] [--keep FOLDER]

The folder keeps each cohort's fit and resampled thresholds. A later run takes them from there, so it goes on
where one stopped, and measures a changed rule for intervals with no refitting. Empty it if fitting changes.
"""

import argparse
import warnings
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import cutwise as cw
from benchmarks.measuring import header, public_samples, row
from cutwise.cohort import tally_of
from cutwise.losses import Measure
from cutwise.resampling.draws import Draws
from cutwise.resampling.spread import spreads
from cutwise.resampling.thresholds import resampled
from cutwise.runtime import parallel, processes
from cutwise.runtime.output import whole_file
from cutwise.search import Problem, l2_search
from cutwise.signals.ranges import format_thresholds
from cutwise.simulation.glucose import simulate_glucose
from cutwise.simulation.mixtures import draw_readings

_SIMULATED = 4000
_LEVEL = 0.95
_K = {"weinstock2016": 4, "hall2018+colas2019": 4, "Glucose": 4, "Setting 1": 3}
_LOSSES = ("L1", "L2")
_SIZES = (20, 50, 100, 200)


@cache
def _population(name):
    if name == "Glucose":
        readings, _ = simulate_glucose(subjects=_SIMULATED, days=10, seed=1)
        return [rows["gl"].to_numpy() for rows in readings.partition_by("id")]
    return list(draw_readings(1, 10, _SIMULATED, 1).round()) if name == "Setting 1" else public_samples(name)


def _kept(path, work):
    if not path.exists():
        with whole_file(path) as scratch, open(scratch, "wb") as file:
            np.save(file, np.asarray(work(), dtype=np.int16))
    return np.load(path).astype(float)


def _truth(name, loss):
    everyone = cw.Cohort.from_arrays(_population(name))
    if loss == "L1" or len(everyone) < _SIMULATED:
        return cw.fit(everyone, _K[name], loss=loss, method="exact").thresholds
    problem = Problem(tally_of(everyone), Measure("L2", 2.0, 200), _K[name])
    return l2_search.search_on_all_pairs(problem).thresholds


@dataclass(frozen=True)
class _Trial:
    name: str
    loss: str
    subjects: int
    seed: int
    resamples: int
    folder: Path

    def run(self):
        """The fit, the low ends, the high ends and the cautions, by the steps of `bootstrap`."""
        warnings.simplefilter("ignore", cw.CutwiseWarning)
        everyone, k = _population(self.name), _K[self.name]
        drawn = np.random.default_rng([self.subjects, self.seed]).integers(len(everyone), size=self.subjects)
        cohort = cw.Cohort.from_arrays([everyone[at] for at in drawn])
        problem = Problem(tally_of(cohort), Measure(self.loss, 2.0, 200), k, seed=self.seed)
        draws = Draws.of(problem.tally, self.seed)

        def fit_and_resample():
            # Proving each L2 fit would double the time of the study.
            found = cw.fit(cohort, k) if self.loss == "L1" else l2_search.search_on_all_pairs(problem)
            fitted = found.thresholds
            return np.vstack((fitted, resampled(problem, fitted, draws, self.resamples)))

        name = f"{self.name} {self.loss} {self.subjects} {self.resamples} {self.seed}.npy"
        sets = _kept(self.folder / name, fit_and_resample)
        found = spreads(problem, tuple(sets[0]), sets[1:], draws, _LEVEL, "subjects")
        return np.array(
            [sets[0], *zip(*((each.low, each.high, bool(each.caution)) for each in found), strict=True)]
        )


def _percents(shares):
    return ", ".join(f"{100 * share:.0f}" for share in shares)


def _measure(cohorts, resamples, first_seed, folder):
    header("Population", "Loss", "Subjects", "Covered, %", "Warned, %", "Median width", "Width over spread")
    covered, truths = {loss: [] for loss in _LOSSES}, []
    for name, loss in product(_K, _LOSSES):
        truth = _kept(folder / f"{name} {loss}.npy", partial(_truth, name, loss))
        truths.append(f"{name}, {loss}: {format_thresholds(truth)}")
        for subjects in _SIZES:
            seeds = range(first_seed, first_seed + cohorts)
            trials = [_Trial(name, loss, subjects, seed, resamples, folder) for seed in seeds]
            fits, low, high, warned = np.array(list(parallel.distribute(_Trial.run, trials))).transpose(
                1, 0, 2
            )
            holds = ((low <= truth) & (truth <= high)).mean(axis=0)
            covered[loss] += holds.tolist()
            widths = np.median(high - low, axis=0)
            # The readings are whole numbers, so no spread is known to be under 1.
            spread = np.maximum(
                np.ptp(np.quantile(fits, [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2], axis=0), axis=0), 1
            )
            ratios = ", ".join(f"{ratio:.1f}" for ratio in widths / spread)
            row(
                name,
                loss,
                subjects,
                _percents(holds),
                _percents(warned.mean(axis=0)),
                format_thresholds(widths),
                ratios,
            )
    each = ", ".join(f"{np.mean(shares):.1%} for {loss}" for loss, shares in covered.items())
    print(f"\nOverall {np.mean(list(covered.values())):.1%}: {each}.")
    print(f"{cohorts:,} cohorts a row and {resamples:,} resamples each. True thresholds:", *truths, sep="\n")


def main(cohorts=100, resamples=400, first_seed=0, keep=None):
    """The rule for intervals was chosen on the seeds from 1,000, so those cannot test it."""
    with TemporaryDirectory() as scratch, processes.for_python_work(cohorts):
        folder = Path(keep or scratch)
        folder.mkdir(parents=True, exist_ok=True)
        _measure(cohorts, resamples, first_seed, folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(argument_default=argparse.SUPPRESS)
    for flag in ("--cohorts", "--resamples", "--first-seed"):
        parser.add_argument(flag, type=int)
    parser.add_argument("--keep")
    main(**vars(parser.parse_args()))
