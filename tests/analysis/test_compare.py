import json
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from sklearn.metrics import log_loss, roc_auc_score

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.errors import held_notices
from tests.analysis import by_hand
from tests.analysis.small_study import cohort, samples, subjects


def row(table, **matching):
    return table.row(by_predicate=pl.all_horizontal(pl.col(k) == v for k, v in matching.items()), named=True)


def shares(thresholds):
    return by_hand.shares(samples().values(), thresholds)


def compare(**options):
    # Shuffled, so that a join by position would be caught.
    return cw.compare(cohort(), subjects=subjects().sample(fraction=1, shuffle=True, seed=1), **options)


@pytest.mark.parametrize("loss", ["L1", "L2"])
def test_each_set_has_the_loss_of_the_definition(loss):
    found = cw.compare(cohort(), k=2, loss=loss, thresholds=["tight", [100, 200]])
    assert list(found.thresholds) == ["data-driven", "consensus2", "pooled quantiles", "tight", "given"]
    assert found.thresholds["data-driven"] == cw.fit(cohort(), k=2, loss=loss).thresholds
    pooled = np.quantile(np.concatenate(list(samples().values())), [1 / 3, 2 / 3])
    assert found.thresholds["pooled quantiles"] == pytest.approx(pooled)
    for name, thresholds in found.thresholds.items():
        expected = Baseline(list(samples().values()), loss).loss(thresholds)
        assert row(found.sets, set=name)["loss"] == pytest.approx(expected)
        means = found.ranges.filter(set=name)["mean"].to_numpy()
        assert means == pytest.approx(shares(thresholds).mean(axis=0))
        if name != "data-driven":
            assert row(found.sets, set=name)["reduction"] == pytest.approx(1 - found.result.loss / expected)


def test_each_group_is_fitted_alone_with_the_same_settings():
    found = compare(k=3, fixed=[70], group="group", p=1)
    assert found.groups["group"].to_list() == ["no diabetes", "diabetes"]
    for each in found.groups.to_dicts():
        ids = subjects().filter(group=each["group"])["id"]
        alone = cw.Cohort.from_arrays([samples()[name] for name in ids], unit="mg/dL")
        assert tuple(each["thresholds"]) == cw.fit(alone, k=3, fixed=[70], p=1).thresholds
        assert each["common_loss"] == pytest.approx(cw.evaluate(alone, found.result))
        assert each["reference_loss"] == pytest.approx(cw.evaluate(alone, "consensus", p=1))
        assert {found.group_of[name] for name in ids} == {each["group"]}


def test_two_groups_get_a_logistic_regression_for_each_range():
    found = compare(k=2, group="hypertension")
    response = (subjects()["hypertension"] == "yes").to_numpy()
    for name, thresholds in found.thresholds.items():
        rules = found.discrimination.filter(set=name).to_dicts()
        for rule, share in zip(rules, shares(thresholds).T, strict=True):
            model = by_hand.logistic(share[:, None], response)
            assert rule["boundary"] == pytest.approx(-model.intercept_[0] / model.coef_[0, 0], rel=1e-5)
            assert rule["accuracy"] == pytest.approx(model.score(share[:, None], response))
            assert rule["auc"] == pytest.approx(roc_auc_score(response, np.sign(model.coef_[0, 0]) * share))
            assert rule["higher_in"] == ("yes" if model.coef_[0, 0] > 0 else "no")


def test_three_groups_get_a_test_across_all_and_a_rule_for_each_pair():
    found = compare(k=2, group="site")
    sites = subjects()["site"].to_numpy()
    rows = found.differences.filter(set="data-driven").to_dicts()
    for each, share in zip(rows, shares(found.result.thresholds).T, strict=True):
        parts = [share[sites == site] for site in ("north", "south", "west")]
        assert each["h"] == pytest.approx(by_hand.kruskal_h(parts))
        assert each["p"] == pytest.approx(np.exp(-each["h"] / 2))
        areas = [
            roc_auc_score([0] * 20 + [1] * 20, np.sign(b.mean() - a.mean()) * np.concatenate((a, b)))
            for a, b in combinations(parts, 2)
        ]
        assert each["auc"] == pytest.approx(np.mean(areas))
        means = found.group_means.filter(set="data-driven", range=each["range"])["mean"]
        assert means.to_list() == pytest.approx([part.mean() for part in parts])
    assert [each["p_holm"] for each in rows] == pytest.approx(by_hand.holm([each["p"] for each in rows]))
    assert len(found.discrimination.filter(set="data-driven")) == 3 * 3


