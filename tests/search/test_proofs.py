"""The two bounds and the proofs built on them, against the definitions and exhaustive search."""

import json
from itertools import combinations, count, pairwise

import numba
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import cutwise as cw
from cutwise.cohort import tally_of
from cutwise.losses import Measure
from cutwise.losses.block_bound import block_bounds
from cutwise.losses.pair_bound import Anchored, fill_costs, rounding_per_factor, set_anchor, set_factors
from cutwise.losses.pairs import PairLoss
from cutwise.losses.segment_estimates import estimated_costs
from cutwise.losses.segments import segment_costs
from cutwise.runtime import parallel
from cutwise.search import Problem, l1_optimum, l2_proof, l2_search, open_places
from cutwise.search.enumeration import try_every_set
from tests.cohorts import WeightedBaseline, brute_force, glucose_like, weighted_cohort, write_long_table
from tests.support import real_samples, run

GRIDS = st.sampled_from([1, 4, 20, 200])
FIXED = st.sets(st.sampled_from([-1, 2, 3.5, 4, 7, 50]), max_size=2).map(lambda own: tuple(sorted(own)))
GIVEN = st.sampled_from([None, None, (-2, -1, 1, 1.5, 1.75, 2, 5, 5.5, 8, 20, 60, 70)])


@st.composite
def awkward_cohorts(draw):
    """Samples and weights, with ties, twins, constant subjects, far outliers and more than one tile."""
    readings = st.sampled_from([*range(10), 40, 1e4])
    subject = st.lists(readings, min_size=1, max_size=15) | st.lists(readings, min_size=1, max_size=1)
    samples = draw(st.lists(subject, min_size=1, max_size=6))
    samples += draw(st.lists(st.sampled_from(samples), min_size=len(samples) == 1, max_size=2))
    samples += [[at % 7, at % 5, 9] for at in range(draw(st.sampled_from([0, 0, 0, 17])))]
    weights = st.lists(st.sampled_from([1, 2, 50]), min_size=len(samples), max_size=len(samples))
    return samples, draw(st.none() | weights)


def l2_bounds(loss, anchor, sets, shrinkage):
    """The bound around `anchor` at each of `sets`, in the unit of the loss."""
    pairs, k, grid = loss.for_kernels(), len(anchor), loss.measure.grid
    nodes = np.arange(len(loss.cuts) + 2, dtype=np.uint32)
    scratch = Anchored.empty(pairs, k, grid, len(nodes))
    paths = np.array([[0, *np.add(own, 1), nodes[-1]] for own in (anchor, *sets)], dtype=np.uint32)
    costs, rounding = np.empty((len(paths), k + 1)), rounding_per_factor(pairs, k, grid)
    ends = paths[:, :-1].flatten(), paths[:, 1:].flatten()
    base = _bound(pairs, np.add(anchor, 1), scratch, shrinkage, rounding, nodes, *ends, costs.ravel())
    return (base + costs[1:].sum(axis=1) - costs[0].sum()) / (loss.pair_weight * (grid + 1))


@numba.njit
def _bound(pairs, anchor, scratch, shrinkage, rounding, nodes, starts, stops, costs):
    set_anchor(pairs, anchor, scratch)
    base = set_factors(pairs, scratch, shrinkage, rounding)
    fill_costs(pairs, scratch, nodes, starts, stops, costs)
    return base


@given(awkward_cohorts(), st.integers(1, 3), GRIDS, st.sampled_from([1.0, 0.5, 0.01]), st.randoms())
def test_the_l2_bound_never_exceeds_a_loss_and_touches_it_at_the_anchor(cohort, k, grid, shrinkage, random):
    tally = tally_of(weighted_cohort(*cohort))
    assume(k <= len(tally.support))
    loss = PairLoss(tally, np.arange(len(tally.support)), Measure("L2", 2.0, grid))
    sets = list(combinations(range(len(tally.support)), k))
    anchor, *others = random.sample(sets, min(len(sets), 25))
    baseline = WeightedBaseline(*cohort, "L2", 2, grid)
    losses = np.array([baseline.loss(tally.support[list(own)]) for own in (anchor, *others)])
    bounds = l2_bounds(loss, anchor, [anchor, *others], shrinkage)
    assert (bounds <= losses * (1 + 1e-9) + loss.error**2).all()
    full, summarised = (
        baseline.full_distances,
        baseline._distances(baseline.summarised(tally.support[list(anchor)])),
    )
    if shrinkage == 1 and (summarised > 0.1 * full).all() and full.all():
        assert bounds[0] == pytest.approx(losses[0], abs=1e-6 * loss.scale)


