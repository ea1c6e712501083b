from functools import cache

import numpy as np
import pytest

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.cohort import tally_of
from cutwise.losses import Measure, blocks
from cutwise.search import Problem, l2_search
from tests.cohorts import WeightedBaseline, glucose_like, weighted_cohort

THRESHOLDS = [90, 130, 190]
WEIGHTS = np.random.default_rng(0).lognormal(9, 0.8, 3000)


@pytest.fixture(scope="module")
def samples():
    return glucose_like(3000, readings=100)


@pytest.fixture(scope="module")
def cohort(samples):
    return cw.Cohort.from_arrays(samples)


def test_all_pairs_scored_block_by_block_equal_the_definition(samples, cohort):
    expected = Baseline(samples, "L2").loss(THRESHOLDS)
    assert cw.evaluate(cohort, THRESHOLDS, loss="L2") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
def test_the_estimate_is_unbiased_and_its_standard_error_true(samples, weights):
    cohort = weighted_cohort(samples, weights)
    tally, measure = tally_of(cohort), Measure("L2", 2.0, 20)
    exact = cw.evaluate(cohort, THRESHOLDS, loss="L2", grid=20)
    scores = [blocks.estimate(tally, tally.cuts(THRESHOLDS), measure, seed) for seed in range(80)]
    errors = np.array([(score.value - exact) / score.standard_error for score in scores])
    assert abs(errors.mean()) < 3 / np.sqrt(80)
    assert 0.75 < errors.std() < 1.25


def test_every_score_by_blocks_honours_weights(samples):
    weights = WEIGHTS * [np.std(sample) ** 2 for sample in samples]
    tally, measure = tally_of(weighted_cohort(samples, weights)), Measure("L2", 2.0, 20)
    cuts, expected = (
        tally.cuts(THRESHOLDS),
        WeightedBaseline(samples, weights, "L2", grid=20).loss(THRESHOLDS),
    )
    assert blocks.l2_score(tally, cuts, measure, 0).value == pytest.approx(expected, rel=1e-9)
    estimate = blocks.estimate(tally, cuts, measure, 0)
    assert abs(estimate.value - expected) < 4 * estimate.standard_error < 0.2 * expected
    for kind in (blocks.BlockLoss, blocks.KeptBlockLoss):
        loss = kind(tally, cuts, measure, blocks.random_blocks(tally, 1))
        assert loss.screen(np.array([[0, 1, 2]]))[0] == pytest.approx(estimate.value, rel=1e-7)


def test_an_estimate_says_that_it_is_one(cohort, monkeypatch):
    exact = cw.evaluate(cohort, THRESHOLDS, loss="L2")
    monkeypatch.setattr(blocks, "_MOST_SUBJECTS_SCORED_WHOLE", 1000)
    with pytest.warns(cw.CutwiseWarning, match="estimate.*standard error"):
        result = cw.fit(cohort, 3, loss="L2", fixed=THRESHOLDS)
    assert 0 < abs(result.loss - exact) < 4 * result.loss_se
    assert cw.evaluate(cohort, THRESHOLDS, loss="L2", exact=True) == exact


@pytest.mark.parametrize("explored", [16, 3])
def test_blocks_come_within_half_a_percent_of_the_search_on_all_pairs(cohort, monkeypatch, explored):
    monkeypatch.setattr(l2_search, "_BLOCKS_EXPLORED", explored)
    by_blocks = cw.fit(cohort, 3, loss="L2", grid=50)
    assert by_blocks.loss <= 1.005 * on_all_pairs(cohort)


def test_a_middling_cohort_is_explored_by_blocks_and_finished_on_all_pairs(samples):
    cohort = cw.Cohort.from_arrays(samples[:800])
    assert cw.fit(cohort, 3, loss="L2", grid=50).loss == pytest.approx(on_all_pairs(cohort), rel=1e-9)


@cache
def on_all_pairs(cohort):
    found = l2_search.search_on_all_pairs(Problem(tally_of(cohort), Measure("L2", 2.0, 50), 3))
    return cw.evaluate(cohort, found.thresholds, loss="L2", grid=50)


def test_the_order_of_subjects_does_not_change_their_blocks(samples, cohort):
    backwards = cw.Cohort.from_arrays(samples[::-1])
    ours, theirs = (blocks.random_blocks(tally_of(each), 0)[0] for each in (cohort, backwards))
    np.testing.assert_array_equal(ours, len(samples) - 1 - theirs)