def test_tau_is_adjusted_over_all_ranges_and_outcomes_of_a_set():
    found = compare(k=2, outcomes=["hba1c", "triglycerides"])
    expected = []
    for outcome in ("hba1c", "triglycerides"):
        values = subjects()[outcome].to_numpy()
        has = ~np.isnan(values)
        expected += [by_hand.tau_b(share[has], values[has]) for share in shares([70, 181]).T]
    table = found.correlations.filter(set="consensus2")
    assert table.select("tau", "p").to_numpy() == pytest.approx(np.array(expected))
    assert table["p_holm"].to_list() == pytest.approx(by_hand.holm([p for _, p in expected]))


# Nobody is below 54, and statsmodels too then counts one predictor less.
@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_linear_models_with_a_logarithm_covariates_and_missing_values():
    with pytest.warns(cw.CutwiseWarning, match="triglycerides is missing"):
        found = compare(k=3, outcomes="triglycerides", log="triglycerides", covariates=["age", "site"])
    data = subjects().to_pandas().dropna(subset="triglycerides")
    assert len(data) == found.outcomes["n"][0] == 60 - found.left_out["count"].sum() < 60
    kept = [samples()[name] for name in data["id"]]
    predictors = {name: by_hand.shares(kept, values)[:, :-1] for name, values in found.thresholds.items()}
    predictors["Wasserstein regression"] = by_hand.wasserstein_scores(kept)
    formula = "np.log(triglycerides) ~ age + C(site)"
    base = smf.ols(formula, data).fit()
    design = base.model.exog
    fits = {name: sm.OLS(base.model.endog, np.hstack((design, x))).fit() for name, x in predictors.items()}
    ours = fits["data-driven"]
    for name, fitted in fits.items():
        each = row(found.models, outcome="log(triglycerides)", set=name)
        assert (each["r2"], each["aic"]) == pytest.approx((fitted.rsquared, fitted.aic))
        assert (each["statistic"], each["p"]) == pytest.approx(fitted.compare_f_test(base)[:2])
        if fitted is not ours:
            lead = by_hand.normal_pointwise(fitted) - by_hand.normal_pointwise(ours)
            wins = int((lead > (fitted.df_model - ours.df_model) * np.log(len(data)) / (2 * len(data))).sum())
            assert (each["clarke_for_set"], each["clarke_for_data_driven"]) == (wins, len(data) - wins)
            assert each["clarke_p"] == pytest.approx(by_hand.sign_test(wins, len(data)))
            assert each["delta_aic"] == pytest.approx(fitted.aic - ours.aic)
    alone = row(found.models, set="covariates only")
    assert (alone["r2"], alone["clarke_p"]) == (pytest.approx(base.rsquared), None)


def test_a_binary_outcome_gets_logistic_models():
    found = compare(k=2, outcomes="hypertension")
    response = (subjects()["hypertension"] == "yes").to_numpy()
    assert found.outcomes.select("model", "event", "events").row(0) == ("logistic", "yes", response.sum())
    x = shares(found.result.thresholds)[:, :-1]
    deviance = 2 * log_loss(response, by_hand.logistic(x, response).predict_proba(x), normalize=False)
    null = 2 * log_loss(response, np.full(60, response.mean()), normalize=False)
    each = row(found.models, set="data-driven")
    assert (each["r2"], each["aic"]) == pytest.approx((1 - deviance / null, deviance + 6))
    assert each["p"] == pytest.approx(np.exp(-(null - deviance) / 2))


def test_a_set_equal_to_the_data_driven_one_does_not_differ_from_it():
    found = compare(k=2, fixed="consensus2", outcomes="hba1c")
    each = row(found.models, set="consensus2")
    assert (each["delta_aic"], each["clarke_p"]) == (0, 1)


