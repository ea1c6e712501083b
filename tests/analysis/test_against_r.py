"""Against R's survey and survival on nhanes2005. The script that made the numbers lies beside them."""

import json
from functools import cache
from pathlib import Path

import polars as pl
import pytest

import cutwise as cw
from tests.analysis.small_study import in_periods
from tests.support import shared

EXPECTED = json.loads((Path(__file__).parent / "fixtures/nhanes2005.json").read_text())
DESIGNS = {
    "full": {"strata": "SDMVSTRA", "clusters": "SDMVPSU"},
    "weights_only": {},
    "strata_only": {"strata": "SDMVSTRA"},
    "lonely_cluster": {"strata": "SDMVSTRA", "clusters": "lonely"},
}
MODELS = {"follow_up": "permth_exm", "covariates": ["Age", "Gender"]}


@cache
def worn():
    rows = pl.read_csv(shared("cohorts/nhanes2005/readings.csv.gz"), columns=["id", "time", "counts", "wear"])
    return rows.filter(wear=1).filter(pl.len().over("id") >= 600)


@cache
def cohort():
    return cw.Cohort.from_arrays(
        {rows["id"][0]: rows["counts"].to_numpy() for rows in worn().partition_by("id")}
    )


@cache
def weekends():
    days = worn().with_columns(weekend=pl.col("time").str.head(10).str.to_date().dt.weekday() >= 6)
    parts = days.sort("id", "weekend").partition_by("id", "weekend", as_dict=True)
    samples = {
        (str(name), "weekend" if end else "weekday"): rows["counts"].to_numpy()
        for (name, end), rows in parts.items()
    }
    return in_periods(samples, "weekend", ("weekday", "weekend"))


def compare(cohort, design=None, **options):
    people = pl.read_csv(shared("cohorts/nhanes2005/subjects.csv")).with_columns(
        obese=(pl.col("BMI") >= 30).cast(int),
        lonely=pl.when(pl.col("SDMVSTRA") == pl.col("SDMVSTRA").min()).then(1).otherwise("SDMVPSU"),
    )
    if design:
        options |= {"survey_weights": "WTMEC2YR", **DESIGNS[design]}
    return cw.compare(cohort, k=3, fixed=[100, 2020, 5999], subjects=people, cv_repeats=0, **options)


def assert_agrees(table, expected, **matching):
    rows = table.filter(set="data-driven", **matching)
    for name, values in expected.items():
        if isinstance(values, list):
            assert rows[name].to_list() == pytest.approx(values, rel=1e-6), name


def test_the_cox_model_agrees_with_survival():
    found, expected = compare(cohort(), outcomes="mortstat", **MODELS), EXPECTED["cox"]
    assert_agrees(found.effects, expected)
    assert found.outcomes.select("model", "n", "events").row(0) == ("cox", expected["n"], expected["events"])
    assert found.models.select("aic", "statistic").row(0) == pytest.approx(
        (expected["aic"], expected["statistic"])
    )
    assert found.scores["in_sample"][0] == pytest.approx(expected["concordance"])


@pytest.mark.parametrize("design", DESIGNS)
def test_means_and_the_rank_test_agree_with_survey(design):
    found, expected = compare(cohort(), design, group="Gender"), EXPECTED[design]
    assert_agrees(found.ranges, expected["means"])
    assert_agrees(found.group_means, expected["means_of_women"], group="Female")
    assert found.differences["h"][1] == pytest.approx(expected["rank_test"]["t"] ** 2)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("outcome", ["BMI", "obese", "mortstat"])
def test_models_agree_with_survey(design, outcome):
    options = MODELS | ({} if outcome == "mortstat" else {"follow_up": None})
    found, expected = compare(cohort(), design, outcomes=outcome, **options), EXPECTED[design][outcome]
    assert_agrees(found.effects, expected)
    df = expected["df"]
    assert found.models["statistic"][0] == pytest.approx(expected["wald"] * (df - 2) / (3 * df))


@pytest.mark.parametrize("design", DESIGNS)
def test_the_change_at_weekends_agrees_with_survey(design):
    assert_agrees(
        compare(weekends(), design).changes.rename({"change": "mean"}), EXPECTED[design]["weekend_change"]
    )
