import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cutwise as cw
from cutwise import cohort
from cutwise.tally import Tally
from cutwise.tally.decimals import shortest_between
from tests.cohorts import tied_samples


def tally_of(samples):
    return cohort.tally_of(cw.Cohort.from_arrays(samples))


def assert_holds(tally, samples):
    for index, sample in enumerate(samples):
        np.testing.assert_array_equal(np.repeat(*tally.subject(index)), np.sort(sample))


@pytest.mark.parametrize("odd", [7.0, 65_535.0, 65_536.0, -1.0, 0.5, 1e300])
def test_long_recordings_keep_every_reading_whatever_one_of_them_is(odd):
    random = np.random.default_rng(0)
    samples = [random.integers(0, 500, size).astype(float) for size in (70_003, 1, 2, 4001)]
    samples[0][69_000] = odd
    assert_holds(tally_of(samples), samples)


@given(tied_samples(), tied_samples())
def test_joining_taking_and_chunking_keep_the_readings(first, second):
    joined = Tally.concatenate([tally_of(first), tally_of(second)])
    assert_holds(joined, first + second)
    assert_holds(joined.take([len(first), 0, 0]).trimmed(), [second[0], first[0], first[0]])
    assert_holds(Tally.concatenate(joined.chunks(2)), first + second)


@given(tied_samples(), st.floats(0, 1))
def test_pooled_quantiles_are_numpys(samples, level):
    expected = np.quantile(np.concatenate(samples), level)
    assert tally_of(samples).pooled_quantiles(level) == pytest.approx(expected, abs=1e-9)


def test_dust_makes_no_new_value():
    tally = tally_of([[120.6, 120.60000000000001, 0.1 + 0.2], [0.3, 120.59999999999998]])
    assert tally.support.tolist() == [0.3, 120.6]
    assert tally.cuts([120.60000000000001, 0.1 + 0.2]).tolist() == [1, 0]


def test_single_precision_readings_fall_on_the_side_that_their_decimals_do():
    cohort = cw.Cohort.from_arrays([np.array([3.8, 5.6, 5.6, 10.1], dtype=np.float32)])
    assert cw.time_in_ranges(cohort, [5.6, 10.1]).row(0)[1:] == (0.25, 0.5, 0.25)


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(69.93, 70.04, 70), (1.2341, 1.2389, 1.235), (-0.4, 0.3, 0), (-2.57, -2.51, -2.56), (95, 230, 100)],
)
def test_shortest_decimal(low, high, expected):
    assert shortest_between(low, high) == expected


def test_counting_keeps_every_reading_of_subjects_with_very_many_values():
    random = np.random.default_rng(0)
    samples = [random.integers(2**16, size=70_000).astype(float) for _ in range(20)]
    assert_holds(tally_of(samples), samples)
