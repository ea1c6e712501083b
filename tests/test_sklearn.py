import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import cutwise as cw
from cutwise.sklearn import TimeInRanges, readings_by_subject
from tests.analysis import by_hand
from tests.analysis.small_study import cohort, samples, subjects


@pytest.fixture
def X():
    return list(samples().values())


@pytest.fixture
def y():
    return subjects()["hba1c"].to_numpy()


def padded(X):
    return np.array([np.pad(x.astype(float), (0, 600 - len(x)), constant_values=np.nan) for x in X])


@pytest.mark.parametrize(
    "shape",
    [
        list,
        padded,
        lambda X: pd.DataFrame(padded(X)),
        lambda X: pd.Series(X, index=[7] * len(X)),
        lambda X: pd.DataFrame({"readings": X}),
        lambda X: pl.DataFrame({"readings": [x.tolist() for x in X]}),
        lambda X: pl.Series([x.tolist() for x in X]),
        lambda X: cohort(),
        lambda X: readings_by_subject(cohort()),
    ],
)
def test_every_form_of_x_gives_the_shares_at_the_fitted_thresholds(X, shape):
    features = TimeInRanges(k=3).fit_transform(shape(X))
    assert features == pytest.approx(by_hand.shares(X, cw.fit(cohort(), k=3).thresholds))


def test_each_fold_learns_from_its_training_subjects_only(X, y):
    model = make_pipeline(TimeInRanges(k=2, drop_top=True), LinearRegression())
    folds = KFold(3)
    found = cross_validate(model, X, y, cv=folds, return_estimator=True)
    for (train, test), fitted, score in zip(
        folds.split(X), found["estimator"], found["test_score"], strict=True
    ):
        thresholds = cw.fit(cw.Cohort.from_arrays([X[i] for i in train]), k=2).thresholds
        assert tuple(fitted[0].thresholds_) == thresholds
        features = by_hand.shares(X, thresholds)[:, :-1]
        assert score == pytest.approx(
            LinearRegression().fit(features[train], y[train]).score(features[test], y[test])
        )
    assert len({tuple(fitted[0].thresholds_) for fitted in found["estimator"]}) > 1


def test_grid_search_over_k(X, y):
    model = make_pipeline(TimeInRanges(drop_top=True), LinearRegression())
    search = GridSearchCV(model, {"timeinranges__k": [1, 2, 3]}, cv=3, error_score="raise").fit(X, y)
    assert len(set(search.cv_results_["mean_test_score"])) == 3
    assert len(search.best_estimator_[0].thresholds_) == search.best_params_["timeinranges__k"]


def test_clone_keeps_the_options_and_pickle_the_fit(X):
    fitted = TimeInRanges(k=3, loss="L2", fixed=[70]).fit(X)
    assert clone(fitted).get_params() == fitted.get_params()
    with pytest.raises(NotFittedError):
        clone(fitted).transform(X)
    assert (pickle.loads(pickle.dumps(fitted)).transform(X) == fitted.transform(X)).all()


def test_feature_names_reach_the_frames_of_a_column_transformer(X):
    table = pd.DataFrame({"readings": X, "age": subjects()["age"].to_numpy()}, index=list(samples()))
    ranges = TimeInRanges(k=2, fixed="consensus2", unit="mg/dL", drop_top=True)
    columns = ColumnTransformer([("time", ranges, "readings")], remainder="passthrough")
    features = columns.set_output(transform="pandas").fit_transform(table)
    assert list(features.columns) == ["time__<70", "time__70-180", "remainder__age"]
    assert list(features.index) == list(samples())
    assert features.to_numpy()[:, :2] == pytest.approx(by_hand.shares(X, [70, 181])[:, :2])


@pytest.mark.parametrize("column", ["readings", ["readings"]])
@pytest.mark.parametrize("is_global", [False, True])
def test_rows_stay_with_their_subjects_under_a_shuffled_index(X, column, is_global):
    order = np.random.default_rng(0).permutation(len(X))
    table = pd.DataFrame({"readings": X, "number": range(len(X))}).iloc[order]
    columns = ColumnTransformer([("time", TimeInRanges(k=1, fixed=[120]), column)], remainder="passthrough")
    with config_context(transform_output="pandas" if is_global else "default"):
        features = (columns if is_global else columns.set_output(transform="pandas")).fit_transform(table)
    assert list(features.index) == list(features["remainder__number"]) == list(order)
    assert features.to_numpy()[:, :2] == pytest.approx(by_hand.shares(X, [120])[order])


def test_a_cohort_in_another_unit_is_refused():
    with pytest.raises(cw.CutwiseError, match="mmol/L"):
        TimeInRanges().fit(cohort()).transform(cw.Cohort.from_arrays([[5.5, 7.1]], unit="mmol/L"))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ([[1, 2, 3], [np.nan], [4, 5]], "Row 1 of X has no readings"),
        ({"a": [1, 2]}, "mapping"),
        (pd.DataFrame({"id": [1, 1], "gl": [90, 95]}), "column of ids"),
        ([90, 95, 100], "flat list of readings"),
    ],
)
def test_input_that_would_misalign_the_rows_is_refused(bad, message):
    with pytest.raises(cw.CutwiseError, match=message):
        TimeInRanges(k=1).fit(bad)


RAGGED = "Subjects have any number of readings, so X has no fixed number of features."
REWORDED = "It is refused with a CutwiseError, in words about subjects and readings."
EXPECTED_FAILURES = {
    "check_n_features_in": RAGGED,
    "check_n_features_in_after_fitting": RAGGED,
    "check_transformer_general": RAGGED,
    "check_complex_data": REWORDED,
    "check_dtype_object": REWORDED,
    "check_estimators_empty_data_messages": REWORDED,
    "check_fit2d_predict1d": REWORDED,
}


@parametrize_with_checks([TimeInRanges(k=1)], expected_failed_checks=lambda _: EXPECTED_FAILURES)
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)
