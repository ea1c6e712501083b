"""How often the bootstrap's 95% intervals hold the thresholds of a known, simulated population.

A population is 4,000 simulated subjects. Its thresholds are fitted to all of them, and cohorts are drawn
from it with replacement.
"""

import warnings
from functools import cache
from itertools import product

import numpy as np

import cutwise as cw
from benchmarks.measuring import header, row
from cutwise.cohort import tally_of
from cutwise.losses import Measure
from cutwise.runtime import parallel, processes
from cutwise.search import Problem, l2_search
from cutwise.signals.ranges import format_thresholds
from cutwise.simulation.glucose import simulate_glucose
from cutwise.simulation.mixtures import draw_readings

_POPULATION = 4000
# L2 is slower, and the first hundred cohorts chose its margin, so they cannot test it.
_SEEDS = {"L1": range(200), "L2": range(100, 200)}
_K = {"Glucose": 4, "Setting 1": 3}


@cache
def _population(name):
    if name == "Glucose":
        readings, _ = simulate_glucose(subjects=_POPULATION, days=10, seed=1)
        return [rows["gl"].to_numpy() for rows in readings.partition_by("id")]
    return list(draw_readings(1, 10, _POPULATION, 1).round())


def _truth(name, loss):
    everyone = cw.Cohort.from_arrays(_population(name))
    if loss == "L1":
        return cw.fit(everyone, _K[name]).thresholds
    return l2_search.search_on_all_pairs(
        Problem(tally_of(everyone), Measure("L2", 2.0, 200), _K[name])
    ).thresholds


def _intervals(piece):
    name, loss, subjects, seed = piece
    warnings.simplefilter("ignore", cw.CutwiseWarning)
    drawn = np.random.default_rng([subjects, seed]).integers(_POPULATION, size=subjects)
    cohort = cw.Cohort.from_arrays([_population(name)[at] for at in drawn])
    return cw.bootstrap(cohort, _K[name], loss=loss, seed=seed).intervals


def main():
    header("Population", "Loss", "Its thresholds", "Subjects", "Coverage of each", "Overall", "Median widths")
    for name, loss in product(_K, ("L1", "L2")):
        truth = _truth(name, loss)
        for subjects in (50, 200):
            pieces = [(name, loss, subjects, seed) for seed in _SEEDS[loss]]
            with processes.for_python_work(len(pieces)):
                low, high = np.array(list(parallel.distribute(_intervals, pieces))).transpose(2, 0, 1)
            holds = (low <= truth) & (truth <= high)
            each = ", ".join(f"{share:.1%}" for share in holds.mean(axis=0))
            widths = format_thresholds(np.median(high - low, axis=0))
            row(name, loss, format_thresholds(truth), subjects, each, f"{holds.mean():.1%}", widths)
