import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.cohort import tally_of
from cutwise.losses import Measure
from cutwise.search import Problem, l1_optimum, l2_search, open_places
from cutwise.search.enumeration import try_every_set
from tests.cohorts import EXPECTED, brute_force, case_name, distinct, glucose_like, tied_samples
from tests.support import real_samples

FIXED = st.sets(st.sampled_from([-1, 2, 3.5, 4, 7, 12]), max_size=2).map(sorted)


@pytest.mark.parametrize("case", EXPECTED["fits"], ids=case_name)
def test_the_known_optima_of_public_cohorts(case):
    cohort = cw.Cohort.from_arrays(real_samples(case["cohort"]))
    result = cw.fit(cohort, case["k"], loss=case["loss"], fixed=case["fixed"])
    if case["status"] == "optimum":
        assert (list(result.thresholds), result.optimal) == (case["thresholds"], True)
        assert result.loss == pytest.approx(case["value"], rel=1e-9)
    else:
        assert result.loss <= case["value"] * (1 + 1e-6)
        assert result.optimal == (case["k"] <= (4 if case["cohort"] in ("hall2018", "colas2019") else 3))


def test_activity_counts_reach_the_authors_loss_with_a_proof():
    result = cw.fit(cw.Cohort.from_arrays(real_samples("nhanes2005", "counts")), 3)
    assert result.loss <= 86_794.5
    assert result.optimal


@pytest.mark.parametrize("p", [1, 2, 3])
@given(tied_samples(), st.integers(0, 3), FIXED, st.sampled_from([3, 20, 200]))
def test_l1_equals_brute_force(p, samples, free, fixed, grid):
    assume(free <= len(set(distinct(samples)) - set(fixed)))
    options = {"p": p, "grid": grid, "fixed": fixed}
    result = cw.fit(cw.Cohort.from_arrays(samples), free + len(fixed), **options)
    lowest, thresholds = brute_force(samples, free + len(fixed), **options)
    assert result.optimal
    assert result.loss == pytest.approx(lowest, rel=1e-9, abs=1e-12)
    assert result.thresholds == thresholds


@pytest.mark.parametrize("p", [1, 2, 3])
@given(tied_samples(fewest=2), st.integers(0, 2), FIXED)
def test_exact_l2_equals_brute_force(p, samples, free, fixed):
    assume(free <= len(set(distinct(samples)) - set(fixed)))
    options = {"loss": "L2", "p": p, "grid": 20, "fixed": fixed}
    result = cw.fit(cw.Cohort.from_arrays(samples), free + len(fixed), method="exact", **options)
    assert result.optimal
    assert result.loss == pytest.approx(brute_force(samples, result.k, **options)[0], rel=1e-6, abs=1e-10)


@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_given_candidates_equal_brute_force(loss):
    samples = glucose_like(9)
    options = {"loss": loss, "fixed": [101], "candidates": [10, 75.5, 90, 120, 120.25, 150, 200, 999]}
    result = cw.fit(cw.Cohort.from_arrays(samples), 4, **options)
    assert result.thresholds == brute_force(samples, 4, **options)[1]


@pytest.mark.parametrize("loss", ["L1", "L2"])
@given(
    tied_samples(fewest=2), st.sampled_from([0.1, 1, 18, 1e4]), st.sampled_from([-50, 0, 1000]), st.randoms()
)
def test_results_follow_a_shift_and_a_scaling_and_ignore_order(loss, samples, scale, shift, random):
    k = min(2, len(distinct(samples)))
    moved = [np.array(random.sample(sample, len(sample))) * scale + shift for sample in samples]
    random.shuffle(moved)
    before, after = (cw.fit(cw.Cohort.from_arrays(each), k, loss=loss) for each in (samples, moved))
    assert after.thresholds == pytest.approx([value * scale + shift for value in before.thresholds])
    assert after.loss / scale**2 == pytest.approx(before.loss, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("loss", ["L1", "L2"])
@pytest.mark.parametrize("whole", [True, False])
def test_searches_follow_a_scaling_and_ignore_order_too(loss, whole):
    samples = glucose_like(40, whole=whole)
    moved = [sample[::-1] * 3 - 500 for sample in samples[::-1]]
    before, after = (cw.fit(cw.Cohort.from_arrays(each), 4, loss=loss) for each in (samples, moved))
    assert after.loss == pytest.approx(9 * before.loss, rel=1e-9)
    assert after.thresholds == pytest.approx([3 * value - 500 for value in before.thresholds], abs=1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("k", "fixed", "p"), [(2, (), 2), (3, (181,), 2), (2, (), 1)])
def test_the_l2_search_finds_what_enumeration_proves(seed, k, fixed, p):
    cohort = cw.Cohort.from_arrays([sample // 2 * 2 for sample in glucose_like(30, seed=seed)])
    problem = Problem(tally_of(cohort), Measure("L2", float(p), 50), k, fixed)
    found, proved = l2_search.search(problem), try_every_set(problem)
    assert (found.optimal, proved.optimal) == (False, True)
    assert found.thresholds == proved.thresholds


@pytest.mark.parametrize("fixed", [[], [100.0]])
@pytest.mark.parametrize("seed", range(3))
def test_coarse_to_fine_finds_what_the_proof_does(seed, fixed, monkeypatch):
    samples = glucose_like(14, seed=seed, whole=False)
    cohort = cw.Cohort.from_arrays(samples)
    proved = cw.fit(cohort, 4, fixed=fixed)
    monkeypatch.setattr(l1_optimum, "_MOST_EDGES_UNASKED", 0)
    monkeypatch.setattr(l1_optimum, "MOST_PROVED_UNASKED", 100)
    monkeypatch.setattr(open_places, "_MOST_ESTIMATED", 100)
    found = cw.fit(cohort, 4, fixed=fixed)
    assert (found.optimal, proved.optimal) == (False, True)
    assert found.thresholds == proved.thresholds
    assert found.loss == pytest.approx(Baseline(samples).loss(found.thresholds), rel=1e-10)
    assert all(value == round(value, 4) for value in found.thresholds)


@pytest.mark.parametrize(
    ("loss", "whole", "k", "p"),
    [("L1", False, 4, 1), ("L2", True, 4, 1), ("L2", True, 9, 2), ("L2", False, 3, 2)],
)
def test_a_proof_beyond_reach_is_refused_beforehand(loss, whole, k, p):
    cohort = cw.Cohort.from_arrays(glucose_like(200, whole=whole))
    with pytest.raises(cw.CutwiseError, match=r"cannot be afforded.*default method"):
        cw.fit(cohort, k, loss=loss, p=p, method="exact")


@pytest.mark.parametrize("loss", ["L1", "L2"])
@pytest.mark.parametrize("k", [0, 1, 12, 50])
def test_any_k_up_to_the_limit(loss, k):
    samples = glucose_like(6)
    result = cw.fit(cw.Cohort.from_arrays(samples), k, loss=loss, grid=30)
    assert len(set(result.thresholds)) == k
    assert result.loss == pytest.approx(Baseline(samples, loss, grid=30).loss(result.thresholds), rel=1e-5)
