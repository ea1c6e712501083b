import numpy as np
import polars as pl
import pytest
from sklearn.metrics import r2_score

import cutwise as cw
from cutwise.analysis import effects, predictors
from cutwise.analysis.models import Response
from cutwise.analysis.out_of_sample import folds
from cutwise.cohort import tally_of
from tests.analysis import by_hand
from tests.analysis.small_study import cohort, samples, subjects

OUTCOMES = {
    "linear": {"outcomes": "age"},
    "logistic": {"outcomes": "hypertension"},
    "cox": {"outcomes": "died", "follow_up": "months"},
}


def column(name):
    return subjects()[name].to_numpy() * 1.0


def response(kind):
    if kind == "logistic":
        return Response(kind, (subjects()["hypertension"] == "yes").to_numpy() * 1.0)
    return (
        Response(kind, column("died"), column("months")) if kind == "cox" else Response(kind, column("age"))
    )


@pytest.mark.parametrize("kind", OUTCOMES)
def test_effects_agree_with_statsmodels(kind):
    found = cw.compare(cohort(), k=2, subjects=subjects(), covariates="weight", **OUTCOMES[kind])
    assert found.effects.columns == [
        "outcome",
        "set",
        "range",
        "reference",
        "estimate",
        "se",
        "low",
        "high",
        "p",
    ]
    assert found.to_dict()["effects"] == found.effects.to_dicts()
    for name, thresholds in found.thresholds.items():
        shares, labels = (
            by_hand.shares(samples().values(), thresholds),
            found.ranges.filter(set=name)["range"].to_list(),
        )
        most = shares.mean(axis=0).argmax()
        fitted = by_hand.statsmodels_fit(
            np.column_stack((column("weight"), np.delete(shares, most, 1) * 10)), response(kind)
        )
        expected = np.column_stack((fitted.params, fitted.bse, fitted.conf_int(), fitted.pvalues))[-2:]
        rows = found.effects.filter(set=name, reference=labels.pop(most))
        assert rows["range"].to_list() == labels
        assert rows[:, 4:].to_numpy() == pytest.approx(expected, rel=1e-5)


