"""The resamples of a survey, against R's survey. The script that made its numbers lies beside them."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import cutwise as cw
from cutwise.analysis.bootstrap import draws_of
from cutwise.cohort import tally_of
from cutwise.fitting.weighting import weighted
from cutwise.resampling import draws

FIXTURE = json.loads((Path(__file__).parent / "fixtures/survey_mean.json").read_text())
PEOPLE = pl.DataFrame(FIXTURE["people"]).with_row_index("id").cast({"id": pl.String})
DESIGNS = {
    "clusters_in_strata": {"strata": "stratum", "clusters": "cluster"},
    "strata_only": {"strata": "stratum"},
    "weights_only": {},
    "lone_cluster": {"strata": "stratum", "clusters": "lone"},
}


def resampled_means(design, count, people=PEOPLE, seed=0):
    """Each subject has one reading, its value."""
    values = {name: [value] for name, value in people.drop_nulls().select("id", "value").iter_rows()}
    cohort = weighted(cw.Cohort.from_arrays(values), subjects=people, survey_weights="weight", **design)
    plan, tally = draws_of(cohort, seed), tally_of(cohort)
    weights = plan.factors(range(count))[:, plan.units] * tally.weights
    return weights @ tally.support[tally.codes] / weights.sum(axis=1)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_resampled_mean_has_the_standard_error_that_r_gives(design):
    found = resampled_means(DESIGNS[design], 3000).std()
    # Linearisation is exact for totals. A mean is a ratio, whose divisor a lone cluster moves by a third.
    for expected in FIXTURE["errors"][design].values():
        assert found == pytest.approx(expected, rel=0.1 if design == "lone_cluster" else 0.04)


def test_random_groups_keep_within_strata_and_keep_the_variance(monkeypatch):
    monkeypatch.setattr(draws, "MOST_DRAWN_SINGLY", 50)
    monkeypatch.setattr(draws, "_GROUPS", 45)
    monkeypatch.setattr(draws, "_FEWEST_GROUPS_IN_A_STRATUM", 6)
    variances = [resampled_means(DESIGNS["strata_only"], 150, seed=seed).var() for seed in range(20)]
    assert np.mean(variances) ** 0.5 == pytest.approx(FIXTURE["errors"]["strata_only"]["linearised"], rel=0.1)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_order_of_the_rows_changes_no_resample(design):
    forwards, backwards = (resampled_means(DESIGNS[design], 5, rows) for rows in (PEOPLE, PEOPLE.reverse()))
    np.testing.assert_allclose(forwards, backwards)


def test_no_resample_is_without_readings():
    tally = tally_of(cw.Cohort.from_arrays([[1], [2]]))
    plan = draws.Draws.of(tally, 0, np.array([3, 7]), np.zeros(10, dtype=np.int64))
    assert plan.factors(range(200))[:, plan.units].any(axis=1).all()