def test_a_group_too_small_for_its_own_fit_stays_in_the_comparison():
    table = subjects().with_columns(arm=pl.Series(["lone"] + ["rest"] * 59))
    with pytest.warns(cw.CutwiseWarning, match="'lone' has no thresholds of its own"):
        found = cw.compare(cohort(), k=1, loss="L2", subjects=table, group="arm")
    assert found.groups.select("n", pl.col("thresholds").is_null()).rows() == [(1, True), (59, False)]


def test_a_notice_from_a_groups_fit_names_the_group():
    with pytest.warns(
        cw.CutwiseWarning, match="In the group 'no diabetes': No reading falls in the range >=300"
    ):
        compare(k=2, fixed=[300], group="group")


def test_comparisons_on_threads_neither_lose_nor_silence_notices():
    def run(_):
        compare(k=2, fixed=[300], group="group", outcomes="hypertension")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", cw.CutwiseWarning)
        run(0)
        alone, filters = [str(each.message) for each in caught], list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(run, range(4)))
        assert warnings.filters == filters
        run(0)
    assert any("In the group" in notice for notice in alone)
    assert sorted(str(each.message) for each in caught) == sorted(alone * 6)


def test_thresholds_that_an_outcome_chose_are_not_tested_against_it_in_silence():
    chosen = replace(cw.fit(cohort(), k=1), supervision={"outcome": "log(hba1c)", "column": "hba1c"})
    with pytest.warns(cw.CutwiseWarning, match="'picked' were chosen for hba1c"):
        found = compare(k=2, outcomes=["hba1c", "age"], thresholds={"picked": chosen})
    assert found.models.filter(set="picked")["note"].to_list() == ["chosen for this outcome", None]
    assert found.scores.filter(set="picked")["out_of_sample"].is_null().to_list() == [True, False]
    with pytest.warns(cw.CutwiseWarning, match="fixed thresholds were chosen for hba1c"):
        found = compare(k=2, outcomes="hba1c", log="hba1c", fixed=chosen)
    assert found.scores.filter(set="data-driven")["out_of_sample"].item() is None
    with held_notices() as notices:
        compare(k=2, outcomes="age", thresholds=chosen)
    assert not [notice for notice in notices if "chosen for" in notice]


def test_readings_with_no_published_set_and_tied_quantiles():
    mostly_zero = cw.Cohort.from_arrays([[0] * 20 + [n, 2 * n, 3 * n] for n in range(1, 6)], unit="steps")
    with pytest.warns(cw.CutwiseWarning, match="Pooled quantiles are left out"):
        found = cw.compare(mostly_zero, k=3)
    assert (found.reference, list(found.thresholds)) == (None, ["data-driven"])


def test_all_of_it_is_valid_json():
    found = compare(group="group", outcomes=["hba1c", "group"], covariates="sex", thresholds={"far": [900]})
    content = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert content["models"] == found.models.to_dicts()
    assert row(found.models, outcome="hba1c", set="far")["note"] == "adds no predictor"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcomes": "hb1c"}, "Did you mean 'hba1c'"),
        ({"outcomes": "site"}, "'north' for subject 'sim-001', which is not a number"),
        ({"group": "age"}, "too many for groups"),
        ({"covariates": "age"}, "Name an outcome too"),
        ({"outcomes": "age", "covariates": "age"}, "both an outcome and a covariate"),
        ({"outcomes": "age", "log": "hba1c"}, "is no outcome or covariate"),
        ({"outcomes": "sex", "log": "sex"}, "has no logarithm"),
        ({"outcomes": "age", "follow_up": "hba1c"}, "needs an outcome with exactly two values"),
        ({"outcomes": "sex", "follow_up": ["age", "hba1c"]}, "2 follow-ups for 1 outcome"),
        ({"outcomes": "sex", "follow_up": "sex"}, "both an event and a follow-up"),
        ({"outcomes": "sex", "follow_up": "age", "covariates": "age"}, "both a follow-up and a covariate"),
        ({"outcomes": "sex", "follow_up": "site"}, "A follow-up is a length of time"),
        ({"outcomes": "age", "cv_repeats": -1}, "cv_repeats must be a whole number"),
        ({"group": "source"}, "not read from files"),
        ({"thresholds": {"consensus": [100]}}, "already has a row named"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        compare(**options)
