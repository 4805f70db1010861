"""Seeded data, and assertions that several test modules share."""

import pickletools
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils.estimator_checks import estimator_checks_generator

from skmcreg import (
    AdequateSubsetSelector,
    BestSubsetSelector,
    FmaxSelector,
    StepwiseFprimeSelector,
    StepwiseFSelector,
)

SELECTORS = [StepwiseFprimeSelector, FmaxSelector, StepwiseFSelector]
SUBSET_SELECTORS = [BestSubsetSelector, AdequateSubsetSelector]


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
    """The modules of this package and of pandas that a pickle needs."""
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
