"""Small simulated cohorts, and the slow ways to their answers that the fast ones are tested against."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from benchmarks.baseline import Baseline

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


def brute_force(samples, k, *, loss="L1", p=2, grid=200, fixed=(), candidates=None):
    """The lowest loss, and the lowest of the sets that reach it."""
    baseline = Baseline(samples, loss, p, grid)
    free = [value for value in candidates or distinct(samples) if value not in fixed]
    sets = sorted(tuple(sorted((*chosen, *fixed))) for chosen in combinations(free, k - len(fixed)))
    losses = np.array([baseline.loss(thresholds) for thresholds in sets])
    return losses.min(), sets[np.argmax(losses <= losses.min() * (1 + 1e-11) + 1e-13)]


def write_long_table(path, samples):
    rows = (f"s{number},{value:g}\n" for number, sample in enumerate(samples) for value in sample)
    path.write_text("id,gl\n" + "".join(rows))
    return path