@given(awkward_cohorts(), GRIDS, st.sets(st.integers(2, 12)))
def test_the_l1_bound_never_exceeds_a_segment_inside_it_and_is_exact_for_one(cohort, grid, walls):
    tally = tally_of(weighted_cohort(*cohort))
    cuts, end = np.arange(len(tally.support)), len(tally.support) + 1
    firsts = sorted({0, 1, end, end + 1} | {wall for wall in walls if wall < end})
    blocks = np.array([(first, after - 1) for first, after in pairwise(firsts)])
    edges = np.column_stack(np.triu_indices(len(blocks), 1))
    bounds, rounding = block_bounds(tally, cuts, blocks, edges, grid)
    table = segment_costs(tally, cuts, Measure("L1", 2.0, grid)).table
    for ((a0, a1), (b0, b1)), bound in zip(blocks[edges], bounds, strict=True):
        inside = table[a0 : a1 + 1, b0 : b1 + 1]
        assert bound <= inside.min() + rounding / 10
        assert inside.size > 1 or bound >= inside.min() - rounding / 10
    path = np.flatnonzero(edges[:, 1] == edges[:, 0] + 1)
    baseline = WeightedBaseline(*cohort, "L1", 2, grid)
    for side in (0, 1):
        assert bounds[path].sum() <= baseline.loss(tally.support[blocks[1:-1, side] - 1]) + rounding + 1e-20


@given(awkward_cohorts(), GRIDS)
def test_estimated_costs_are_within_their_stated_error(cohort, grid):
    check_estimates(tally_of(weighted_cohort(*cohort)), grid)


@pytest.mark.parametrize("grid", [7, 200, 3000])
def test_estimated_costs_keep_their_error_where_one_reading_makes_a_cliff(grid):
    random = np.random.default_rng(grid)
    halves = [(size, size + random.integers(3)) for size in random.integers(1, 40_000, 40)]
    samples = [
        np.repeat([0, 1, 5e5 + at, 1e6, 9e6], [low, 3, 1, high, 1]) for at, (low, high) in enumerate(halves)
    ]
    check_estimates(tally_of(cw.Cohort.from_arrays([sample + 1e7 for sample in samples])), grid)


def check_estimates(tally, grid):
    cuts, nodes = np.arange(len(tally.support)), len(tally.support) + 2
    estimates = estimated_costs(tally, cuts, np.tile([0, nodes], (nodes, 1)), grid)
    errors = estimates.table - segment_costs(tally, cuts, Measure("L1", 2.0, grid)).table
    assert np.abs(errors[np.triu_indices(nodes, 1)]).max() <= estimates.rounding / 4


def posed(cohort, loss, free, fixed, candidates, grid):
    problem = Problem(
        tally_of(weighted_cohort(*cohort)), Measure(loss, 2.0, grid), free + len(fixed), fixed, candidates
    )
    assume(free <= len(problem.candidates.free))
    options = {"loss": loss, "grid": grid, "fixed": fixed, "candidates": candidates, "weights": cohort[1]}
    return problem, options


def branched(problem, budget=np.inf):
    """With no help: it starts from the highest set."""
    candidates = problem.candidates
    start = np.union1d(candidates.free[-problem.free :], candidates.fixed)
    loss = PairLoss(problem.tally, candidates.cuts, problem.measure)
    best, is_proved = l2_proof.branch_and_bound(loss, candidates, start, budget)
    return candidates.thresholds(best), is_proved


@settings(max_examples=100)
@given(awkward_cohorts(), st.integers(1, 3), FIXED, GIVEN, GRIDS)
def test_branch_and_bound_equals_exhaustive_search(cohort, free, fixed, candidates, grid):
    problem, options = posed(cohort, "L2", free, fixed, candidates, grid)
    thresholds, is_proved = branched(problem)
    assert (thresholds, is_proved) == (try_every_set(problem).thresholds, True)
    lowest, _ = brute_force(cohort[0], problem.k, **options)
    found = WeightedBaseline(*cohort, "L2", 2, grid).loss(thresholds)
    assert found == pytest.approx(lowest, rel=1e-9, abs=1e-13 * np.var(np.concatenate(cohort[0])) + 1e-20)


@settings(max_examples=100)
@pytest.mark.parametrize("rounds", [0, 2, 99])
@given(awkward_cohorts(), st.integers(1, 3), FIXED, GIVEN, GRIDS)
def test_narrowing_then_estimating_equals_exhaustive_search(rounds, cohort, free, fixed, candidates, grid):
    problem, options = posed(cohort, "L1", free, fixed, candidates, grid)
    whole = l1_optimum.optima(problem.candidates, problem.measure, [problem.k])[0]
    with pytest.MonkeyPatch.context() as patch:
        turns = count()
        patch.setattr(open_places, "_is_quicker_whole", lambda *_: next(turns) >= rounds)
        patch.setattr(open_places, "_TRIFLING_ENTRIES", 0)
        patch.setattr(open_places, "_entries_of_estimates", lambda *_: 0 if rounds < 99 else np.inf)
        patch.setattr(open_places, "_FIRST_BLOCKS", 1)
        found = l1_optimum.prove(problem)
    assert found.thresholds == problem.candidates.thresholds(whole)
    loss = WeightedBaseline(*cohort, "L1", 2, grid).loss(found.thresholds)
    lowest, _ = brute_force(cohort[0], problem.k, **options)
    assert loss == pytest.approx(lowest, rel=1e-9, abs=1e-13 * np.var(np.concatenate(cohort[0])) + 1e-20)


