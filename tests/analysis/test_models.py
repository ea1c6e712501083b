import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from sklearn.metrics import log_loss

from cutwise.analysis.models import Response, added_value, clarke_counts, clarke_p, fit_model
from cutwise.analysis.wasserstein import component_scores
from tests.analysis import by_hand


@pytest.fixture
def data():
    random = np.random.default_rng(1)
    shares, age = random.dirichlet([2, 5, 3, 1], 90), random.normal(50, 10, (90, 1))
    return shares, age, 3 * shares[:, 0] + 0.02 * age[:, 0] + random.normal(0, 0.5, 90)


def test_linear_model_agrees_with_statsmodels(data):
    shares, _, response = data
    model, expected = (
        fit_model(shares[:, :-1], Response("linear", response)),
        sm.OLS(response, sm.add_constant(shares[:, :-1])).fit(),
    )
    test = added_value(fit_model(shares[:, :0], Response("linear", response)), model)
    assert (model.r2, model.aic, *test) == pytest.approx(
        (expected.rsquared, expected.aic, expected.fvalue, expected.f_pvalue)
    )
    assert model.pointwise == pytest.approx(by_hand.normal_pointwise(expected))


def test_with_covariates_the_f_test_is_of_the_ranges_alone(data):
    shares, age, response = data
    both = np.hstack((shares[:, :-1], age))
    expected = (
        sm.OLS(response, sm.add_constant(both))
        .fit()
        .compare_f_test(sm.OLS(response, sm.add_constant(age)).fit())
    )
    found = added_value(
        fit_model(age, Response("linear", response)), fit_model(both, Response("linear", response))
    )
    assert found == pytest.approx(expected[:2])


@pytest.mark.parametrize("kind", ["linear", "logistic"])
def test_empty_and_implied_ranges_cost_no_parameter(data, kind):
    shares, _, response = data
    response = (response > np.median(response)) * 1.0 if kind == "logistic" else response
    plain = fit_model(shares[:, :-1], Response(kind, response))
    padded = fit_model(np.column_stack((np.zeros(90), shares)), Response(kind, response))
    assert padded.parameters == plain.parameters == 4
    assert padded.aic == pytest.approx(plain.aic)
    assert clarke_counts(plain, padded) == (0, 0)


def test_a_rarely_entered_range_keeps_its_parameter(data):
    shares, age, response = data
    rare = np.zeros(90)
    rare[:2] = 1e-7, 3e-7
    assert (
        fit_model(np.column_stack((rare, shares[:, 0], age * 1e6)), Response("linear", response)).parameters
        == 4
    )


def test_a_model_with_no_residual_has_no_test(data):
    shares, _, response = data
    for predictors, values in ((shares[:4, :-1], response[:4]), (shares[:, :-1], 2 * shares[:, 0])):
        model = fit_model(predictors, Response("linear", values))
        assert (model.exact, model.r2, model.aic) == (True, 1, None)
        assert added_value(fit_model(predictors[:, :0], Response("linear", values)), model) is None


def test_logistic_model_agrees_with_scikit_learn(data):
    shares, _, response = data
    event = (response > 1.7) * 1.0
    chances = by_hand.logistic(shares[:, :-1], event).predict_proba(shares[:, :-1])[:, 1]
    deviance = 2 * log_loss(event, chances, normalize=False)
    null = 2 * log_loss(event, np.full(90, event.mean()), normalize=False)
    model = fit_model(shares[:, :-1], Response("logistic", event))
    assert (model.r2, model.aic) == pytest.approx((1 - deviance / null, deviance + 8))
    assert added_value(fit_model(shares[:, :0], Response("logistic", event)), model) == pytest.approx(
        (null - deviance, stats.chi2.sf(null - deviance, 3))
    )
    assert model.pointwise == pytest.approx(np.log(np.where(event, chances, 1 - chances)), abs=1e-7)


def test_separation_agrees_with_a_linear_programme():
    random, seen = np.random.default_rng(2), set()
    for _ in range(150):
        n = random.integers(8, 40)
        event = np.concatenate(([0, 1], random.random(n - 2) < 0.4))
        predictors = (
            random.poisson(np.exp(random.normal(-1, 1, 3) + np.outer(event, random.uniform(0, 2, 3)))) / 50
        )
        signed = (2 * event - 1)[:, None] * sm.add_constant(predictors, has_constant="add")
        # The most subjects that one direction puts strictly on their own side, with none on the wrong one.
        most = -optimize.linprog(
            [0] * 4 + [-1] * n,
            np.hstack((-signed, np.eye(n))),
            np.zeros(n),
            bounds=[(None, None)] * 4 + [(0, 1)] * n,
        ).fun
        model = fit_model(predictors, Response("logistic", event))
        assert (model.separated, model.exact) == (most > 0.5, most > n - 0.5)
        seen.add((model.separated, model.exact))
    assert len(seen) == 3


def responses(values):
    """One of each kind. The times are whole, so that many tie."""
    random = np.random.default_rng(4)
    times = np.ceil(4 * random.exponential(np.exp(values.mean() - values)))
    return {
        "linear": Response("linear", values),
        "logistic": Response("logistic", (values > 1.7) * 1.0),
        "cox": Response("cox", (random.random(len(values)) < 0.7) * 1.0, times),
    }


