import numpy as np
import pytest

import cutwise as cw
from cutwise.runtime import memory
from cutwise.signals.presets import PRESETS
from cutwise.signals.ranges import range_labels
from tests.cohorts import glucose_like


@pytest.fixture(scope="module")
def cohort():
    return cw.Cohort.from_arrays(glucose_like(12), unit="mg/dL")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": -1}, "whole number from 0 to 50"),
        ({"k": 51}, "whole number from 0 to 50"),
        ({"k": 2.5}, "whole number"),
        ({"k": True}, "whole number"),
        ({"k": 1, "fixed": [70, 181]}, "fewer than the 2 fixed"),
        ({"k": 3, "candidates": [70, 181]}, "only 2 candidates"),
        ({"fixed": [70, 70.0]}, "70 is repeated"),
        ({"fixed": [np.nan]}, "finite"),
        ({"fixed": ["low"]}, "list of numbers"),
        ({"fixed": "strict"}, "no preset 'strict'"),
        ({"fixed": "troiano"}, "for counts, but the readings are in mg/dL"),
        ({"loss": "L3"}, "must be L1"),
        ({"p": 0.5}, "p must be"),
        ({"p": np.inf}, "p must be"),
        ({"p": 500}, "beyond the precision"),
        ({"grid": 0}, "grid must be"),
        ({"method": "best"}, "no method 'best'"),
        ({"method": "naive", "fixed": [70]}, "no room for fixed"),
        ({"method": "de", "candidates": range(99)}, "does not choose among candidates"),
        ({"population": 5}, "setting of the method de"),
        ({"method": "de", "crossover": 2}, "crossover must be"),
        ({"method": "de", "mutation": (1, 2)}, "mutation must be"),
        ({"seed": -1}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"executor": "tcp://somewhere"}, "must be a concurrent.futures.Executor"),
    ],
)
def test_bad_options_name_their_cause(cohort, options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        cw.fit(cohort, **options)


def test_problems_that_the_cohort_cannot_pose():
    with pytest.raises(cw.CutwiseError, match="only 2 distinct values"):
        cw.fit(cw.Cohort.from_arrays([[1, 2, 2]]), 3)
    with pytest.raises(cw.CutwiseError, match="only one subject"):
        cw.fit(cw.Cohort.from_arrays([[1, 2, 3]]), 1, loss="L2")
    with pytest.raises(cw.CutwiseError, match="Expected a Cohort"):
        cw.fit([[1, 2, 3]], 1)


@pytest.mark.parametrize("loss", ["L1", "L2"])
@pytest.mark.parametrize("method", ["auto", "exact", "de", "sa", "ss", "paa", "naive"])
def test_constant_and_one_reading_subjects_simply_work(loss, method):
    result = cw.fit(cw.Cohort.from_arrays([[5], [7, 7, 7], [9, 9]]), 1, loss=loss, method=method)
    assert (result.k, result.loss) == (1, 0)


def test_thresholds_beyond_all_readings_change_nothing(cohort):
    assert cw.evaluate(cohort, [-5, 120, 1e6]) == cw.evaluate(cohort, [120])
    with pytest.warns(cw.CutwiseWarning, match="split none of the readings"):
        cw.evaluate(cohort, [3.9, 10.1])


def test_fixed_thresholds_come_back_exactly(cohort):
    assert {70.25, 180.999} < set(cw.fit(cohort, 4, fixed=[180.999, 70.25]).thresholds)


def test_evaluate_scores_a_result_by_its_own_loss(cohort):
    result = cw.fit(cohort, 2, loss="L2", p=1, grid=30)
    assert cw.evaluate(cohort, result) == result.loss
    assert cw.evaluate(cohort, result, loss="L1") == cw.evaluate(cohort, result.thresholds, p=1, grid=30)


def test_a_threshold_is_the_first_value_of_the_range_above():
    cohort = cw.Cohort.from_arrays({"007": [53, 54, 69, 70, 180, 180, 181, 250, 251, 400]}, unit="mg/dL")
    assert cw.time_in_ranges(cohort, "consensus").to_dicts() == [
        {"id": "007", "<54": 0.1, "54-69": 0.2, "70-180": 0.3, "181-250": 0.2, ">=251": 0.2}
    ]


def test_presets_follow_the_unit():
    mmol = cw.Cohort.from_arrays([[2.9, 3.0, 3.8, 3.9, 10.0, 10.1, 13.9, 14.0]], unit="mmol/L")
    table = cw.time_in_ranges(mmol, "Consensus")
    assert table.columns == ["id", "<3.0", "3.0-3.8", "3.9-10.0", "10.1-13.9", ">=14.0"]
    assert table.row(0)[1:] == (1 / 8, 2 / 8, 2 / 8, 2 / 8, 1 / 8)
    assert PRESETS["troiano"]["counts"] == (100, 2020, 5999)
    with pytest.raises(cw.CutwiseError, match="--epoch 60"):
        cw.evaluate(cw.Cohort.from_arrays([[0, 500]], unit="counts", epoch_seconds=15), "troiano")


@pytest.mark.parametrize(
    ("thresholds", "decimals", "labels"),
    [
        ([], 0, ["all"]),
        ([70, 71], 0, ["<70", "70", ">=71"]),
        ([70, 180.5], 0, ["<70", "70 to <180.5", ">=180.5"]),
        ([-5, 2], 0, ["<-5", "-5 to 1", ">=2"]),
        ([1.5, 2], None, ["<1.5", "1.5 to <2", ">=2"]),
    ],
)
def test_labels_show_true_edges(thresholds, decimals, labels):
    assert range_labels(thresholds, decimals) == labels


def test_work_beyond_the_memory_is_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 10**8)
    cohort = cw.Cohort.from_arrays(glucose_like(3000, 5))
    with pytest.raises(cw.CutwiseError, match=r"needs about 0\.\d GB.*0\.1 GB is free.*default method"):
        cw.fit(cohort, 3, loss="L2", method="ss")
