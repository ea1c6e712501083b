from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

import cutwise as cw
from cutwise.analysis.models import Response
from cutwise.analysis.supervise.candidates import Candidates, shares_below
from cutwise.analysis.supervise.resampling import calibrate
from cutwise.analysis.supervise.search import search
from cutwise.cohort import tally_of
from cutwise.runtime import parallel
from tests.analysis.supervise import studies
from tests.cohorts import glucose_like


def searching(samples, free=1, min_share=0.05):
    tally = tally_of(cw.Cohort.from_arrays(samples))
    candidates = Candidates.of(tally, tally.cuts([]), free, min_share)
    shares = shares_below(tally, candidates.cuts)
    return shares, lambda response: search(candidates, shares, shares[:, :0], response)


def test_each_arm_agrees_with_all_its_rearrangements():
    samples, _, table = studies.study(7, seed=2)
    shares, searched = searching(samples)
    y = table["y"].to_numpy()
    found = searched(Response("linear", y))
    columns, residuals = stats.zscore(shares), stats.zscore(y)
    permuted = np.array(list(permutations(residuals)))
    flipped = np.array(list(product((-1, 1), repeat=7))) * residuals * np.sqrt(7 / 6)
    arms = calibrate(found, 19_999, 0).p_of_arms
    for name, noise in {"permutation": permuted, "sign flips": flipped}.items():
        exact = np.mean(((noise @ columns) ** 2 / 7).max(axis=1) >= found.statistic * (1 - 1e-9))
        assert 0.05 < exact < 0.95
        assert arms[name] == pytest.approx(exact, abs=0.012)


@pytest.mark.parametrize("kind", studies.OPTIONS)
def test_with_one_allowed_set_the_margins_are_the_usual_ones(kind):
    random = np.random.default_rng(1)
    _, searched = searching(
        [random.random(20) < chance for chance in random.random(600)] * np.ones((600, 20))
    )
    values = random.normal(size=600) if kind == "linear" else 1.0 * (random.random(600) < 0.5)
    found = searched(Response(kind, values, random.integers(1, 30, 600) * 1.0 if kind == "cox" else None))
    calibration = calibrate(found, 3999, 0)
    assert calibration.steepest == pytest.approx(1.96, abs=0.12)
    assert calibration.critical == pytest.approx(calibration.steepest**2)
    assert calibration.p == pytest.approx(stats.chi2.sf(found.statistic, 1), abs=0.04)


def test_skewed_errors_of_unequal_spread_do_not_make_effects():
    samples = glucose_like(150)
    _, searched = searching(samples)
    spreads = np.exp(stats.zscore([sample.mean() for sample in samples]).clip(-2, 2) * 0.7)
    random, rejected = np.random.default_rng(0), []
    with parallel.one_blas_thread():
        for seed in range(400):
            errors = spreads * (random.lognormal(size=150) - np.exp(0.5))
            found = calibrate(searched(Response("linear", errors)), 99, seed)
            rejected.append((found.p_of_arms["permutation"], found.p_of_arms["sign flips"], found.p))
    permutation, flips, together = (np.array(rejected) <= 0.05).mean(axis=0)
    assert min(permutation, flips) > 0.08
    assert together <= 0.065
