"""Seeded data, and assertions that several test modules share."""

import pickletools
import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.utils.estimator_checks import estimator_checks_generator

from skmcreg import (
    AdequateSubsetSelector,
    BestSubsetSelector,
    FmaxSelector,
    GeometricMeanRegressor,
    GroupComparisonRegressor,
    SimultaneousBandRegressor,
    StepdownSelector,
    StepwiseFprimeSelector,
    StepwiseFSelector,
    WeightedRestrictedLS,
)

SELECTORS = [StepwiseFprimeSelector, FmaxSelector, StepwiseFSelector]
SUBSET_SELECTORS = [BestSubsetSelector, AdequateSubsetSelector]
INCREMENTAL = [  # With options that suit the survey.
    *(Selector() for Selector in SELECTORS + SUBSET_SELECTORS),
    StepdownSelector(),
    WeightedRestrictedLS(),
    WeightedRestrictedLS("height = 0", fit_intercept=False),
    GeometricMeanRegressor(),
    SimultaneousBandRegressor(region="data", tol=0.02),
    GroupComparisonRegressor("city", region="data", tol=0.02),
]


def equicorrelated(rng, n_rows, n_columns, correlation):
    common = np.sqrt(correlation) * rng.normal(size=(n_rows, 1))
    return common + np.sqrt(1 - correlation) * rng.normal(size=(n_rows, n_columns))


def regression(seed=0, n_rows=80, n_columns=6):
    """Correlated columns, of which the first and the third matter."""
    rng = np.random.default_rng(seed)
    X = equicorrelated(rng, n_rows, n_columns, 0.5)
    return X, 1 + 2 * X[:, 0] - X[:, 2] + rng.normal(size=n_rows)


def survey(seed=0, n_rows=120):
    """A table with labels, in which `age` and `city` matter."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": rng.normal(40, 10, n_rows),
            "city": rng.choice(["Lima", "Oslo", "Pune"], n_rows),
            "height": rng.normal(170, 8, n_rows),
            "shift": pd.Categorical(rng.choice(["day", "night"], n_rows)),
        },
        index=np.arange(n_rows) * 2 + 100,
    )
    by_city = X["city"].map({"Lima": 0.0, "Oslo": 3.0, "Pune": -2.0}).astype(float)
    return X, 0.2 * X["age"] + by_city + rng.normal(size=n_rows)


def refused(*parts):
    """Expect a ValueError whose message has these parts, in order."""
    return pytest.raises(ValueError, match=".*".join(map(re.escape, parts)))


def each_check(estimators, excused=lambda estimator: ()):
    """Parametrize by scikit-learn's checks, less those an estimator may fail."""
    cases = [
        pytest.param(instance, check, id=f"{instance}-{name}")
        for estimator in estimators
        for instance, check in estimator_checks_generator(estimator)
        if (name := getattr(check, "func", check).__name__) not in excused(estimator)
    ]
    return pytest.mark.parametrize(("estimator", "check"), cases)


def pickled_modules(stored):
    """The submodules of this package, and any of pandas, that a pickle needs."""
    words = {arg for _, arg, _ in pickletools.genops(stored) if isinstance(arg, str)}
    return {word for word in words if word.startswith(("skmcreg.", "pandas"))}


def assert_same_fit(actual, expected, rtol=1e-8):
    assert_array_equal(actual.support_, expected.support_)
    assert_allclose(actual.coef_, expected.coef_, rtol=rtol)
    assert_allclose(actual.intercept_, expected.intercept_, rtol=rtol)
    assert_same_tests(actual, expected, rtol)


def assert_same_tests(actual, expected, rtol=1e-8):
    if not hasattr(expected, "steps_"):
        return assert_allclose(actual.conf_int(), expected.conf_int(), rtol=rtol)
    columns = ["df", "statistic", "critical_value", "pvalue", "r_squared"]
    assert_allclose(
        actual.steps_[columns], expected.steps_[columns], rtol=rtol, atol=1e-13
    )


def late_levels():
    """The survey, with the reference level of each category first seen late."""
    X, y = survey()
    order = X.sort_values(["city", "shift"], ascending=False).index
    return X.loc[order], y.loc[order]


def in_chunks(estimator, cuts, *data):
    model, edges = clone(estimator), [0, *cuts, len(data[0])]
    for start, stop in pairwise(edges):
        model.partial_fit(*(values[start:stop] for values in data))
    return model


def results(model, X):
    """What a user can read from a fitted estimator, as numbers."""
    found = {"coef": model.coef_, "predictions": model.predict(X)}
    if hasattr(model, "steps_"):
        found["steps"] = model.steps_[["statistic", "critical_value", "pvalue", "rss"]]
    if hasattr(model, "anova") or hasattr(model, "support_"):
        found["intervals"] = model.conf_int()
    if hasattr(model, "predict_band"):
        found["band"] = model.predict_band(X).astype(float)
    if hasattr(model, "comparisons_"):
        found["comparisons"] = model.comparisons_[["statistic", "pvalue"]]
        found["constant"] = model.critical_value_
    return found


def assert_same_results(actual, expected, X, rtol=1e-7):
    assert_array_equal(actual.coef_names_, expected.coef_names_)
    assert actual.aliased_ == expected.aliased_
    found = results(actual, X)
    for name, value in results(expected, X).items():
        assert_allclose(found[name], value, rtol=rtol, atol=1e-10, err_msg=name)
