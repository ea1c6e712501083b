import itertools
import math

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from cutwise.analysis.association import Rule, holm, kendall, kruskal_wallis, logistic_rule
from tests.analysis import by_hand


@pytest.mark.parametrize("seed", range(12))
def test_logistic_rule_agrees_with_scikit_learn(seed):
    random = np.random.default_rng(seed)
    first, second = (random.beta(random.uniform(0.2, 2), 6, n).round(2) for n in (45, 70))
    shares, group = np.concatenate((first, second))[:, None], np.repeat([0, 1], [45, 70])
    expected = by_hand.logistic(shares, group)
    rule = logistic_rule(first, second)
    assert (rule.separation, rule.higher) == ("none", expected.coef_.item() > 0)
    assert rule.boundary == pytest.approx(-expected.intercept_.item() / expected.coef_.item(), rel=1e-6)
    assert rule.accuracy == pytest.approx(expected.score(shares, group))
    assert rule.auc == pytest.approx(roc_auc_score(group, expected.decision_function(shares)))


def test_perfect_separation_gives_the_middle_of_the_gap():
    low, high = np.array([0.0, 0.1, 0.25]), np.array([0.75, 0.8])
    assert logistic_rule(low, high) == Rule(1, 0.5, 1, 1, "perfect")
    assert logistic_rule(high, low) == Rule(0, 0.5, 1, 1, "perfect")


def test_groups_that_only_touch_are_cut_where_they_touch():
    rule = logistic_rule(np.zeros(4), np.array([0, 0.1, 0.2, 0.3]))
    assert rule == Rule(1, 0, 7 / 8, 7 / 8, "partial")
    # Most of those at zero are of the higher group, so the regression puts them there.
    assert logistic_rule(np.zeros(1), np.array([0, 0, 0, 0.3])).accuracy == 4 / 5


def test_a_range_that_nobody_enters_says_nothing():
    assert logistic_rule(np.zeros(3), np.zeros(7)) == Rule(None, None, 0.7, 0.5)
    assert kendall(np.zeros(5), np.arange(5.0)) is None
    assert kruskal_wallis([np.zeros(3), np.zeros(2)]) is None


def test_kendall_with_ties():
    random = np.random.default_rng(0)
    shares = random.poisson(1, 60) / 100
    outcome = (shares * 40 + random.normal(size=60)).round()
    assert kendall(shares, outcome) == pytest.approx(by_hand.tau_b(shares, outcome))


def test_kendall_is_exact_for_few_subjects_without_ties():
    x, y = np.arange(6.0), np.array([1, 0, 2, 5, 3, 4.0])
    tau = by_hand.tau_b(x, y)[0]
    as_large = [
        abs(by_hand.tau_b(x, np.array(order))[0]) >= tau - 1e-12 for order in itertools.permutations(y)
    ]
    assert kendall(x, y) == pytest.approx((tau, np.mean(as_large)))


def test_kruskal_wallis_with_ties():
    random = np.random.default_rng(0)
    groups = [random.poisson(mean, n) / 100 for mean, n in ((1, 20), (2, 9), (2.5, 14))]
    statistic = by_hand.kruskal_h(groups)
    assert kruskal_wallis(groups) == pytest.approx((statistic, math.exp(-statistic / 2)))


def test_holm_counts_only_the_tests_that_were_made():
    assert holm([0.01, None, 0.04, 0.03, 0.6]) == pytest.approx([0.04, None, 0.09, 0.09, 0.6])
    assert holm([None]) == [None]
