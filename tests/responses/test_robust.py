"""Robust tests of many responses, beside enumeration and fits to one response."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, stats

from skmcreg import (
    JointEstimates,
    MultiResponseRegressor,
    ScreeningSelector,
    WeightedRestrictedLS,
)

from ..helpers import refused
from .test_regressor import assert_within_error, residuals, step_down, trial


def test_clusters_agree_with_every_wild_bootstrap_sample():
    (X, Y), clusters = trial(36), np.arange(36) // 4
    x, left = residuals(X["age"], X["arm"].to_numpy()), residuals(X["age"], Y)
    rest = residuals(X, np.eye(36))
    blocks = (rest[np.ix_(rows, rows)] for rows in np.arange(36).reshape(9, 4))
    enlarge = linalg.block_diag(*(linalg.inv(linalg.sqrtm(block)) for block in blocks))

    def ratios(signs):
        drawn = left * np.array(signs)[clusters, np.newaxis]
        scores = x[:, np.newaxis] * (enlarge @ rest @ drawn)
        return (x @ drawn) ** 2 / np.square(scores.reshape(9, 4, -1).sum(1)).sum(0)

    drawn = np.array([ratios(signs) for signs in product([1, -1], repeat=9)])
    model = MultiResponseRegressor(keep="age", n_draws=20_000)
    assert_within_error(model.fit(X, Y, clusters=clusters), step_down(drawn[0], drawn))


def test_paired_differences_agree_with_every_choice_of_signs():
    Y = np.random.default_rng(0).normal([0, 0.5, 1, 3], size=(10, 4))
    signs = np.array(list(product([1, -1], repeat=10)))[:, :, np.newaxis]
    drawn = np.abs(stats.ttest_1samp(signs * Y, 0, axis=1).statistic)
    model = MultiResponseRegressor(n_draws=20_000).fit(np.ones((10, 1)), Y)
    assert_within_error(model, step_down(drawn[0], drawn))
    assert set(model.findings_["feature"]) == {"intercept"}
    assert_allclose(model.conf_int()["estimate"], Y.mean(axis=0))
    assert_allclose(model.predict([[1]])[0], Y.mean(axis=0))
    table = JointEstimates.from_model(model).estimate("y2:intercept").table()
    assert_allclose(table["pvalue"], stats.ttest_1samp(Y[:, 2], 0).pvalue)


def test_another_constant_is_not_taken_for_a_mean():
    with pytest.warns(UserWarning, match="No feature varies.*column of ones"):
        model = MultiResponseRegressor().fit([["drug"]] * 40, trial()[1] + 9)
    assert model.findings_.empty


@pytest.mark.parametrize("errors", ["classical", "robust", "clusters"])
def test_each_response_has_the_errors_of_a_fit_to_it_alone(errors):
    (X, Y), weights = trial(60), 1.0 + np.arange(60) % 3
    X["age"] = np.exp(X["age"])
    Y[:9, 1] = Y[5::2, 2] = np.nan
    clusters = np.arange(60) % 12 if errors == "clusters" else np.full(60, None)
    cov_type = "classical" if errors == "classical" else "robust"

    def table(model, y, rows=slice(None)):
        labels = clusters[rows] if errors == "clusters" else None
        model.fit(X[rows], y[rows], weights[rows], clusters=labels)
        return JointEstimates.from_model(model).table(method="pointwise")

    alone = WeightedRestrictedLS(cov_type=cov_type)
    expected = pd.concat([table(alone, y, ~np.isnan(y)) for y in Y.T])
    found = table(MultiResponseRegressor(cov_type=cov_type, keep="age"), Y)
    assert_allclose(found, expected)


def test_a_level_that_a_response_lacks_costs_only_what_depends_on_it():
    X = pd.DataFrame({"arm": list("abc") * 20})
    Y = np.random.default_rng(0).normal(size=(60, 2))
    Y[2::3, 1] = np.nan
    effects = JointEstimates.from_model(MultiResponseRegressor().fit(X, Y))
    gaps = effects.estimate([f"y1:arm[{arm}] - y0:arm[{arm}]" for arm in "bc"])
    with pytest.warns(UserWarning, match=r"no limits for 'y1:arm\[c\]"):
        assert list(np.isfinite(gaps.table()["upper"])) == [True, False]


def test_one_effect_on_all_the_responses_is_tested_by_hotellings_t_squared():
    X, Y = trial(16)
    model = MultiResponseRegressor().fit(X[["arm"]], Y)
    test = JointEstimates.from_model(model).estimate(np.eye(10)[1::2]).test()
    expected = sm.OLS(X["arm"], sm.add_constant(Y)).fit()  # It has the same F.
    assert_allclose([test.statistic, test.pvalue], [expected.fvalue, expected.f_pvalue])


def test_skewed_features_have_limits_and_are_found():
    found = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = rng.lognormal(size=(60, 6))
        model = MultiResponseRegressor(cov_type="robust", n_draws=499)
        model.fit(X, X[:, 0] + rng.normal(size=60))
        assert np.isfinite(model.conf_int()).all(axis=None)
        found.append(model.pvalues_.iloc[0, 0] <= 0.05)
    assert sum(found) >= 9  # The classical t ratio is above 10 in each.


def test_a_rare_endpoint_leaves_the_others_their_findings_and_limits():
    rng, X = np.random.default_rng(0), (np.arange(300) < 20)[:, np.newaxis] * 1.0
    Y = np.hstack([1.5 * X + rng.normal(size=(300, 1)), rng.random((300, 9)) < 0.08])
    model = MultiResponseRegressor(cov_type="robust").fit(X, Y)
    assert list(model.findings_["response"]) == ["y0"]
    assert 0.5 < model.conf_int().loc["y0", "lower"].item() < 1.5


@pytest.mark.parametrize("clusters", [None, np.arange(40) // 2])
@pytest.mark.parametrize("cov_type", ["classical", "robust"])
def test_the_order_of_rows_with_tied_scores_changes_nothing(cov_type, clusters):
    X = pd.DataFrame({"arm": list("ab") * 20})
    Y = np.random.default_rng(9).integers(1, 6, (40, 2)) * 1.0
    order = np.random.default_rng(0).permutation(40)
    model = MultiResponseRegressor(cov_type=cov_type)
    expected = model.fit(X, Y, clusters=clusters).pvalues_
    labels = None if clusters is None else clusters[order]
    model.fit(X.iloc[order], Y[order, ::-1], clusters=labels)
    assert_allclose(model.pvalues_[::-1], expected)


@pytest.mark.parametrize("Estimator", [MultiResponseRegressor, ScreeningSelector])
def test_a_finding_for_a_flag_with_no_events_is_warned_of(Estimator):
    rows = np.arange(1000)
    flag, event = 1.0 * (rows < 30), 1.0 * (rows >= 950)
    with pytest.warns(UserWarning, match="x0' rest on rows with fewer than about 5"):
        Estimator().fit(flag[:, np.newaxis], event, clusters=rows % 40)


def test_more_responses_than_residual_df_have_no_joint_test():
    X, Y = trial(6)
    model = MultiResponseRegressor().fit(X[["arm"]], Y)
    with refused("covariance of 5 responses"):
        JointEstimates.from_model(model).estimate(np.eye(10)[1::2]).test()


def test_screening_counts_the_events_of_y_and_not_those_of_a_level():
    rng, clusters = np.random.default_rng(0), np.arange(400) % 40
    X = pd.DataFrame({"job": np.resize(list("aaabbbbcd"), 400)})
    wages = rng.lognormal(size=400) * np.where(X["job"] == "d", 5, 1)
    assert ScreeningSelector().fit(X, wages, clusters=clusters).support_.all()
    size = np.sort(rng.lognormal(size=400))[:, np.newaxis]
    with pytest.warns(UserWarning, match="fewer than about 5 events"):
        ScreeningSelector().fit(size, np.arange(400) < 14, clusters=clusters)


def test_a_slope_that_a_response_does_not_determine_has_no_estimate():
    X = pd.DataFrame({"arm": list("abc") * 20, "unit": np.arange(60) < 3})
    Y = np.random.default_rng(0).normal(size=(60, 2))
    Y[::3, 1] = np.nan
    model = MultiResponseRegressor().fit(X, Y, clusters=np.arange(60) // 3)
    assert list(model.conf_int().loc["y1", "estimate"].isna()) == [True, True, False]
    assert "no test of 'y0:unit', 'y1:unit'" in " ".join(model.summary().notes)
