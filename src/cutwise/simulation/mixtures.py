"""The paper's simulated cohorts: each subject is a mixture of four uniform distributions."""

import numpy as np

from cutwise.cohort import Cohort
from cutwise.fitting import checks
from cutwise.runtime.memory import require
from cutwise.tally import Floats

TRUE_THRESHOLDS = (70.0, 180.0, 250.0)
LIMITS = (40.0, 400.0)
_READINGS = 1000
# Noise is cut off here, which keeps a subject's edges in order.
_LARGEST_SHIFT = 30


def simulate(*, setting: int = 1, noise: float = 5, subjects: int = 200, seed: int = 0) -> Cohort:
    """A simulated cohort of 1,000 readings each, whose true thresholds are 70, 180 and 250.

    Args:
        setting: In 1, the time in all four ranges varies between subjects; in 2, only in the lower two.
        noise: The standard deviation of each subject's own thresholds about the true ones.
        subjects: The number of subjects.
        seed: Of NumPy's `RandomState`. The authors' seeds give the authors' data.
    """
    return Cohort.from_arrays(draw_readings(setting, noise, subjects, seed), unit="mg/dL")


def draw_readings(setting: int, noise: float, subjects: int, seed: int) -> Floats:
    """A row per subject. The order of the draws is the authors', and must stay so."""
    from scipy.stats import truncnorm

    setting, noise = checks.whole_number(setting, "setting", 1, 2), checks.number(noise, "noise", 0, 1000)
    subjects = checks.whole_number(subjects, "subjects", 1)
    require(100 * _READINGS * subjects, f"Simulating {subjects:,} subjects", "Ask for fewer.")
    random = np.random.RandomState(checks.seed_of(seed))
    if setting == 1:
        weights = random.dirichlet((6, 8, 4, 2), subjects)
    else:
        weights = np.hstack(
            (0.7 * random.dirichlet((2.5, 2.5), subjects), np.tile((0.2, 0.1), (subjects, 1)))
        )
    shifts = len(TRUE_THRESHOLDS) if noise else 0
    uniforms = random.random_sample((subjects, shifts + 2 * _READINGS))
    edges = np.tile((LIMITS[0], *TRUE_THRESHOLDS, LIMITS[1]), (subjects, 1))
    if noise:
        cut_off = _LARGEST_SHIFT / noise
        edges[:, 1:-1] += truncnorm.ppf(uniforms[:, :shifts], -cut_off, cut_off, scale=noise)
    picks, positions = uniforms[:, shifts::2], uniforms[:, shifts + 1 :: 2]
    parts = (picks[:, :, np.newaxis] >= weights.cumsum(axis=1)[:, np.newaxis, :-1]).sum(axis=2)
    low, high = np.take_along_axis(edges, parts, 1), np.take_along_axis(edges, parts + 1, 1)
    return np.asarray(low + (high - low) * positions)
