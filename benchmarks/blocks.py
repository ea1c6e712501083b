"""L2 by blocks against the search on all pairs, on 3,000 simulated subjects with k = 4."""

from functools import partial

import cutwise as cw
from benchmarks.measuring import duration, header, row, simulated_samples, timed
from cutwise.cohort import tally_of
from cutwise.losses import Measure
from cutwise.search import Problem, l2_search
from cutwise.simulation.glucose import simulate_glucose


def _cohorts():
    yield "Glucose", cw.Cohort.from_frame(simulate_glucose(subjects=3000, days=14)[0].drop("time"))
    yield "Log-normal", cw.Cohort.from_arrays(simulated_samples(3000))
    yield "The paper's Setting 1", cw.simulate(subjects=3000)


def main():
    cw.fit(cw.simulate(subjects=20), loss="L2")
    header("Simulated cohort", "All pairs", "By blocks", "Excess of the all-pairs L2, worst of 3 seeds")
    for name, cohort in _cohorts():
        problem = partial(Problem, tally_of(cohort), Measure("L2", 2.0, 200), 4)
        whole, best = timed(partial(l2_search.search_on_all_pairs, problem()))
        runs = [timed(partial(l2_search.search_by_blocks, problem(seed=seed))) for seed in range(3)]
        worst = max(cw.evaluate(cohort, found.thresholds, loss="L2") for _, found in runs)
        excess = worst / cw.evaluate(cohort, best.thresholds, loss="L2") - 1
        row(name, duration(whole), duration(runs[0][0]), f"{excess:.3%}")
