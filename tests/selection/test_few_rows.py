"""Data that leave the full model few degrees of freedom, or a row of leverage one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmcreg import (
    FmaxSelector,
    StepdownSelector,
    StepwiseFprimeSelector,
    WeightedRestrictedLS,
)

from ..helpers import refused


def three_effects(seed, n_columns, n_rows=100):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_columns))
    return X, X[:, :3].sum(axis=1) + rng.normal(size=n_rows)


def n_right(selector, tables):
    found = (selector.fit(X, y).get_support(indices=True) for X, y in tables)
    return sum(list(columns) == [0, 1, 2] for columns in found)


@pytest.mark.filterwarnings("ignore:.* residual degrees of freedom")
@pytest.mark.parametrize("Selector", [FmaxSelector, StepwiseFprimeSelector])
@pytest.mark.parametrize("n_columns", [90, 98, 100])
def test_a_few_more_rows_than_columns_are_no_cliff(Selector, n_columns):
    assert n_right(Selector(), [three_effects(i, n_columns) for i in range(20)]) >= 16


@pytest.mark.slow
def test_a_repeated_row_leaves_wide_data_wide():
    tables = [three_effects(i, 400) for i in range(20)]
    for X, y in tables:
        y[1] += X[0, :3].sum() - X[1, :3].sum()
        X[1] = X[0]
    assert n_right(selector := FmaxSelector(), tables) >= 16
    assert selector.aliased_ == []


def test_the_threshold_is_an_option_and_intervals_use_the_full_model_either_way():
    X, y = three_effects(0, 93)
    default, classic = (
        FmaxSelector().fit(X, y),
        FmaxSelector(min_residual_df=1).fit(X, y),
    )
    assert "wide data" in default.summary().facts["Rule"]
    assert "from the full model" in classic.summary().facts["Search"]
    assert_allclose(default.conf_int(), classic.conf_int())
    with pytest.warns(UserWarning, match="only 6 residual degrees of freedom"):
        StepwiseFprimeSelector().fit(X, y)
    with refused("min_residual_df=0"):
        FmaxSelector(min_residual_df=0).fit(X, y)


def lone_level():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 3)), range(100, 300), list("abd"))
    X["g"] = ["z", *"qrs", *"pqrs" * 49]
    return X, X["a"] + rng.normal(size=200)


@pytest.mark.parametrize("method", ["scheffe", "posi"])
def test_a_lone_level_costs_no_interval_that_hardly_depends_on_it(method):
    X, y = lone_level()
    selector = FmaxSelector(cov_type="robust").fit(X, y)
    clean = FmaxSelector(cov_type="robust").fit(X[1:], y[1:])
    assert_allclose(
        selector.conf_int(method=method), clean.conf_int(method=method), atol=0.02
    )
    assert "(row 100)" in " ".join(selector.summary().notes)


def test_a_lone_level_hides_no_category_and_has_no_limits_itself():
    X, y = lone_level()
    y += 5 * (X["g"] == "q")
    selector = StepdownSelector(cov_type="robust").fit(X, y)
    assert list(selector.get_feature_names_out()) == ["a", "g"]
    with pytest.warns(UserWarning, match=r"no limits for 'g\[z\]'.*\(row 100\)"):
        upper = selector.conf_int()["upper"]
    assert list(upper.index[np.isinf(upper)]) == ["g[z]"]
    found, clean = (
        WeightedRestrictedLS(cov_type="robust").fit(*data).anova(by_term=True).loc["g"]
        for data in [(X, y), (X[1:], y[1:])]
    )
    assert_allclose(found[["df", "statistic"]], clean[["df", "statistic"]])


def test_a_lone_cluster_is_named():
    X, y = lone_level()
    schools = [f"school {i // 5}" for i in range(200)]
    with pytest.warns(UserWarning, match=r"\(cluster 'school 0'\)"):
        WeightedRestrictedLS().fit(X, y, clusters=schools).estimate("g[z]")


@pytest.mark.parametrize("typo", [0, 4])
def test_the_parts_of_a_sum_are_found_as_a_set_with_or_without_a_typo(typo):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        rng.integers(0, [11, 40, 2], (300, 3)), columns=["school", "work", "male"]
    )
    X["age"] = X["school"] + X["work"] + 14
    y = 0.1 * X["school"] + 0.5 * X["male"] + rng.normal(0, 0.4, 300)
    X.loc[0, "age"] -= typo
    selector = StepdownSelector(cov_type="robust", max_set_size=3).fit(X, y)
    assert set(selector.findings_["features"]) == {("school", "work", "age"), ("male",)}
    assert "max_set_size" not in " ".join(selector.summary().notes)


def test_robust_pvalues_of_many_rows_ignore_the_order_of_the_columns():
    rng = np.random.default_rng(8)
    X = rng.normal(size=(3000, 4))
    y, pairs = 0.055 * X[:, 0] + rng.normal(size=3000), np.arange(3000) // 2
    selector = FmaxSelector(direction="forward", min_features=2)
    first, second = (selector.fit(Z, y, clusters=pairs).steps_ for Z in (X, X[:, ::-1]))
    assert set(first["method"]) == {"signs"}
    assert_allclose(first["pvalue"], second["pvalue"])


def test_one_cluster_is_explained():
    X, y = three_effects(0, 3)
    with pytest.warns(UserWarning, match="Add clusters"):
        assert not StepdownSelector().fit(X, y, clusters=np.zeros(100)).support_.any()
    with refused("one cluster only", "Add clusters"):
        WeightedRestrictedLS().fit(X, y, clusters=np.zeros(100)).conf_int()
