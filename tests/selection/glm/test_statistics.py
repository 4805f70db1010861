"""The statistics of GLMSelector, beside R, statsmodels and least squares."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special, stats

from skmcreg import FmaxSelector, GLMSelector, StepdownSelector

from ...helpers import equicorrelated, survey
from ...oracles import from_r


def classes(n_classes=2, n_rows=300, seed=0):
    """The survey, with classes that depend on `age` and `city`."""
    X, y = survey(seed, n_rows)
    noisy = y + 2 * np.random.default_rng(seed).logistic(size=n_rows)
    return X, pd.qcut(noisy, n_classes, labels=list("abcd")[:n_classes]).astype(str)


def coded(X, features):
    columns = [pd.get_dummies(X[[name]], drop_first=True) for name in features]
    return np.hstack([np.ones((len(X), 1)), *columns]).astype(float)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_each_step_has_the_statistics_of_add1_in_r(family):
    case = from_r("add1")[family]
    X, expected = pd.DataFrame(case["table"]), pd.DataFrame(case["steps"])
    order = list(expected.pop("feature"))
    fits = (
        GLMSelector(family=family, keep=order[:i], min_features=i + 1).fit(
            X[order[: i + 1]], case["y"], case["weights"]
        )
        for i in range(len(order))
    )
    steps = pd.concat([fit.steps_ for fit in fits])
    assert_allclose(steps[list(expected)], expected, rtol=1e-6)
    if family == "binomial":  # With exposures, the order is that of a robust test.
        whole = GLMSelector(min_features=len(order)).fit(X, case["y"])
        assert list(whole.steps_["feature"]) == order
        weaker = expected[["score", "likelihood_ratio"]].min(axis=1)
        assert_allclose(steps["statistic"], weaker / expected["df"], rtol=1e-6)


def test_four_classes_agree_with_refitting_in_statsmodels():
    X, y = classes(4)
    steps = GLMSelector(min_features=4).fit(X, y).steps_
    codes, entered = pd.factorize(y)[0], []
    for step in steps.itertuples():
        small = sm.MNLogit(codes, coded(X, entered)).fit(disp=0)
        entered.append(step.feature)
        large = sm.MNLogit(codes, coded(X, entered))
        at_null = np.zeros((large.exog.shape[1], 3))
        at_null[: len(small.params)] = small.params
        score, hessian = (f(at_null.ravel("F")) for f in (large.score, large.hessian))
        ratio = 2 * (large.fit(disp=0).llf - small.llf)
        assert_allclose(step.score, -score @ np.linalg.solve(hessian, score), rtol=1e-6)
        assert_allclose(step.likelihood_ratio, ratio, rtol=1e-6)
        assert step.df == at_null.size - small.params.size


def test_step_down_tests_each_feature_at_the_fit_without_it():
    X, y = classes()
    selector = GLMSelector(method="stepdown", keep=["age", "city", "shift"]).fit(X, y)
    others = coded(X, ["age", "city", "shift"])
    small = sm.GLM(y == "b", others, sm.families.Binomial()).fit(tol=1e-12)
    full = sm.Logit(y == "b", np.c_[others, X["height"]]).fit(disp=0)
    score = np.ravel(small.score_test(exog_extra=X[["height"]].to_numpy())[0])[0]
    expected = stats.chi2.sf(min(score, 2 * (full.llf - small.llf)), 1)
    assert_allclose(selector.pvalues_, [np.nan, np.nan, expected, np.nan], rtol=1e-6)


@pytest.mark.parametrize("weights", [None, 1.0 + np.arange(60) % 4])
def test_a_measurement_gets_the_tests_of_least_squares(weights):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(equicorrelated(rng, 60, 8, 0.7)).add_prefix("x")
    X["kind"] = np.resize(list("abc"), 60)
    y = X["x0"] - 0.7 * X["x1"] + (X["kind"] == "b") + rng.normal(size=60)
    ours = GLMSelector(min_features=5).fit(X, y, weights)
    wide = FmaxSelector(direction="forward", min_residual_df=1000, min_features=5)
    found, expected = ours.steps_, wide.fit(X, y, weights).steps_
    assert ours.family_ == "gaussian"
    assert_allclose(found[["statistic", "deviance"]], expected[["statistic", "rss"]])
    errors = np.hypot(found["pvalue_se"], expected["pvalue_se"])
    assert (abs(found["pvalue"] - expected["pvalue"]) <= 4 * errors + 1e-9).all()

    ours = GLMSelector(method="stepdown").fit(X, y, weights)
    theirs = StepdownSelector().fit(X, y, weights)
    errors = np.hypot(ours.pvalues_se_, theirs.pvalues_se_)
    assert (abs(ours.pvalues_ - theirs.pvalues_) <= 4 * errors + 1e-9).all()


def test_the_pvalue_of_correlated_candidates_is_that_of_their_largest_score():
    rng = np.random.default_rng(1)
    X = equicorrelated(rng, 400, 10, 0.8)
    y = rng.random(400) < special.expit(0.25 * X[:, 0])
    alone = stats.chi2.sf(
        GLMSelector(min_features=1).fit(X, y).steps_["statistic"][1], 1
    )
    # At this level neither bound decides.
    step = GLMSelector(2 * alone, min_features=1).fit(X, y).steps_.iloc[0]
    draws = rng.multivariate_normal(np.zeros(10), np.corrcoef(X.T), 100_000)
    expected = np.mean(np.square(draws).max(axis=1) > step["statistic"])
    assert step["method"] == "simulated"
    assert abs(step["pvalue"] - expected) < 4 * step["pvalue_se"] + 1e-3


def test_with_clusters_a_balanced_trial_is_tested_as_its_clusters_means_are():
    rng, clusters = np.random.default_rng(0), np.arange(600) // 30
    treated = clusters % 2
    chances = special.expit(0.8 * treated + rng.normal(size=20)[clusters])
    y = rng.random(600) < chances
    selector = GLMSelector(method="stepdown").fit(
        treated[:, None], y, clusters=clusters
    )
    means = y.reshape(20, 30).mean(axis=1)
    expected = stats.ttest_ind(means[::2], means[1::2]).pvalue
    assert_allclose(selector.pvalues_, expected, rtol=0.1)


def test_holes_are_tested_with_the_flag_of_where_they_are():
    X, y = classes()
    holed = X[["height"]].mask((y == "b") & (np.arange(300) % 3 == 0), axis=0)
    holed.iloc[::10] = np.nan
    by_hand = holed.fillna(holed.min()).assign(missing=holed["height"].isna())
    expected = GLMSelector(feature_groups=[[0, 1]]).fit(by_hand, y).steps_
    columns = ["df", "score", "likelihood_ratio"]
    assert_allclose(GLMSelector().fit(holed, y).steps_[columns], expected[columns])
    city = X[["city"]].mask(holed["height"].isna(), axis=0)
    expected = GLMSelector().fit(city.fillna("unknown"), y).steps_
    assert_allclose(GLMSelector().fit(city, y).steps_[columns], expected[columns])


def test_a_separating_flag_has_the_limit_of_the_likelihood_ratio():
    flag, y = np.arange(200) < 20, (np.arange(200) < 20) | (np.arange(200) % 4 == 0)
    step = GLMSelector().fit(flag[:, None], y).steps_.iloc[0]
    table = pd.crosstab(flag, y)
    for name, kind in [("score", "pearson"), ("likelihood_ratio", "log-likelihood")]:
        expected = stats.chi2_contingency(table, correction=False, lambda_=kind)
        assert_allclose(step[name], expected.statistic, rtol=1e-6)
