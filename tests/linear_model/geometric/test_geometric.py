from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from skmcreg import GeometricMeanRegressor

from ...helpers import refused, regression, survey
from ..textbook import lagrange, with_ones


def direct_minimum(X, y, signs):
    """Minimise equation 9.7.5 over the logarithms of the slopes' sizes."""

    def log_criterion(logs):
        rss = len(y) * np.var(y - X @ (signs * np.exp(logs)))
        return np.log(rss) - 2 * logs.sum() / (len(logs) + 1)

    best = optimize.minimize(
        log_criterion, np.zeros(len(signs)), jac="3-point", tol=1e-9
    )
    return np.exp(best.fun), signs * np.exp(best.x)


@pytest.mark.parametrize("sign", [1, -1])
def test_one_slope_is_the_signed_ratio_of_standard_deviations(sign):
    X, y = regression()
    x = sign * X[:, 0]
    model = GeometricMeanRegressor().fit(x[:, np.newaxis], y)
    assert_allclose(model.coef_, sign * y.std() / x.std())
    assert_allclose(model.predict([[x.mean()]]), y.mean())


@pytest.mark.slow
def test_searches_every_pattern_of_signs():
    differs = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        X, y = rng.normal(size=(12, 3)) @ rng.normal(size=(3, 3)), rng.normal(size=12)
        minima = [direct_minimum(X, y, np.array(s)) for s in product([1, -1], repeat=3)]
        criterion, slopes = min(minima, key=lambda minimum: minimum[0])
        model = GeometricMeanRegressor().fit(X, y)
        assert_allclose(model.criterion_, criterion)
        assert_allclose(model.coef_, slopes, rtol=1e-4)
        differs += (slopes * lagrange(with_ones(X), y).params[1:] < 0).any()
    assert differs > 0  # The signs of least squares would have been wrong.


def test_given_signs_are_kept():
    X, y = regression(n_columns=3)
    model = GeometricMeanRegressor([-1, 1, 1]).fit(X, y)
    assert_allclose(model.criterion_, direct_minimum(X, y, np.array([-1, 1, 1]))[0])


@pytest.mark.parametrize("noise", [1, 1e-9])
def test_the_plane_is_the_same_whichever_variable_is_the_response(noise):
    X, y = regression(n_columns=3)
    y = X @ [1, -2, 3] + noise * y
    slopes = GeometricMeanRegressor().fit(X, y).coef_
    turned = GeometricMeanRegressor().fit(np.c_[y, X[:, 1:]], X[:, 0]).coef_
    assert_allclose(turned, np.append(1, -slopes[1:]) / slopes[0], rtol=1e-10)


def test_past_the_limit_it_refuses_and_the_way_round_works():
    X, y = regression(n_columns=13)
    with refused("13 numeric features", "limit", "is 12", "signs='least-squares'"):
        GeometricMeanRegressor().fit(X, y)
    model = GeometricMeanRegressor("least-squares").fit(X, y)
    signs = np.sign(lagrange(with_ones(X), y).params[1:])
    assert_allclose(model.criterion_, direct_minimum(X, y, signs)[0])


def test_zero_correlation_is_an_error_that_names_the_feature():
    X = pd.DataFrame({"a": [0.1, 0.2, 0.3, 0.4, 0.5], "b": [5, 1, 1, 1, 5]})
    y = [4, 1, 0, 1, 4]
    for columns in (["a"], ["a", "b"]):
        with refused("slope of 'a' is not determined", "zero correlation", "signs="):
            GeometricMeanRegressor().fit(X[columns], y)
    slope = GeometricMeanRegressor([-1]).fit(X[["a"]], y).coef_
    assert_allclose(slope, -np.std(y) / np.std(X["a"]))


@pytest.mark.parametrize("signs", ["ols", [1], [1, 0, 1], 1, [[1], [1], [1]]])
def test_bad_signs(signs):
    with refused(f"signs={signs!r} is not allowed", "a list of 3"):
        GeometricMeanRegressor(signs).fit(*regression(n_columns=3))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_limits_are_where_pitmans_test_just_rejects(sign):
    X, y = regression(n_rows=15)
    x = sign * X[:, 0]
    table = GeometricMeanRegressor().fit(x[:, np.newaxis], y).conf_int(0.1)
    estimate, lower, upper = table.loc["x0"]
    assert lower < estimate < upper
    for slope in (lower, upper):
        assert_allclose(stats.pearsonr(y - slope * x, y + slope * x).pvalue, 0.1)


def test_limits_need_one_feature_and_some_error():
    X, y = regression()
    with refused("one numeric feature", "has 6", "bootstrap"):
        GeometricMeanRegressor().fit(X, y).conf_int()
    with refused("fits perfectly"):
        GeometricMeanRegressor().fit(X[:, :1], 2 * X[:, 0]).conf_int()


def test_a_category_shifts_a_common_line():
    X, y = survey()
    X = X[["age", "city"]]
    model = GeometricMeanRegressor().fit(X, y)
    within = [v - v.groupby(X["city"]).transform("mean") for v in (y, X["age"])]
    assert_allclose(model.coef_[0], within[0].std() / within[1].std())
    assert_allclose((y - model.predict(X)).groupby(X["city"]).mean(), 0, atol=1e-12)
    assert_array_equal(model.conf_int().index, ["age"])