@pytest.mark.parametrize("seed", range(6))
def test_branch_and_bound_equals_enumeration_where_it_must_split_often(seed):
    samples = glucose_like([2, 3, 5, 16, 17, 35][seed], readings=80, seed=seed)
    samples = [sample // 4 * 4 for sample in samples] + [samples[0] // 4 * 4] * (seed % 2)
    weights = np.arange(1, len(samples) + 1) if seed > 3 else None
    fixed = (125.0,) * (seed % 3 == 0)
    problem = Problem(
        tally_of(weighted_cohort(samples, weights)), Measure("L2", 2.0, 40), 3 + len(fixed), fixed
    )
    assert branched(problem) == (try_every_set(problem).thresholds, True)


@pytest.mark.parametrize("fixed", [(), (100.0, 100.5)])
def test_narrowing_proves_every_k_as_the_whole_table_does(fixed):
    cohort = weighted_cohort(glucose_like(18, readings=70, whole=False), np.arange(1, 19))
    problem, ks = Problem(tally_of(cohort), Measure("L1", 2.0, 200), 0, fixed), range(len(fixed) + 1, 7)
    assert len(problem.candidates) > l1_optimum.MOST_PROVED_UNASKED
    whole = l1_optimum.optima(problem.candidates, problem.measure, ks)
    found = l1_optimum.best_for_each(problem, ks)
    assert [(own.thresholds, own.optimal) for own in found] == [
        (problem.candidates.thresholds(own), True) for own in whole
    ]


@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
def test_estimates_leave_the_optimum_of_the_whole_table_at_any_scale(scale, monkeypatch):
    monkeypatch.setattr(open_places, "_entries_of_estimates", lambda *_: 0)
    cohort = cw.Cohort.from_arrays([sample * scale for sample in glucose_like(300, readings=1000)])
    problem = Problem(tally_of(cohort), Measure("L1", 2.0, 200), 0)
    left, ks = open_places.open_places(problem.candidates, problem.measure, [1, 4], 1e6, 1200)
    assert len(left) < 10
    assert set(left) >= set(np.concatenate(l1_optimum.optima(problem.candidates, problem.measure, ks)))


def test_a_scree_keeps_the_proofs_that_its_budget_allows(monkeypatch):
    cohort = cw.Cohort.from_arrays(glucose_like(30, whole=False))
    monkeypatch.setattr(l1_optimum, "_MOST_EDGES_UNASKED", 60_000)
    results = cw.scree(cohort).results
    assert results[2].optimal
    assert not results[-1].optimal
    for result in results[1:]:
        assert not result.optimal or result.thresholds == cw.fit(cohort, result.k, method="exact").thresholds


def test_a_budget_runs_out_at_the_same_point_on_any_number_of_cores():
    problem = Problem(tally_of(cw.Cohort.from_arrays(glucose_like(30))), Measure("L2", 2.0, 200), 4)
    for budget in (1e7, 3e7):
        with parallel.using(jobs=1):
            alone = branched(problem, budget)
        assert branched(problem, budget) == alone
        assert not alone[1]


def test_the_default_claims_no_proof_that_it_gave_up(monkeypatch):
    cohort = cw.Cohort.from_arrays(glucose_like(30))
    proved = cw.fit(cohort, 3, loss="L2")
    monkeypatch.setattr(l2_proof, "_OVERRUN", 1e-14)
    found = cw.fit(cohort, 3, loss="L2")
    assert (proved.optimal, found.optimal, found.thresholds) == (True, False, proved.thresholds)
    with pytest.raises(cw.CutwiseError, match="given up"):
        cw.fit(cohort, 3, loss="L2", method="exact")


@pytest.mark.parametrize("subjects", [2, 3, 20, 60])
def test_the_default_proves_four_thresholds_on_small_public_cohorts(subjects):
    result = cw.fit(cw.Cohort.from_arrays(real_samples("weinstock2016")[:subjects]), 4, loss="L2")
    assert result.optimal


def test_the_output_names_exact_only_where_it_would_add_a_proof(tmp_path):
    path = write_long_table(tmp_path / "readings.csv", glucose_like(8, readings=300))
    proved, provable, beyond = (
        run("fit", path, "--loss", "L2", "-k", k, "--grid", 20).stdout for k in (2, 7, 14)
    )
    assert ["not proved" in text for text in (proved, provable, beyond)] == [False, True, True]
    assert ["--method exact" in text for text in (proved, provable, beyond)] == [False, True, False]
    shown = (run("fit", path, "--loss", "L2", "-k", k, "--grid", 20, "--json").stdout for k in (2, 7))
    assert [json.loads(text)["exact_could_prove"] for text in shown] == [False, True]


def test_the_search_among_fine_values_keeps_fixed_thresholds_and_comes_near_the_proof():
    cohort = cw.Cohort.from_arrays(glucose_like(14, whole=False))
    problem = Problem(tally_of(cohort), Measure("L2", 2.0, 50), 3, (125.0,))
    found, proved = l2_search.search(problem), l2_proof.prove(problem)
    assert 125 in found.thresholds
    ours, lowest = (cw.evaluate(cohort, own.thresholds, loss="L2", grid=50) for own in (found, proved))
    assert lowest <= ours <= 1.01 * lowest