@pytest.mark.parametrize("kind", ["linear", "logistic", "cox"])
def test_coefficients_and_covariance_agree_with_statsmodels(data, kind):
    shares, age, values = data
    x, response = np.hstack((shares[:, :-1], age)), responses(values)[kind]
    model, expected = fit_model(x, response), by_hand.statsmodels_fit(x, response)
    assert model.coefficients == pytest.approx(expected.params[-4:], rel=1e-6)
    assert model.covariance == pytest.approx(expected.cov_params()[-4:, -4:], rel=1e-6)
    assert model.aic == pytest.approx(2 * len(expected.params) - 2 * expected.llf)
    if kind != "cox":
        assert model.predict(x) == pytest.approx(expected.fittedvalues, abs=1e-6)


@pytest.mark.parametrize("kind", ["linear", "logistic", "cox"])
def test_only_what_the_data_determine_has_a_coefficient(data, kind):
    shares, age, values = data
    response = responses(values)[kind]
    model = fit_model(np.column_stack((np.zeros(90), shares, age)), response)
    plain = fit_model(np.hstack((shares[:, 1:], age)), response)
    assert np.isnan(model.coefficients[:5]).all()
    assert model.coefficients[5] == pytest.approx(plain.coefficients[3])
    assert model.standard_errors[5] == pytest.approx(plain.standard_errors[3])


@pytest.mark.parametrize("kind", ["logistic", "cox"])
def test_a_category_without_events_leaves_the_other_coefficients_standing(data, kind):
    shares, _, values = data
    response = responses(values)[kind]
    is_spared = np.isin(np.arange(90), np.flatnonzero(response.values == 0)[:4])
    model = fit_model(np.column_stack((shares[:, :2], is_spared)), response)
    expected = by_hand.statsmodels_fit(shares[~is_spared, :2], response.take(~is_spared))
    assert model.separated
    assert np.isnan(model.coefficients[2])
    assert model.coefficients[:2] == pytest.approx(expected.params[-2:], rel=1e-5)
    assert model.standard_errors[:2] == pytest.approx(expected.bse[-2:], rel=1e-5)


def test_breslows_ties_agree_with_statsmodels(data):
    x, response = data[0][:, :-1], responses(data[2])["cox"]
    expected = sm.PHReg(response.times, x, response.values, ties="breslow").fit()
    model = fit_model(x, response, ties="breslow")
    assert model.coefficients == pytest.approx(expected.params, rel=1e-6)
    assert model.standard_errors == pytest.approx(expected.bse, rel=1e-6)


@pytest.mark.parametrize("n", [5, 30, 400])
def test_a_predictor_that_orders_all_events_has_no_hazard_ratio(n):
    x = np.random.default_rng(n).normal(size=(n, 1))
    model = fit_model(x, Response("cox", np.ones(n), 10 - x[:, 0]))
    assert model.separated
    assert np.isnan(model.coefficients).all()


@pytest.mark.parametrize(("count", "printed"), [(232, "6.05e-06"), (261, "0.0366"), (253, "0.00578")])
def test_clarke_gives_the_papers_p_values(count, printed):
    assert f"{clarke_p(count, 573 - count):.3g}" == printed
    assert clarke_p(573 - count, count) == pytest.approx(by_hand.sign_test(count, 573))


def test_clarke_p_is_one_for_an_even_split_or_only_ties():
    assert clarke_p(10, 10) == clarke_p(0, 0) == 1


def test_clarke_counts_apply_the_schwarz_correction(data):
    shares, _, response = data
    sets = shares[:, :3], shares[:, :1]
    first, second = (by_hand.normal_pointwise(sm.OLS(response, sm.add_constant(x)).fit()) for x in sets)
    expected = (first - second > 2 * np.log(90) / 180).sum()
    assert expected != (first > second).sum()
    assert clarke_counts(*(fit_model(x, Response("linear", response)) for x in sets)) == (
        expected,
        90 - expected,
    )


def test_wasserstein_scores_follow_the_published_recipe():
    random = np.random.default_rng(3)
    samples = [
        random.gamma(random.uniform(1, 9), random.uniform(8, 12), 800) + random.normal(0, 9)
        for _ in range(40)
    ]
    found = component_scores(np.array([np.quantile(x, np.linspace(0, 1, 101)) for x in samples]))
    expected = by_hand.wasserstein_scores(samples)
    assert found.shape == expected.shape
    assert np.abs(found) == pytest.approx(np.abs(expected))


def test_shifted_copies_have_one_component_which_is_the_shift():
    shifts = np.array([0, 3, 4, 9, 20.0])
    scores = component_scores(np.linspace(70, 180, 101) + shifts[:, None])
    assert scores.shape == (5, 1)
    assert abs(np.corrcoef(scores[:, 0], shifts)[0, 1]) == pytest.approx(1)
    assert component_scores(np.tile(np.linspace(0.1, 7, 101), (7, 1))).shape == (7, 0)
