import numpy as np
import pytest

from cutwise.analysis.models import Response, fit_model
from cutwise.analysis.out_of_sample import cross_validate, folds, in_sample
from tests.analysis import by_hand


def study(kind, n=83, weighted=False):
    random = np.random.default_rng(n)
    x = random.integers(0, 4, (n, 2)) * 1.0
    values = x @ [0.5, -0.3] + random.normal(size=n)
    times = np.ceil(3 * random.exponential(np.exp(-values))) if kind == "cox" else None
    weights = random.uniform(1, 9, n) if weighted else None
    return x, Response(kind, values if kind == "linear" else (values > 0.5) * 1.0, times, weights)


@pytest.mark.parametrize("kind", ["linear", "logistic", "cox"])
def test_scores_agree_with_a_loop_over_statsmodels_fits(kind):
    x, response = study(kind)
    top = bottom = 0
    for out in folds([response], 2, 7):
        fitted, test = by_hand.statsmodels_fit(x[~out], response.take(~out)), response.take(out)
        predicted = (x[out] * fitted.params[-2:]).sum(axis=1)
        if kind == "linear":
            total = ((test.values - response.values[~out].mean()) ** 2).sum()
            parts = total - ((test.values - fitted.params[0] - predicted) ** 2).sum(), total
        else:
            parts = by_hand.concordant_pairs(predicted, test)
        top, bottom = top + parts[0], bottom + parts[1]
    [found] = cross_validate([response], x[:, 1:], lambda _: {"x": x[:, :1]}, repeats=2, seed=7)
    assert found == {"x": pytest.approx(top / bottom)}


@pytest.mark.parametrize("kind", ["logistic", "cox"])
@pytest.mark.parametrize("n", [16, 33, 200])
def test_weighted_concordance_agrees_with_all_pairs(kind, n):
    x, response = study(kind, n, weighted=True)
    model = fit_model(x, response)
    right, pairs = by_hand.concordant_pairs(model.predict(x), response)
    assert in_sample(model, x, response) == pytest.approx(right / pairs)


def test_features_picked_for_the_outcome_get_no_credit():
    random = np.random.default_rng(0)
    noise, values = random.normal(size=(60, 500)), random.normal(size=60)

    def best(rows):
        return noise[:, np.argsort(-np.abs(values[rows] @ noise[rows]))[:5]]

    def features(train):
        return {"honest": best(train), "leaked": best(np.arange(60))}

    [found] = cross_validate([Response("linear", values)], noise[:, :0], features, repeats=3, seed=0)
    assert found["honest"] < 0 < 0.2 < found["leaked"]


def test_folds_spread_the_events_and_keep_units_whole():
    response = Response("logistic", (np.arange(100) < 10) * 1.0)
    parts = np.array(list(folds([response], 1, 0)))
    assert (parts.sum(axis=0) == 1).all()
    assert parts.sum(axis=1).tolist() == [20] * 5
    assert (parts @ response.values).tolist() == [2] * 5
    units = np.arange(100) % 13
    for out in folds([response], 2, 0, units):
        assert not set(units[out]) & set(units[~out])
