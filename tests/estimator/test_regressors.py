"""scikit-learn's conventions and the input rules, for all but the selectors."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer, StandardScaler
from sklearn.utils import estimator_checks

from skmcreg import (
    FeasibleGLS,
    GeometricMeanRegressor,
    GroupComparisonRegressor,
    SimultaneousBandRegressor,
    WeightedRestrictedLS,
)

from ..helpers import each_check, pickled_modules, refused, regression, survey

INDEPENDENT = [
    WeightedRestrictedLS(),
    FeasibleGLS(),
    GeometricMeanRegressor(),
    SimultaneousBandRegressor(region="data"),
]
ALL = [*INDEPENDENT, FeasibleGLS("residuals", ar_order=1)]


def each(estimators):
    return pytest.mark.parametrize("estimator", estimators, ids=repr)


def fit(estimator, *data, **options):
    return clone(estimator).set_params(**options).fit(*data)


def spreading():
    """Data in which the variance grows, so that FeasibleGLS has something to find."""
    X, y = regression(n_columns=3)
    mean = 1 + 2 * X[:, 0] - X[:, 2]
    return X, mean + np.exp(mean / 3) * (y - mean)


def intervals(model, X):
    if hasattr(model, "predict_band"):
        return model.predict_band(X).astype(float)
    return model.predict_interval(X) if hasattr(model, "anova") else model.conf_int()


def assert_same(actual, expected, units=1.0):
    slopes = actual.coef_[: len(expected.coef_)]
    assert_allclose(slopes * units, expected.coef_, rtol=1e-6)
    if hasattr(expected, "critical_value_"):
        assert_allclose(actual.critical_value_, expected.critical_value_)
    if hasattr(expected, "anova"):
        tests = (model.anova()[["df", "pvalue"]] for model in (actual, expected))
        assert_allclose(*tests, rtol=1e-6)
        assert_allclose(actual.test("x1").pvalue, expected.test("x1").pvalue, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:region bounds", "ignore:basis=.* learns from")
@each_check(
    [
        *ALL,
        FeasibleGLS(weight_type="frequency", fit_intercept=False),
        SimultaneousBandRegressor(),
        SimultaneousBandRegressor(basis=SplineTransformer(2, 1)),
        GroupComparisonRegressor(),
    ]
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_passes_the_estimator_checks(estimator, check):
    check(estimator)


@each([*ALL, GroupComparisonRegressor()])
def test_passes_the_check_of_column_names(estimator):
    estimator_checks.check_dataframe_column_names_consistency("name", estimator)


@each(ALL)
def test_cross_validates_in_a_pipeline(estimator):
    X, y = spreading()
    expected = [fit(estimator, X[a], y[a]).predict(X[b]) for a, b in KFold().split(X)]
    pipeline = make_pipeline(StandardScaler(), estimator)
    assert_allclose(cross_val_predict(pipeline, X, y), np.concatenate(expected))


@each(ALL)
@pytest.mark.parametrize("y_unit", [1e-100, 1e100])
def test_units_change_nothing(estimator, y_unit):
    X, y = spreading()
    units = np.array([1e-100, -1e100, 1])
    scaled = fit(estimator, X * units, y * y_unit)
    assert_same(scaled, fit(estimator, X, y), units / y_unit)


@each(ALL)
def test_offsets_change_nothing(estimator):
    X, y = ((values + 1e9) - 1e9 for values in spreading())
    assert_same(fit(estimator, X + 1e9, y - 1e9), fit(estimator, X, y))


@each(INDEPENDENT)
def test_the_order_of_rows_and_columns_changes_nothing(estimator):
    X, y = spreading()
    turned = fit(estimator, X[::-1, ::-1], y[::-1])
    assert_allclose(turned.coef_[::-1], fit(estimator, X, y).coef_)


@each([*INDEPENDENT, FeasibleGLS("residuals")])
def test_frequency_weights_are_repeated_rows(estimator):
    X, y = spreading()
    counts = np.arange(len(y)) % 4
    expected = fit(estimator, X.repeat(counts, axis=0), y.repeat(counts))
    assert_same(fit(estimator, X, y, counts, weight_type="frequency"), expected)


@each(ALL)
@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_precision_weights_have_no_scale_and_zero_removes_a_row(estimator, unit):
    X, y = spreading()
    weights = np.arange(len(y)) % 4
    X[weights == 0], used = 1e30, weights > 0
    expected = fit(estimator, X[used], y[used], weights[used])
    assert_same(fit(estimator, X, y, weights * unit), expected)


@each(ALL)
def test_constants_and_copies_are_named_and_change_no_prediction(estimator):
    X, y = spreading()
    padded = np.c_[X, np.zeros(80), [0.3, 0.1 + 0.2] * 40, 1e100 * X[:, 0], 9 - X[:, 2]]
    model, expected = fit(estimator, padded, y), fit(estimator, X, y)
    assert model.aliased_ == ["x3", "x4", "x5", "x6"]
    assert_allclose(model.predict(padded), expected.predict(X))
    if not isinstance(model, GeometricMeanRegressor):
        assert_allclose(intervals(model, padded), intervals(expected, X))


@each(ALL)
@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        lambda X: X.to_numpy().tolist(),
        lambda X: X.astype({"age": "Int64", "height": "float32"}),
    ],
)
def test_any_container_gives_the_same_fit_and_is_not_modified(estimator, convert):
    X, y = survey()
    X = X.round()
    before, held = X.copy(), convert(X)
    assert_allclose(
        fit(estimator, held, y).predict(held), fit(estimator, X, y).predict(X)
    )
    pd.testing.assert_frame_equal(X, before)


@each(ALL)
def test_refused_data_leave_the_estimator_as_it_was(estimator):
    X, y = survey()
    model = fit(estimator, X, y)
    before = pickle.dumps(model)
    with refused("NaN", "column 'b' of X"):
        model.fit(pd.DataFrame({"a": y, "b": y.shift()}), y)
    assert pickle.dumps(model) == before
    with refused("'OSLO', not seen in fit"):
        model.predict(X.replace("Oslo", "OSLO"))


@each(ALL)
@pytest.mark.parametrize(
    ("n_rows", "reason"),
    [(80, "fits perfectly"), (4, "no residual degrees of freedom")],
)
def test_an_exact_fit_predicts_but_has_no_inference(estimator, n_rows, reason):
    X, _ = regression(n_rows=n_rows, n_columns=3)
    model = fit(estimator, X, 0.1 + X @ [1, 2, 3])
    assert_allclose(model.predict([[1, 1, 1]]), 6.1)
    if not isinstance(model, GeometricMeanRegressor):
        assert reason in str(model.summary())
    if hasattr(model, "anova"):
        assert hasattr(model, "cov_params_") == (n_rows > 4)
        for method, argument in [
            (model.conf_int, 0.05),
            (model.test, "x0"),
            (model.predict_interval, X),
            (model.quadratic_interval, np.eye(3)),
            (model.calibrate, 1),
        ]:
            with refused(reason, "add rows"):
                method(argument)


@each(ALL)
def test_a_pickle_restores_the_results_from_plain_values(estimator):
    X, y = survey(n_rows=20_000)
    model = fit(estimator, X := X[["age", "city"]], y)
    stored = pickle.dumps(model)
    assert_array_equal(intervals(pickle.loads(stored), X), intervals(model, X))
    assert len(stored) < 4000
    assert not pickled_modules(stored)


@each(ALL)
def test_results_are_refused_before_fit(estimator):
    with pytest.raises(NotFittedError):
        intervals(estimator, [[1]])
