"""Rows in chunks give the result of one fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag, toeplitz
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer

from skmcreg import (
    FmaxSelector,
    GroupComparisonRegressor,
    SimultaneousBandRegressor,
    StepwiseFprimeSelector,
    WeightedRestrictedLS,
)

from ..helpers import (
    INCREMENTAL,
    assert_same_results,
    in_chunks,
    late_levels,
    refused,
    regression,
    survey,
)

each = pytest.mark.parametrize("estimator", INCREMENTAL, ids=repr)


@each
@pytest.mark.parametrize("cuts", [[], [1, 2, 3, 3, 7, 50, 119], range(10, 120, 10)])
def test_chunks_with_late_levels_give_the_result_of_one_fit(estimator, cuts):
    X, y = late_levels()
    assert_same_results(in_chunks(estimator, cuts, X, y), clone(estimator).fit(X, y), X)


@each
@pytest.mark.parametrize("weight_type", ["precision", "frequency"])
def test_weights_add_up_and_a_chunk_may_have_none_above_zero(estimator, weight_type):
    X, y = late_levels()
    weights = np.arange(120) % 4 * (np.arange(120) // 10 != 3)
    estimator = clone(estimator).set_params(weight_type=weight_type)
    streamed = in_chunks(estimator, [1, 30, 40, 90], X, y, weights)
    assert_same_results(streamed, estimator.fit(X, y, weights), X)


@each
def test_partial_fit_goes_on_from_fit_and_from_a_pickle(estimator):
    X, y = survey()
    model = clone(estimator).fit(X[:80], y[:80]).partial_fit(X[80:90], y[80:90])
    model = pickle.loads(pickle.dumps(model))
    assert_same_results(model, clone(estimator).fit(X[:90], y[:90]), X)
    model.partial_fit(X[90:], y[90:])
    assert_same_results(model, clone(estimator).fit(X, y), X)
    model.partial_fit(X, y).fit(X[:80], y[:80])
    assert_same_results(model, clone(estimator).fit(X[:80], y[:80]), X)


@each
def test_work_waits_for_a_result_and_is_done_once(estimator, monkeypatch):
    X, y = survey()
    solve, calls = type(estimator)._solve, []
    monkeypatch.setattr(
        type(estimator), "_solve", lambda *args: calls.append(1) or solve(*args)
    )
    model = in_chunks(estimator, range(5, 120, 5), X, y)
    repr(model), pickle.dumps(model), model.n_features_in_
    assert not calls
    model.predict(X), model.coef_, model.score(X, y)
    assert len(calls) == 1


@each
def test_no_result_outlives_the_next_chunk(estimator):
    X, y = survey()
    model = clone(estimator).fit(X, y).partial_fit(X, y)
    assert set(vars(model)) - set(vars(estimator)) == {
        "_data",
        "_pending",
        "feature_names_in_",
        "n_features_in_",
    }


@each
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: X.assign(age=np.nan), "column 'age' of X"),
        (lambda X: X.assign(age="1,5"), "'age' looks numeric"),
        (lambda X: X.assign(age="old"), "numbers in some chunks"),
        (lambda X: X.assign(city=None), "column 'city' of X"),
        (lambda X: X.assign(city="Oslo "), "differ only in spaces"),
        (lambda X: X.iloc[:, ::-1], "same order"),
        (lambda X: X[:5], "inconsistent numbers"),
    ],
)
def test_a_refused_chunk_changes_nothing(estimator, spoil, message):
    X, y = survey()
    model = clone(estimator).partial_fit(X, y)
    before = pickle.dumps(model)
    with refused(message):
        model.partial_fit(spoil(X), y)
    assert pickle.dumps(model) == before


@each
def test_a_refused_or_empty_first_chunk_leaves_the_estimator_unfitted(estimator):
    X, y = survey()
    model = clone(estimator).partial_fit(X[:0], y[:0])
    with refused("'age' looks numeric"):
        model.partial_fit(X.assign(age="1,5"), y)
    with refused("column 'age' of X"):
        model.partial_fit(X.assign(age=np.nan), y, np.zeros(120))
    assert vars(model).keys() == vars(estimator).keys()


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (FmaxSelector(keep="x9"), "not a column"),
        (FmaxSelector(min_features=9), "min_features=9"),
        (FmaxSelector(random_state="a"), "random_state='a'"),
        (WeightedRestrictedLS("x9 = 0"), "doesn't name a coefficient"),
        (SimultaneousBandRegressor(region="some"), "region='some'"),
        (GroupComparisonRegressor(comparisons="all"), "comparisons='all'"),
    ],
)
def test_a_hopeless_option_is_refused_at_the_first_chunk(estimator, message):
    with refused(message):
        estimator.partial_fit(*regression())


def test_results_are_for_the_options_that_partial_fit_had():
    X, y = regression()
    model = FmaxSelector().partial_fit(X, y).set_params(min_features=6)
    assert model.support_.sum() == 2
    assert model.partial_fit(X[:0], y[:0]).support_.sum() == 6


@pytest.mark.parametrize(
    ("estimator", "option", "value"),
    [
        (FmaxSelector(), "weight_type", "frequency"),
        (FmaxSelector(), "fit_intercept", False),
        (GroupComparisonRegressor(), "group", "city"),
        (SimultaneousBandRegressor(), "basis", PolynomialFeatures()),
        (SimultaneousBandRegressor(basis=PolynomialFeatures()), "basis__degree", 3),
    ],
)
def test_options_for_reading_rows_cannot_change_midway(estimator, option, value):
    estimator.partial_fit(*survey()).set_params(**{option: value})
    with refused(option.split("__")[0], "has changed"):
        estimator.partial_fit(*survey())


def test_too_few_rows_are_an_objection_only_until_more_come():
    X, y = late_levels()
    model = GroupComparisonRegressor("city", comparisons="control", control="Lima")
    with pytest.raises(NotFittedError, match=r"so far.*'Lima', which is not a group"):
        model.partial_fit(X[:20], y[:20]).predict(X[:5])
    assert not hasattr(model, "coef_")
    assert "Lima" in model._repr_html_()
    assert model.partial_fit(X[20:], y[20:]).groups_.tolist() == sorted(set(X["city"]))


def test_a_constraint_may_name_a_level_that_comes_late():
    X, y = late_levels()
    model = WeightedRestrictedLS("city[Oslo] = -city[Pune]")
    assert_same_results(in_chunks(model, [10, 50], X, y), model.fit(X, y), X)


def test_an_identifier_is_judged_by_all_the_rows():
    X = pd.DataFrame({"name": [*"abcdefgh"] * 3})
    y = np.arange(24.0)
    model = WeightedRestrictedLS().partial_fit(X[:8], y[:8])
    with refused("looks like an identifier"):
        model.predict(X)
    assert model.partial_fit(X[8:], y[8:]).coef_ == pytest.approx(range(1, 8))


def test_too_many_groups_are_refused_as_they_arrive():
    X, y = np.arange(1020.0)[:, np.newaxis], np.ones(1020)
    model = GroupComparisonRegressor(0).partial_fit(X[:60], y[:60])
    with refused("1020 different values", "limit is 1000"):
        model.partial_fit(X[60:], y[60:])


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ("zya", "zya", ["x[y]", "x[a]"]),
        ("z", "zya", ["x[y]", "x[a]"]),
        ("z", "ay", ["x[y]", "x[z]"]),
    ],
)
def test_a_declared_order_of_levels_is_kept_if_chunks_agree(first, second, names):
    model = WeightedRestrictedLS()
    for values, order in [("zz", first), ("ayay", second)]:
        X = pd.DataFrame({"x": pd.Categorical(list(values), list(order))})
        model.partial_fit(X, np.arange(len(X)))
    assert model.coef_names_.tolist() == names


def test_a_level_that_a_group_never_has_is_seen_to_be_missing():
    X, y = survey()
    X = X.assign(shift=np.where(X["city"] == "Lima", "day", X["shift"]))
    X, y = X.sort_values("shift"), y[X.sort_values("shift").index]
    with refused("In group 'night'", "rank-deficient"):
        in_chunks(GroupComparisonRegressor("shift"), [50, 100], X, y).predict(X)


def test_independent_blocks_may_each_have_a_covariance():
    X, y = survey()
    block = toeplitz(0.6 ** np.arange(40))
    model = WeightedRestrictedLS()
    for i in range(3):
        rows = slice(40 * i, 40 * i + 40)
        model.partial_fit(X[rows], y[rows], error_covariance=(i + 1) * block)
    covariance = block_diag(block, 2 * block, 3 * block)
    expected = WeightedRestrictedLS().fit(X, y, error_covariance=covariance)
    assert_same_results(model, expected, X)


@pytest.mark.slow
@pytest.mark.parametrize(
    "basis",
    [
        PolynomialFeatures(2),
        SplineTransformer(knots=[[0], [40], [80]]),
        FrozenEstimator(SplineTransformer(3).fit(pd.DataFrame({"age": [0, 80]}))),
    ],
)
def test_a_fixed_basis_gives_the_result_of_one_fit(basis):
    X, y = late_levels()
    X = X[["city", "age"]]
    model = SimultaneousBandRegressor(
        basis=basis, region={"city": "Lima", "age": (20, 60)}
    )
    assert_same_results(in_chunks(model, [1, 9, 70], X, y), model.fit(X, y), X)


def test_a_basis_that_learns_keeps_to_the_first_chunk_and_says_so():
    X, y = regression(n_columns=3)
    model = SimultaneousBandRegressor(basis=SplineTransformer(3))
    with pytest.warns(UserWarning, match="learns from the rows.*FrozenEstimator"):
        streamed = in_chunks(model, [40], X, y)
    model.set_params(basis=FrozenEstimator(SplineTransformer(3).fit(X[:40])))
    assert_same_results(streamed, model.fit(X, y), X)


def test_wide_data_stream_but_fit_keeps_no_copy_of_them():
    X, y = regression(n_rows=40, n_columns=3000)
    model = FmaxSelector().fit(X, y)
    assert len(pickle.dumps(model)) < X.nbytes / 5
    assert_array_equal(in_chunks(model, [7, 20], X, y).support_, model.support_)
    with refused("keep a summary", "partial_fit"):
        model.partial_fit(X, y)


@pytest.mark.slow
def test_a_long_stream_keeps_its_digits_its_rank_and_its_size():
    X, y = regression(n_rows=4000)
    X = np.column_stack([X, X[:, 0] - X[:, 1]]) * [1, 1, 1e100, 1e-100, 1, 1, 1]
    X[:, 4] += 1e9
    model = in_chunks(StepwiseFprimeSelector(), range(2, 4000, 2), X, y)
    assert len(pickle.dumps(model)) < 3000
    assert model.aliased_ == ["x6"]
    assert_allclose(model.coef_, clone(model).fit(X, y).coef_, rtol=1e-10)
