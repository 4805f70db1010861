"""Every estimator that infers has a summary, with the figures of its own results."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LinearRegression

from skmcreg import (
    GeometricMeanRegressor,
    GroupComparisonRegressor,
    SimultaneousBandRegressor,
    StepdownSelector,
)
from skmcreg.results import Summary

from ..estimators import REGRESSORS, each, fit
from ..helpers import survey


@each(REGRESSORS)
def test_it_is_a_summary_as_text_and_html(estimator):
    summary = fit(estimator, *survey()).summary()
    assert isinstance(summary, Summary)
    assert "age" in str(summary)
    assert "age" in summary._repr_html_()


def test_that_of_a_band_has_the_line_and_the_region():
    X, y = survey()
    model = SimultaneousBandRegressor(0.1, region={"age": (20, 60)}, side="upper")
    summary, line = model.fit(X[["age"]], y).summary(), stats.linregress(X["age"], y)
    expected = [[line.intercept, line.intercept_stderr], [line.slope, line.stderr]]
    assert_allclose(summary.tables["Coefficients"], expected)
    assert summary.facts["Band"] == "90% simultaneous, upper limit"
    assert summary.facts["Region"] == "age from 20 to 60"


def test_that_of_groups_has_each_line_even_with_nothing_to_compare():
    X, y = survey()
    summary = GroupComparisonRegressor("shift").fit(X[["age", "shift"]], y).summary()
    for label, row in summary.tables["Regressions"].iterrows():
        own = X["shift"] == label
        line = np.polyfit(X["age"][own], y[own], 1)
        assert_allclose(row, [np.polyval(line, X["age"].mean()), line[0]])
    assert "one group only" in str(GroupComparisonRegressor().fit(X, y).summary())


def test_that_of_a_geometric_mean_has_limits_or_says_why_not():
    X, y = survey()
    model = GeometricMeanRegressor().fit(X[["age"]], y)
    table = model.summary(0.1).tables["90% interval"]
    pd.testing.assert_frame_equal(table, model.conf_int(0.1))
    assert_allclose(table["estimate"], y.std() / X["age"].std())
    assert "one numeric feature" in model.fit(X, y).summary().notes[0]


def test_a_selector_prints_one_p_value_for_each_feature_and_explains_its_limits():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(100, 10)), columns=list("abcdefghij"))
    noise = rng.normal(size=100)
    noise -= LinearRegression().fit(X, noise).predict(X)
    y = X["a"] + 0.38 * X["b"] + noise  # Past max-t's 2.9, short of Scheffé's 4.4.
    summary = StepdownSelector().fit(X, y).summary()
    text = " ".join(str(summary).split())
    assert "b matters" in text
    assert "The intervals of 'b' include zero" in text
    assert text.count("pvalue") == summary._repr_html_().count("pvalue") == 1
    assert "pvalue" in summary.tables["Slopes, 95% intervals valid after selection"]
