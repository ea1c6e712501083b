import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.cohort import tally_of
from cutwise.losses import Measure
from cutwise.losses.pairs import PairLoss
from cutwise.losses.removal import losses_without_each
from cutwise.losses.segments import segment_costs, unit_costs
from cutwise.runtime import parallel
from tests.cohorts import EXPECTED, case_name, glucose_like, tied_samples
from tests.support import real_samples

ORDERS = [1, 1.5, 2, 2.3, 3]


@pytest.mark.parametrize("case", EXPECTED["losses"], ids=case_name)
def test_the_authors_losses_on_public_cohorts(case):
    cohort = cw.Cohort.from_arrays(real_samples(case["cohort"]))
    found = cw.evaluate(cohort, case["thresholds"], loss=case["loss"], p=case["p"])
    assert found == pytest.approx(case["value"], rel=1e-9)


@pytest.mark.parametrize(
    ("loss", "p", "first", "second"),
    [
        ("L1", 2, 0.2592592592592593, 0.4325925925925924),
        ("L1", 1, 0.25333333333333347, 0.37333333333333346),
        ("L2", 2, 0.054677090355346715, 0.03718880643103715),
        ("L2", 1, 0.1354666666666666, 0.21226666666666652),
    ],
)
def test_the_authors_fixtures(loss, p, first, second):
    cohort = cw.Cohort.from_arrays([(1, 2, 3, 4), (2, 2, 5, 8), (0, 1, 1, 10)])
    found = [cw.evaluate(cohort, cutoffs, loss=loss, p=p, grid=4) for cutoffs in ([2.5, 6], [1.5, 7])]
    assert found == pytest.approx([first, second], rel=1e-10)


@given(
    tied_samples(fewest=2),
    st.sets(st.integers(-2, 22).map(lambda half: half / 2), max_size=4),
    st.sampled_from(["L1", "L2"]),
    st.sampled_from(ORDERS),
    st.sampled_from([1, 4, 37, 200]),
)
def test_losses_equal_their_definition(samples, thresholds, loss, p, grid):
    found = cw.evaluate(cw.Cohort.from_arrays(samples), thresholds, loss=loss, p=p, grid=grid)
    expected = Baseline(samples, loss, p, grid).loss(sorted(thresholds))
    # The baseline's distances of order 2 err by the root of a rounding error.
    assert found == pytest.approx(expected, rel=1e-6 if loss == "L2" else 1e-10, abs=1e-12)


@pytest.mark.parametrize("p", ORDERS)
@pytest.mark.parametrize("whole", [True, False])
def test_every_shortcut_equals_the_definition(p, whole):
    samples = glucose_like(37, whole=whole)
    tally = tally_of(cw.Cohort.from_arrays(samples))
    thresholds = np.linspace(20, 420, 41) + 0.5
    cuts, places = tally.cuts(thresholds), np.array([5, 8, 9, 14, 21])
    l1, l2 = Baseline(samples, "L1", p, 50), Baseline(samples, "L2", p, 50)

    table = segment_costs(tally, cuts, Measure("L1", p, 50)).table
    nodes = np.array([0, *places + 1, len(cuts) + 1])
    assert table[nodes[:-1], nodes[1:]].sum() == pytest.approx(l1.loss(thresholds[places]), rel=1e-10)
    by_unit = unit_costs(tally, np.arange(37) % 3, cuts, Measure("L1", p, 50), range(4, 20))
    np.testing.assert_allclose(by_unit.sum(axis=0) / 37, table[4:20, 4:], rtol=1e-9, atol=1e-9)

    pairs = PairLoss(tally, cuts, Measure("L2", p, 50))
    expected = l2.loss(thresholds[places])
    assert pairs.screen(places[np.newaxis])[0] == pytest.approx(expected, rel=1e-8)
    assert pairs.tabulate().screen(places[np.newaxis])[0] == pytest.approx(expected, rel=1e-8)
    misfits = (l2._distances(l2.summarised(thresholds[places])) - l2.full_distances) ** 2
    own = sum(np.bincount(side, misfits, 37) for side in l2.pairs) / 36
    np.testing.assert_allclose(pairs.by_subject(places[np.newaxis])[0], own, rtol=1e-7)
    without = [l2.loss(np.delete(thresholds[places], at)) for at in range(len(places))]
    np.testing.assert_allclose(losses_without_each(pairs, places), without, rtol=1e-8)


@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_a_huge_offset_costs_no_digits(loss):
    samples = glucose_like(20)
    near, far = (
        cw.fit(cw.Cohort.from_arrays([s + shift for s in samples]), 3, loss=loss) for shift in (0, 1e9)
    )
    assert [value - 1e9 for value in far.thresholds] == list(near.thresholds)
    assert far.loss == pytest.approx(near.loss, rel=1e-6)


@pytest.mark.parametrize("jobs", [1, 2])
def test_sets_screened_together_have_their_own_losses_where_many_subjects_never_reach_a_threshold(jobs):
    random = np.random.default_rng(0)
    samples = [random.integers(40, highest, 300).astype(float) for highest in range(60, 400, 5)]
    tally, thresholds = tally_of(cw.Cohort.from_arrays(samples)), np.arange(45.5, 400, 5)
    sets = np.array([(5, middle, top) for middle in (10, 11, 30, 31) for top in range(32, 70)])
    pairs = PairLoss(tally, tally.cuts(thresholds), Measure("L2", 2, 50)).tabulate()
    with parallel.using(jobs=jobs):
        together = pairs.screen(sets)
    assert together.tolist() == [pairs.screen(places[np.newaxis])[0] for places in sets]
    baseline = Baseline(samples, "L2", 2, 50)
    np.testing.assert_allclose(together, [baseline.loss(thresholds[places]) for places in sets], rtol=1e-8)
