import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from sklearn.metrics import log_loss

from cutwise.analysis.models import added_value, clarke_counts, clarke_p, fit_model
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
        fit_model(shares[:, :-1], response, binary=False),
        sm.OLS(response, sm.add_constant(shares[:, :-1])).fit(),
    )
    test = added_value(fit_model(shares[:, :0], response, binary=False), model)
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
    found = added_value(fit_model(age, response, binary=False), fit_model(both, response, binary=False))
    assert found == pytest.approx(expected[:2])


@pytest.mark.parametrize("binary", [False, True])
def test_empty_and_implied_ranges_cost_no_parameter(data, binary):
    shares, _, response = data
    response = (response > np.median(response)) * 1.0 if binary else response
    plain = fit_model(shares[:, :-1], response, binary=binary)
    padded = fit_model(np.column_stack((np.zeros(90), shares)), response, binary=binary)
    assert padded.parameters == plain.parameters == 4
    assert padded.aic == pytest.approx(plain.aic)
    assert clarke_counts(plain, padded) == (0, 0)


def test_a_rarely_entered_range_keeps_its_parameter(data):
    shares, age, response = data
    rare = np.zeros(90)
    rare[:2] = 1e-7, 3e-7
    assert fit_model(np.column_stack((rare, shares[:, 0], age * 1e6)), response, binary=False).parameters == 4


def test_a_model_with_no_residual_has_no_test(data):
    shares, _, response = data
    for predictors, values in ((shares[:4, :-1], response[:4]), (shares[:, :-1], 2 * shares[:, 0])):
        model = fit_model(predictors, values, binary=False)
        assert (model.exact, model.r2, model.aic) == (True, 1, None)
        assert added_value(fit_model(predictors[:, :0], values, binary=False), model) is None


def test_logistic_model_agrees_with_scikit_learn(data):
    shares, _, response = data
    event = (response > 1.7) * 1.0
    chances = by_hand.logistic(shares[:, :-1], event).predict_proba(shares[:, :-1])[:, 1]
    deviance = 2 * log_loss(event, chances, normalize=False)
    null = 2 * log_loss(event, np.full(90, event.mean()), normalize=False)
    model = fit_model(shares[:, :-1], event, binary=True)
    assert (model.r2, model.aic) == pytest.approx((1 - deviance / null, deviance + 8))
    assert added_value(fit_model(shares[:, :0], event, binary=True), model) == pytest.approx(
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
        model = fit_model(predictors, event, binary=True)
        assert (model.separated, model.exact) == (most > 0.5, most > n - 0.5)
        seen.add((model.separated, model.exact))
    assert len(seen) == 3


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
    assert clarke_counts(*(fit_model(x, response, binary=False) for x in sets)) == (expected, 90 - expected)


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
