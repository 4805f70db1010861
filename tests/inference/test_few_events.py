"""The warnings of robust limits that rest on few events, or on one cluster."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from skmcreg import JointEstimates, SimultaneousBandRegressor, WeightedRestrictedLS


def events(n_in_flag, n_rows=1000):
    """A tenth of the rows have an event, but for 40 that are flagged."""
    rows = np.arange(n_rows)
    X = pd.DataFrame({"flag": 1.0 * (rows < 40), "age": np.sin(rows)})
    return X, np.where(rows < 40, rows < n_in_flag, rows % 10 == 0) * 1.0


@pytest.mark.parametrize("cov_type", ["robust", "HC1"])
@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.conf_int(),
        lambda model: model.estimate(["flag", "age"]),
        lambda model: model.anova(by_term=True),
        lambda model: JointEstimates.from_model(model).table(),
        lambda model: pickle.loads(pickle.dumps(model)).conf_int(),
    ],
)
def test_each_table_names_the_flag_and_only_that(ask, cov_type):
    model = WeightedRestrictedLS(cov_type=cov_type).fit(*events(1))
    with pytest.warns(UserWarning, match="errors of 'flag' rest on.*logistic or neg"):
        ask(model)
    ask(model.fit(*events(8)))  # A warning would be an error.


def test_the_figures_are_still_those_of_the_sandwich():
    X, y = events(0)
    model = WeightedRestrictedLS(cov_type="robust").fit(X, y)
    expected = sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC2").cov_params()
    assert_allclose(model.cov_params_, expected)
    assert "'flag' rest on rows in which y hardly" in " ".join(model.summary().notes)
    with pytest.warns(UserWarning, match="'flag = 0' rest on"):
        model.test("flag = 0")


def test_rows_of_a_band_or_an_interval_are_named():
    X, y = events(1)
    band = SimultaneousBandRegressor(cov_type="robust").fit(X, y).predict_band
    interval = WeightedRestrictedLS(cov_type="robust").fit(X, y).predict_interval
    for limits in (band, interval):
        with pytest.warns(UserWarning, match="errors of 'row 39' rest on"):
            limits(X[39:41])


def with_a_refund(y):
    return y - (np.arange(len(y)) == 101)


def with_rounding(y):
    return y + np.arange(len(y)) % 2 * (0.1 + 0.2 - 0.3)


@pytest.mark.parametrize("n_rows", [1000, 300_000])  # One block, and several.
@pytest.mark.parametrize(
    "recode", [lambda y: 2 - y, lambda y: 7 + 300 * y, with_a_refund, with_rounding]
)
def test_the_coding_of_y_does_not_matter(recode, n_rows):
    X, y = events(1, n_rows)
    with pytest.warns(UserWarning, match="errors of 'flag' rest on"):
        WeightedRestrictedLS(cov_type="robust").fit(X, recode(y)).conf_int()


@pytest.mark.parametrize("clusters", [None, np.arange(1000) % 25])
def test_counts_are_repeats(clusters):
    X, y = events(1)
    model = WeightedRestrictedLS(cov_type="robust", weight_type="frequency")
    model.fit(X, y, np.full(1000, 8), clusters=clusters).conf_int()
    with pytest.warns(UserWarning, match="errors of 'flag' rest on"):
        model.fit(X, y, np.full(1000, 3), clusters=clusters).conf_int()


def test_the_one_treated_cluster_is_named_and_not_those_with_a_fixed_effect():
    states = np.repeat([f"s{i:02}" for i in range(20)], 6)
    X = pd.DataFrame({"state": states, "year": list("abcdef") * 20})
    X["law"] = 1.0 * ((X["state"] == "s17") & (X["year"] > "c"))
    y = np.random.default_rng(0).normal(size=120)
    model = WeightedRestrictedLS().fit(X, y, clusters=states)
    with pytest.warns(UserWarning, match=r"exactly \(cluster 's17'\)"):
        model.estimate("law")
