"""One family gets one answer by every route. No variance costs only itself."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skmcreg import (
    FmaxSelector,
    GroupComparisonRegressor,
    JointEstimates,
    StepdownSelector,
    WeightedRestrictedLS,
)

from ..helpers import refused, regression

ERRORS = {
    "classical": ("classical", None),
    "robust": ("robust", None),
    "clustered": ("classical", np.arange(183) % 25),
}


def groups(*sizes):
    return pd.DataFrame({"g": np.repeat(list("abcde")[: len(sizes)], sizes)})


@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.parametrize("columns", [["g"], ["g", "x"]])
def test_all_pairs_by_every_route(errors, columns):
    rng, (cov_type, clusters) = np.random.default_rng(1), ERRORS[errors]
    X = groups(3, 60, 60, 60).assign(x=rng.normal(size=183))
    y, X = X["x"] + 0.6 * (X["g"] == "c") + rng.normal(size=183), X[columns]
    compared = GroupComparisonRegressor("g", common_slopes=True, cov_type=cov_type)
    compared.fit(X, y, clusters=clusters)
    plain = WeightedRestrictedLS(cov_type=cov_type).fit(X, y, clusters=clusters)
    texts = [f"g[{a}] - g[{b}]" for a, b in compared.comparisons_[["a", "b"]].values]
    expected = compared.conf_int().assign(pvalue=compared.comparisons_["pvalue"].values)
    for table in (
        plain.estimate(texts),
        JointEstimates.from_model(plain).estimate(texts).table(),
        JointEstimates.from_model(compared).estimate(texts).table(),
        JointEstimates.from_model(plain)
        .estimate([f"g[{g}]" for g in "abcd"])
        .compare()
        .table(),
    ):
        assert_allclose(table[list(expected)], expected, rtol=1e-5)
    band = compared.difference_band(X[:1], "d", "c")[["fit", "lower", "upper"]]
    assert_allclose(band, expected.iloc[-1:, :3], rtol=1e-7)
    assert isinstance(compared.critical_value_, float)


def test_step_down_by_both_routes():
    X, y = regression(n_rows=25)
    slopes = JointEstimates.from_model(WeightedRestrictedLS().fit(X, y))
    table = slopes.estimate(np.eye(7)[1:]).table(method="stepdown")
    errors = abs(StepdownSelector().fit(X, y).pvalues_ - table["pvalue"])
    assert (errors <= 4 * np.array(table.attrs["pvalue_se"]) + 1e-5).all()


@pytest.mark.parametrize("slope", [False, True])
def test_a_small_group_leaves_the_other_pairs_their_power(slope):
    rng, X = np.random.default_rng(0), groups(30, 30, 30, 4)
    X = X.assign(x=np.resize([0, 1, 2, 3], 94)) if slope else X
    model = GroupComparisonRegressor("g", cov_type="robust", region="data", tol=0.02)
    y = rng.normal(size=94)
    robust = np.array(model.fit(X, y).comparisons_.attrs["critical_value"])
    classical = model.set_params(cov_type="classical").fit(X, y).critical_value_
    assert classical < robust[0] < 1.12 * classical < robust[2] / 1.5
    if not slope:  # Games and Howell's, with equal variances.
        assert_allclose(
            robust[0], stats.studentized_range.isf(0.05, 4, 58) / 2**0.5, 0.02
        )


def test_two_constant_groups_lose_only_their_own_pair():
    X = groups(*[5] * 5)
    y = [7, 8, 8, 9, 8] + [6] * 5 + [9, 10, 9, 11, 9] + [8] * 5 + [3, 4, 4, 5, 3]
    with pytest.warns(UserWarning, match="no limits for 'd - b'"):
        model = GroupComparisonRegressor("g", cov_type="robust").fit(X, y)
    table = model.conf_int().droplevel("coefficient")
    assert table.index[np.isinf(table["upper"])].tolist() == [("d", "b")]
    assert model.comparisons_["pvalue"].isna().sum() == 1
    assert "'b - a'" in next(
        n for n in model.summary().notes if "doesn't vary, such" in n
    )
    for cov_type in "robust", "HC0", "HC1", "HC2", "HC3":
        plain = WeightedRestrictedLS(cov_type=cov_type).fit(X, y)
        with pytest.warns(UserWarning, match=r"no limits for 'g\[d\] - g\[b\]'"):
            found = plain.estimate(["g[d] - g[b]", "g[c]"])
        assert found["upper"].iloc[0] == np.inf
        assert_allclose(found[1:], plain.estimate("g[c]", method="pointwise"))


@pytest.mark.parametrize("clusters", [None, np.arange(206) // 2])
def test_a_group_with_no_events_gets_the_variance_of_the_others(clusters):
    X, y = groups(6, 200), np.r_[np.zeros(6), np.arange(200) % 25 < 2]
    model = GroupComparisonRegressor("g", cov_type="robust")
    with pytest.warns(UserWarning, match="'b - a' rest on rows in which y hardly"):
        model.fit(X, y, clusters=clusters)
    assert model.comparisons_["pvalue"].item() > 0.4
    if clusters is None:
        pooled = 0.08 / np.sqrt(y[6:].var(ddof=1) * (1 / 6 + 1 / 200))
        assert_allclose(model.comparisons_["statistic"], pooled)


def test_a_group_fitted_exactly_is_left_out_of_the_family():
    rng = np.random.default_rng(0)
    X, y = groups(40, 40, 2).assign(x=rng.normal(size=82)), rng.normal(size=82)
    model = GroupComparisonRegressor("g", cov_type="robust", region={"x": (-1, 1)})
    expected = model.fit(X[:80], y[:80]).comparisons_
    with pytest.warns(UserWarning, match="no limits for 'c - a', 'c - b'"):
        model.fit(X, y)
    pd.testing.assert_frame_equal(
        model.comparisons_[:1], expected, check_dtype=False, rtol=1e-2
    )
    assert np.isinf(model.difference_band(X, "c", "a")["upper"]).all()
    assert model.significant_ranges("c", "a").empty
    assert model.max_difference("c", "a").upper == np.inf


@pytest.mark.parametrize("cov_type", ["robust", "HC0", "HC1", "HC3"])
def test_a_level_in_one_cluster_has_no_limits_and_the_others_stand(cov_type):
    X, y = groups(30, 30, 3), np.random.default_rng(0).normal(size=63)
    model = WeightedRestrictedLS(cov_type=cov_type).fit(
        X, y, clusters=np.arange(63) // 3
    )
    with pytest.warns(UserWarning, match=r"no limits for 'g\[c\]':"):
        table = model.estimate("g")
    assert np.isinf(table["upper"]).tolist() == [False, True]
    assert_allclose(table[:1], model.estimate("g[b]", method="pointwise"))


def test_robust_posi_is_no_wider_than_scheffe():
    rng = np.random.default_rng(0)
    X = rng.lognormal(size=(80, 3))
    model = FmaxSelector(cov_type="robust", keep=0).fit(
        X, 3 * X[:, 0] + rng.normal(size=80)
    )
    assert (model.conf_int(method="posi")["upper"] <= model.conf_int()["upper"]).all()


def test_limits_that_an_inequality_keeps_from_zero_have_a_pvalue_of_zero():
    rng = np.random.default_rng(0)
    model = WeightedRestrictedLS("x0 >= 0.1").fit(
        rng.normal(size=(50, 2)), rng.normal(size=50)
    )
    table = model.estimate(["x0", "x1"])
    assert table["lower"].iloc[0] == pytest.approx(0.1)
    assert (table["pvalue"] < 0.05).tolist() == [True, False]


@pytest.mark.slow
def test_sizes_past_the_limits_are_refused():
    model = WeightedRestrictedLS().fit(*regression(n_columns=60))
    with refused("51 inequalities", "limit is 50"):
        model.test([f"x{i} >= 0" for i in range(51)])
    with refused("20,001 estimates", "limit of 20,000"):
        model.estimate(np.ones((20_001, 60)))
