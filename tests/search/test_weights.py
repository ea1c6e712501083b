import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import cutwise as cw
from cutwise.cohort import tally_of
from cutwise.losses import Measure
from cutwise.losses.pairs import PairLoss
from cutwise.losses.segments import segment_costs, unit_costs
from cutwise.tally import Tally
from tests.cohorts import WeightedBaseline, brute_force, glucose_like, tied_samples, weighted_cohort
from tests.search.test_paper_methods import assert_path, greedy, removals

SAMPLES = glucose_like(19, readings=60)
WEIGHTS = np.array([1, 9, 1, 1, 30, 2, 1, 1, 14, 1, 3, 1, 1, 1, 1, 22, 1, 1, 5])
CANDIDATES = list(range(70, 230, 10))


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
@pytest.mark.parametrize("p", [1, 2, 2.5])
@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_weighted_losses_equal_their_definition_on_any_scale(loss, p, scale):
    found = cw.evaluate(weighted_cohort(SAMPLES, WEIGHTS * scale), [100, 150], loss=loss, p=p)
    assert found == pytest.approx(WeightedBaseline(SAMPLES, WEIGHTS, loss, p).loss([100, 150]), rel=1e-10)


@pytest.mark.parametrize("method", ["auto", "exact", "de", "sa", "ss", "naive"])
def test_whole_number_weights_give_the_l1_of_repeating_subjects(method):
    repeated = cw.Cohort.from_arrays([SAMPLES[at] for at in np.repeat(range(19), WEIGHTS)])
    cohorts = (weighted_cohort(SAMPLES, WEIGHTS), repeated, weighted_cohort(SAMPLES, None))
    ours, expected, plain = (cw.fit(cohort, 3, method=method) for cohort in cohorts)
    assert ours.thresholds == expected.thresholds != plain.thresholds
    assert ours.loss == pytest.approx(expected.loss, rel=1e-10)
    assert ours.optimal == (method in ("auto", "exact"))


@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_weighted_proofs_equal_brute_force(loss):
    options = {"loss": loss, "candidates": CANDIDATES, "fixed": [105]}
    result = cw.fit(weighted_cohort(SAMPLES, WEIGHTS), 3, **options)
    assert (result.thresholds, result.optimal) == (
        brute_force(SAMPLES, 3, weights=WEIGHTS, **options)[1],
        True,
    )


def test_weighted_evolution_on_l2_equals_scipys_on_the_slow_loss():
    result = cw.fit(weighted_cohort(SAMPLES, WEIGHTS), 2, loss="L2", method="de")
    assert result.loss == pytest.approx(WeightedBaseline(SAMPLES, WEIGHTS, "L2").fit(2)[1], rel=1e-8)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("method", ["sa", "ss"])
def test_weighted_stepwise_paths_on_l2_equal_those_of_the_definition(method, p):
    baseline = WeightedBaseline(SAMPLES, WEIGHTS, "L2", p, 40)

    def additions(now):
        return [tuple(sorted((*now, value))) for value in CANDIDATES if value not in now]

    start, moves = (CANDIDATES, removals([])) if method == "sa" else ([], additions)
    sets = greedy(start, moves, lambda _, after: baseline.loss(after), 3)
    cohort = weighted_cohort(SAMPLES, WEIGHTS)
    result = cw.fit(cohort, 3, method=method, loss="L2", p=p, grid=40, candidates=CANDIDATES)
    assert_path(result, sets)
    assert result.path[-1]["criterion"] == pytest.approx(baseline.loss(sets[-1]), rel=1e-7)


def test_amalgamation_weights_pairs_by_their_product():
    def dissimilarities(thresholds):
        bins = [-np.inf, *thresholds, np.inf]
        return pdist([np.histogram(sample, bins)[0] / len(sample) for sample in SAMPLES], "braycurtis")

    def change(before, after):
        products = np.outer(WEIGHTS, WEIGHTS)[np.triu_indices(19, 1)]
        return round(np.square(dissimilarities(before) - dissimilarities(after)) @ products, 11)

    result = cw.fit(weighted_cohort(SAMPLES, WEIGHTS), 3, method="paa", candidates=CANDIDATES)
    assert_path(result, greedy(CANDIDATES, removals([]), change, 3))


@pytest.mark.parametrize("p", [1, 2])
def test_the_parts_of_weighted_losses_add_up(p):
    tally = tally_of(weighted_cohort(SAMPLES, WEIGHTS))
    cuts, l1 = tally.cuts(CANDIDATES), Measure("L1", p, 30)
    by_unit = unit_costs(tally, np.arange(19) % 3, cuts, l1, range(17))
    expected = segment_costs(tally, cuts, l1).table[:17]
    np.testing.assert_allclose(by_unit.sum(axis=0) / WEIGHTS.sum(), expected, rtol=1e-9, atol=1e-9)
    pairs, places = PairLoss(tally, cuts, Measure("L2", p, 30)), np.array([3, 9])
    own = pairs.by_subject(places[np.newaxis])[0]
    assert np.average(own, weights=WEIGHTS * (WEIGHTS.sum() - WEIGHTS)) == pytest.approx(pairs.value(places))
    baseline, groups = WeightedBaseline(SAMPLES, WEIGHTS, "L2", p, 30), np.arange(19) * 5 % 3
    misfits = (baseline._distances(baseline.summarised([100, 160])) - baseline.full_distances) ** 2
    (i, j), sums = baseline.pairs, np.zeros((3, 3))
    np.add.at(sums, (groups[i], groups[j]), misfits * WEIGHTS[i] * WEIGHTS[j] / WEIGHTS.mean() ** 2)
    np.testing.assert_allclose(pairs.by_groups(places[np.newaxis], groups)[0], sums, rtol=1e-8)


@given(tied_samples(), st.floats(0, 1), st.sampled_from([1, 0.1, 7e5]))
def test_pooled_quantiles_repeat_the_readings(samples, level, scale):
    weights = [1, 3, 2, 7, 1][: len(samples)]
    tally = tally_of(weighted_cohort(samples, np.array(weights) * scale))
    pooled = np.concatenate([sample * weight for sample, weight in zip(samples, weights, strict=True)])
    assert tally.pooled_quantiles(level) == pytest.approx(np.quantile(pooled, level), abs=1e-9)


def test_joining_keeps_weights_and_they_order_twins():
    tally = tally_of(weighted_cohort([[1, 2]] * 3, [5, 2, 3]))
    assert Tally.concatenate(tally.chunks(2)).weights.tolist() == [5, 2, 3]
    assert tally.canonical_order().tolist() == [1, 2, 0]
