"""Small simulated cohorts, and the slow ways to their answers that the fast ones are tested against."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.cohort import designed
from cutwise.cohort.design import Design, Survey

# Computed with the authors' code on the public cohorts.
EXPECTED = json.loads((Path(__file__).parent / "data" / "expected.json").read_text())


def case_name(case):
    return "-".join(str(value) for key, value in case.items() if key not in ("value", "status", "candidates"))


def tied_samples(fewest=1):
    """A few subjects with few distinct readings, so that ties and constant subjects are common."""
    return st.lists(st.lists(st.integers(0, 9), min_size=1, max_size=12), min_size=fewest, max_size=5)


def glucose_like(subjects, readings=150, seed=0, whole=True):
    random = np.random.default_rng(seed)
    samples = [
        random.lognormal(random.normal(4.8, 0.2), random.uniform(0.1, 0.35), readings + random.integers(20))
        for _ in range(subjects)
    ]
    return [np.clip(np.rint(sample), 40, 300) for sample in samples] if whole else samples


def distinct(samples):
    return np.unique(np.concatenate(samples)).tolist()


def brute_force(samples, k, *, loss="L1", p=2, grid=200, fixed=(), candidates=None, weights=None):
    """The lowest loss, and the lowest of the sets that reach it."""
    baseline = WeightedBaseline(samples, weights, loss, p, grid)
    free = [value for value in candidates or distinct(samples) if value not in fixed]
    sets = sorted(tuple(sorted((*chosen, *fixed))) for chosen in combinations(free, k - len(fixed)))
    losses = np.array([baseline.loss(thresholds) for thresholds in sets])
    return losses.min(), sets[np.argmax(losses <= losses.min() * (1 + 1e-11) + 1e-13)]


def write_long_table(path, samples):
    rows = (f"s{number},{value:g}\n" for number, sample in enumerate(samples) for value in sample)
    path.write_text("id,gl\n" + "".join(rows))
    return path


class WeightedBaseline(Baseline):
    """L1 as a weighted mean over subjects, and L2 over pairs weighted by their product."""

    def __init__(self, samples, weights, loss="L1", p=2, grid=200):
        super().__init__(samples, loss, p, grid)
        self.weights = np.ones(len(samples)) if weights is None else np.asarray(weights, dtype=float)

    def loss(self, thresholds):
        curves = self.summarised(thresholds)
        if self.kind == "L1":
            powers = (np.abs(curves - self.full) ** self.p).sum(axis=1) / self.steps
            return float(np.average(powers, weights=self.weights))
        misfits = (self._distances(curves) - self.full_distances) ** 2
        return float(np.average(misfits, weights=self.weights[self.pairs[0]] * self.weights[self.pairs[1]]))

    def _distances(self, curves):
        # From differences, so that twins are exactly 0 apart.
        return pdist(curves, "minkowski", p=self.p) / self.steps ** (1 / self.p)


def weighted_cohort(samples, weights):
    cohort = cw.Cohort.from_arrays(samples)
    if weights is None:
        return cohort
    each = np.arange(len(samples))
    survey = Survey("weight", None, None, np.asarray(weights, dtype=float), each, 0 * each)
    return designed(cohort, Design(survey=survey))
