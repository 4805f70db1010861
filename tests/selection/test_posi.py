import pickle
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_diabetes

from skmcreg import BestSubsetSelector, FmaxSelector, StepwiseFprimeSelector

from ..helpers import refused, regression


def constant(selector):
    attrs = selector.conf_int(method="posi").attrs
    return attrs["critical_value"], attrs["critical_value_se"]


def test_diabetes_has_a_constant_well_below_scheffes():
    selector = StepwiseFprimeSelector().fit(*load_diabetes(return_X_y=True))
    assert_allclose(selector.conf_int().attrs["critical_value"], 4.30, atol=0.005)
    assert_allclose(constant(selector)[0], 3.4, atol=0.05)
    table = selector.summary(method="posi").tables[
        "Slopes, 95% intervals valid after selection"
    ]
    assert_array_equal(table["pvalue"] < 0.05, table["lower"] * table["upper"] > 0)


@pytest.mark.parametrize(
    ("selector", "allowed"),
    [
        (FmaxSelector(), lambda s: True),
        (FmaxSelector(max_features=2), lambda s: len(s) <= 2),
        (FmaxSelector(keep=1, min_features=4), lambda s: 1 in s and len(s) >= 4),
        (
            FmaxSelector(feature_groups=[[0, 1, 2]]),
            lambda s: len(s & {0, 1, 2}) in (0, 3),
        ),
        (
            FmaxSelector(requires={k: k - 1 for k in range(1, 5)}),
            lambda s: max(s) == len(s) - 1,
        ),
        (BestSubsetSelector(n_features=1), lambda s: len(s) == 1),
    ],
)
def test_the_constant_covers_just_the_models_allowed(selector, allowed):
    X, y = regression(n_rows=30, n_columns=5)
    models = [
        s for k in range(1, 6) for s in combinations(range(5), k) if allowed(set(s))
    ]
    rows = np.vstack([np.linalg.pinv((X - X.mean(axis=0))[:, s]) for s in models])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    rng = np.random.default_rng(0)
    largest = np.abs(rng.normal(size=(100_000, 30)) @ rows.T).max(axis=1)
    largest /= np.sqrt(rng.chisquare(24, 100_000) / 24)
    value, se = constant(pickle.loads(pickle.dumps(clone(selector).fit(X, y))))
    assert se <= 0.005
    assert_allclose(np.mean(largest > value), 0.05, atol=0.003)
    assert_allclose(constant(selector.fit(X * [1, -1e6, 1, 1e-6, 1], y))[0], value)


@pytest.mark.parametrize("n_columns", [14, 300])
def test_past_the_limit_it_is_a_bound_and_says_so(n_columns):
    selector = StepwiseFprimeSelector().fit(
        *regression(n_rows=900, n_columns=n_columns)
    )
    table = selector.conf_int(method="posi")
    assert table.columns.name == "by an upper bound"
    assert "upper bound" in " ".join(selector.summary(method="posi").notes)
    scheffe = selector.conf_int().attrs["critical_value"]
    # For many columns it tends to 0.866 of Scheffé's (Berk et al., 6.3).
    assert 0.8 * scheffe < table.attrs["critical_value"] < 0.97 * scheffe


def test_robust_intervals_are_near_classical_ones_if_variances_are_equal():
    X, y = regression(n_rows=3000)
    classical, robust = (
        FmaxSelector(cov_type=kind).fit(X, y).conf_int(method="posi") @ [0, -1, 1]
        for kind in ("classical", "robust")
    )
    assert_allclose(robust, classical, rtol=0.06)


def test_an_unknown_method_is_refused():
    with refused("method='max-t'", "'scheffe', 'posi'"):
        FmaxSelector().fit(*regression()).conf_int(method="max-t")
