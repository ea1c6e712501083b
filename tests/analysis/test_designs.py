"""Comparisons with survey weights, and with periods."""

import json

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

import cutwise as cw
from tests.analysis import by_hand
from tests.analysis.small_study import cohort, in_periods, samples, subjects

FIXED = {"k": 2, "fixed": [110, 160]}
STUDY = {"group": "group", "outcomes": ["age", "hypertension"], "covariates": "sex"}


def numbers(table, *columns):
    return table.filter(set="data-driven").select(columns).to_numpy()


def test_whole_weights_give_the_estimates_of_repeating_those_subjects():
    copies = subjects().with_columns(copy=pl.int_ranges("weight")).explode("copy")
    repeated = cw.Cohort.from_arrays([samples()[name] for name in copies["id"]])
    expected = cw.compare(repeated, k=2, subjects=copies.drop("id").with_row_index("id", 1), **STUDY)
    found = cw.compare(cohort(), k=2, subjects=subjects(), survey_weights="weight", **STUDY)
    assert found.groups["thresholds"].equals(expected.groups["thresholds"])
    for table, columns in {
        "ranges": ["mean"],
        "group_means": ["mean"],
        "discrimination": ["boundary", "accuracy", "auc"],
        "models": ["r2"],
        "effects": ["estimate"],
        "scores": ["in_sample"],
    }.items():
        assert numbers(found.tables[table], *columns) == pytest.approx(
            numbers(expected.tables[table], *columns)
        )
    whole = [each.models.filter(set="Wasserstein regression")["r2"].to_list() for each in (found, expected)]
    assert whole[0] == pytest.approx(whole[1])


def test_clustered_errors_agree_with_statsmodels():
    table = subjects().with_columns(home=np.arange(60) % 12)
    found = cw.compare(
        cohort(), subjects=table, outcomes="age", survey_weights="weight", clusters="home", **FIXED
    )
    shares, weights = by_hand.shares(samples().values(), FIXED["fixed"]), table["weight"].to_numpy()
    design = sm.add_constant(np.delete(shares, (weights @ shares).argmax(), 1) * 10)
    fitted = sm.WLS(table["age"].to_numpy(), design, weights).fit(
        cov_type="cluster", cov_kwds={"groups": table["home"].to_numpy(), "use_correction": False}
    )
    assert numbers(found.effects, "se")[:, 0] == pytest.approx(fitted.bse[1:] * np.sqrt(12 / 11))


def test_what_has_no_weighted_form_is_left_out_with_its_reason():
    table = subjects().with_columns(weight=pl.col("weight").shift(3))
    found = cw.compare(cohort(), subjects=table, survey_weights="weight", **FIXED, **STUDY)
    assert found.correlations is None
    assert found.models.select("aic", "delta_aic", "clarke_p").count().row(0) == (0, 0, 0)
    assert found.omitted["analysis"].to_list() == ["Kendall's tau", "AIC and Clarke's test"]
    assert found.left_out.rows() == [("all analyses", "subject with no survey weight", 3)]
    assert found.unmatched_rows == ()


def test_a_range_that_two_subjects_dominate_is_pointed_out():
    # All enter the top range, but two spend a hundred times as long there.
    readings = {
        name: np.append(each, [900] * (200 if number < 2 else 1 + number % 2))
        for number, (name, each) in enumerate(samples().items())
    }
    options = {"subjects": subjects(), "outcomes": "age", "survey_weights": "weight", "cv_repeats": 0}
    with pytest.warns(cw.CutwiseWarning, match="rests on fewer than 5 subjects"):
        found = cw.compare(
            cw.Cohort.from_arrays(readings), k=2, fixed=[130, 800], thresholds={"one": [130]}, **options
        )
    assert found.effect_steps.filter(range=">=800")["subjects"].item() <= 2
    notes = dict(found.models.select("set", "note").rows())
    assert ("far too small" in notes["data-driven"], notes["one"]) == (True, None)


def test_a_design_that_gives_no_standard_error_says_so():
    with pytest.warns(cw.CutwiseWarning, match="no standard errors"):
        found = cw.compare(
            cohort(),
            subjects=subjects(),
            survey_weights="weight",
            strata="site",
            clusters="site",
            **FIXED,
            **STUDY,
        )
    json.dumps(found.to_dict(), allow_nan=False)
    for table, name in (("ranges", "se"), ("effects", "low"), ("models", "p"), ("differences", "p")):
        assert not found.tables[table][name].count()


def visits():
    """The first five subjects lack the baseline, and the last ten the second visit."""
    parts = {}
    for number, (name, readings) in enumerate(samples().items()):
        for visit, part in zip(("baseline", "after"), np.array_split(readings, 2), strict=True):
            if number >= 5 if visit == "baseline" else number < 50:
                parts[name, visit] = part + 6 * (visit == "after")
    return parts


def test_a_change_is_the_paired_t_test_of_the_subjects_with_both_periods():
    parts = visits()
    with pytest.warns(cw.CutwiseWarning, match="5 of 60 subjects lack the first period, 'baseline'"):
        found = cw.compare(in_periods(parts, "visit", ("baseline", "after")), **FIXED)
    before, after = (
        by_hand.shares([parts[name, visit] for name in list(samples())[5:50]], FIXED["fixed"])
        for visit in ("baseline", "after")
    )
    test = stats.ttest_rel(after, before)
    expected = np.column_stack(
        ([45] * 3, (after - before).mean(axis=0), *test.confidence_interval(), test.pvalue)
    )
    assert numbers(found.changes, "n", "change", "low", "high", "p") == pytest.approx(expected)
    later = by_hand.shares([part for (_, visit), part in parts.items() if visit == "after"], FIXED["fixed"])
    assert numbers(found.period_means.filter(period="after"), "n", "mean", "se") == pytest.approx(
        np.column_stack(([50] * 3, later.mean(axis=0), stats.sem(later)))
    )


@pytest.mark.parametrize(
    "survey", [{}, {"survey_weights": "weight", "strata": "stratum", "clusters": "cluster"}]
)
def test_more_periods_of_the_same_readings_are_no_more_evidence(survey):
    parts = {
        (name, str(week)): readings
        for number, (name, readings) in enumerate(samples().items())
        for week in range(1 + number % 3)
    }
    options = {"k": 2, "subjects": subjects(), **STUDY, **survey}
    found, expected = cw.compare(in_periods(parts, "week", "012"), **options), cw.compare(cohort(), **options)
    assert found.group_of == expected.group_of
    assert found.groups.select("n", "thresholds").equals(expected.groups.select("n", "thresholds"))
    for table, columns in {
        "ranges": ["mean"],
        "differences": ["auc", "p"],
        "models": ["r2", "p"],
        "effects": ["estimate", "se"],
        "scores": ["in_sample", "out_of_sample"],
    }.items():
        assert numbers(found.tables[table], *columns) == pytest.approx(
            numbers(expected.tables[table], *columns)
        )


def test_days_count_from_each_subjects_first_where_they_start_apart():
    def periods(*dates):
        parts = {(str(name), day): [1, 2 + name] for name, own in enumerate(dates) for day in own}
        found = cw.compare(in_periods(parts, "day", sorted({day for _, day in parts})), k=0)
        return found.period_means.select("period", "n").rows()

    assert periods(["2024-02-28", "2024-03-01"], ["2024-05-01", "2024-05-02", "2024-05-03"]) == [
        ("day 1", 2),
        ("day 2", 1),
        ("day 3", 2),
    ]
    assert periods(["2024-05-01"], ["2024-05-01", "2024-05-02"]) == [("2024-05-01", 2), ("2024-05-02", 1)]
