import numpy as np
import pytest

import cutwise as cw
from tests.cohorts import glucose_like


@pytest.mark.parametrize("loss", ["L1", "L2"])
@pytest.mark.parametrize("fixed", [[], [70, 181]])
def test_each_row_is_the_fit_for_its_k(loss, fixed):
    cohort = cw.Cohort.from_arrays(glucose_like(15))
    table = cw.scree(cohort, max_k=4, loss=loss, fixed=fixed).table
    fits = [cw.fit(cohort, k, loss=loss, fixed=fixed) for k in range(len(fixed), 5)]
    assert table["thresholds"].to_list() == [list(each.thresholds) for each in fits]
    assert table["optimal"].to_list() == [each.optimal for each in fits]
    assert table["removed"].to_list() == [1 - each.loss / fits[0].loss for each in fits]


@pytest.mark.parametrize(("setting", "loss", "k"), [(1, "L1", 3), (1, "L2", 3), (2, "L1", 3)])
def test_the_elbow_is_the_true_number_of_thresholds(setting, loss, k):
    cohort = cw.simulate(setting=setting, noise=0, subjects=30)
    assert cw.scree(cohort, loss=loss, candidates=range(40, 400, 5)).elbow == k


def test_auto_fits_the_elbow_and_says_so():
    cohort = cw.Cohort.from_arrays(glucose_like(15))
    with pytest.warns(cw.CutwiseWarning, match="Chose k = "):
        assert cw.fit(cohort, "auto") == cw.fit(cohort, cw.scree(cohort).elbow)


def test_a_loss_that_rises_is_shown_as_found():
    cohort = cw.Cohort.from_arrays([[0, 0, 1, 5, 9], [0, 3, 3, 3, 9], [1, 1, 8, 9]])
    with pytest.warns(cw.CutwiseWarning, match="rises at k|stops at k = 6") as caught:
        losses = cw.scree(cohort, loss="L2", grid=7).table["loss"].to_numpy()
    assert len(caught) == 2
    assert (np.diff(losses) > 0).any()