def test_a_range_with_little_time_is_shown_with_a_smaller_step():
    # The top range holds 0% to 2% of the time, but for one outlier. Nobody enters the lowest.
    readings = [[100] * (60 - n // 2) + [200] * (40 + n // 2 - n % 3) + [300] * (n % 3) for n in range(59)]
    people = cw.Cohort.from_arrays(dict(zip(subjects()["id"], [*readings, [100, 300]], strict=True)))
    found = cw.compare(people, k=3, fixed=[50, 150, 250], subjects=subjects(), **OUTCOMES["cox"])
    empty, usual, rare = effects.shown(found, "died")[:3]
    assert (empty.value, empty.subjects, usual.step, rare.step) == (None, 0, 0.1, 0.01)
    row = found.effects.row(2, named=True)
    assert (rare.value, rare.low) == pytest.approx(np.exp([row["estimate"] / 10, row["low"] / 10]))


def test_out_of_sample_scores_refit_the_thresholds_in_each_fold():
    found = cw.compare(cohort(), k=2, subjects=subjects(), outcomes="age", seed=5)
    readings, ages = list(samples().values()), response("linear")
    means = np.array([[each.mean()] for each in readings])
    predicted, seen = {name: np.zeros(60) for name in ("data-driven", "plain mean", "none")}, set()
    for out in folds([ages], 1, 5, np.argsort(tally_of(cohort()).canonical_order())):
        thresholds = cw.fit(
            cw.Cohort.from_arrays([readings[at] for at in np.flatnonzero(~out)]), k=2
        ).thresholds
        seen.add(thresholds)
        for name, x in (("data-driven", by_hand.shares(readings, thresholds)[:, 1:]), ("plain mean", means)):
            slopes = by_hand.statsmodels_fit(x[~out], ages.take(~out)).params
            predicted[name][out] = slopes[0] + x[out] @ slopes[1:]
        predicted["none"][out] = ages.values[~out].mean()
    assert len(seen) > 1
    errors = {name: ((ages.values - each) ** 2).sum() for name, each in predicted.items()}
    scores = {row[1]: row[3:] for row in found.scores.rows()}
    for name in ("data-driven", "plain mean"):
        assert scores[name][1] == pytest.approx(1 - errors[name] / errors["none"])
    line = np.polyval(np.polyfit(means[:, 0], ages.values, 1), means[:, 0])
    assert scores["plain mean"][0] == pytest.approx(r2_score(ages.values, line))


def test_a_large_cohort_refits_on_some_of_each_folds_training_subjects(monkeypatch):
    parts = []
    monkeypatch.setattr(predictors, "MOST_REFITTED", 20)
    monkeypatch.setattr(
        predictors, "fit", lambda part, **options: parts.append(part.ids) or cw.fit(part, **options)
    )
    cw.compare(cohort(), k=2, subjects=subjects(), outcomes="age")
    splits = folds([response("linear")], 1, 0, np.argsort(tally_of(cohort()).canonical_order()))
    for ids, out in zip(parts, splits, strict=True):
        assert len(ids) == 20
        assert set(ids) <= set(np.array(cohort().ids)[~out])


@pytest.mark.parametrize("loss", ["L1", "L2"])
@pytest.mark.parametrize("fixed", [(), (2.5,), (1, 2.5, 7)])
def test_a_folds_quick_search_comes_close_to_the_whole_one(loss, fixed):
    random = np.random.default_rng(0)
    fine = cw.Cohort.from_arrays([random.gamma(random.uniform(1, 5), size=60) for _ in range(20)])
    best = cw.fit(fine, k=3, loss=loss, fixed=fixed)
    found = predictors.quick_fit(fine, best)
    assert (len(found), set(fixed) <= set(found)) == (3, True)
    assert cw.evaluate(fine, found, loss=loss) < 1.1 * best.loss


def test_a_follow_up_with_nobody_censored():
    table = subjects().with_columns(died=1)
    found = cw.compare(cohort(), k=1, subjects=table, cv_repeats=0, **OUTCOMES["cox"])
    assert found.outcomes.select("model", "events").row(0) == ("cox", 60)


def test_the_order_of_the_subjects_changes_no_score():
    options = {"k": 2, "subjects": subjects(), **OUTCOMES["cox"]}
    first, second = (cw.compare(each, **options) for each in (cohort(), cohort().subset(cohort().ids[::-1])))
    assert first.scores[:, 3:].to_numpy() == pytest.approx(second.scores[:, 3:].to_numpy())


@pytest.mark.parametrize(
    "words", [("alive", "dead"), ("survived", "died"), ("Living", "Deceased"), ("no", "yes")]
)
def test_the_event_is_found_among_words(words):
    table = subjects().with_columns(status=pl.col("died").replace_strict(dict(enumerate(words))))
    found = cw.compare(
        cohort(), k=1, subjects=table, outcomes=["died", "status"], follow_up="months", cv_repeats=0
    )
    assert found.outcomes["event"].to_list() == ["1", words[1]]
    assert found.effects.filter(outcome="died")[:, 1:].equals(found.effects.filter(outcome="status")[:, 1:])


def test_a_doubtful_event_or_follow_up_is_pointed_out():
    table = subjects().with_columns(
        status=pl.col("died") + 1,
        censored=1 - pl.col("died"),
        before=-pl.col("months"),
        gaps=pl.col("months").shift(2),
    )

    def compare(outcome, follow_up="months"):
        return cw.compare(cohort(), k=1, subjects=table, outcomes=outcome, follow_up=follow_up, cv_repeats=0)

    with pytest.warns(cw.CutwiseWarning, match="'2' is taken as the event"):
        compare("status")
    with pytest.warns(cw.CutwiseWarning, match="marks who was censored"):
        compare("censored")
    with pytest.raises(cw.CutwiseError, match="below zero"):
        compare("died", "before")
    found = compare(["died", "age"], "gaps")
    assert found.left_out.rows() == [("outcome died", "gaps is missing", 2)]
    assert found.outcomes.select("model", "n").rows() == [("cox", 58), ("linear", 60)]
    assert set(found.correlations["outcome"]) == {"age"}
    assert found.omitted["analysis"][0] == "Kendall's tau for died"
