"""Robust selection, against sign flips that are done by refitting."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from skmcreg import (
    FmaxSelector,
    StepwiseCV,
    StepwiseFprimeSelector,
    StepwiseFSelector,
    WeightedRestrictedLS,
    simulate_selection,
)

from ...helpers import SELECTORS, refused, regression, survey


def residuals(X, values):
    return values - X @ np.linalg.lstsq(X, values, rcond=None)[0]


@pytest.mark.parametrize("Selector", SELECTORS)
def test_the_first_test_is_that_of_every_choice_of_signs(Selector):
    rng, labels = np.random.default_rng(0), np.arange(60) // 5
    X = rng.lognormal(size=(60, 4))
    y = 0.5 * X[:, 1] + rng.normal(size=60) * X[:, 2] + rng.normal(size=12)[labels]
    options = {"direction": "forward", "keep": 0, "min_features": 2, "max_features": 2}
    step = Selector(**options).fit(X, y, clusters=labels).steps_.iloc[0]

    kept, full = sm.add_constant(X[:, :1]), sm.add_constant(X)
    rest, enlarge = residuals(kept, np.eye(60)), np.zeros((60, 60))
    for rows in np.arange(60).reshape(12, 5):
        values, vectors = np.linalg.eigh(rest[np.ix_(rows, rows)])
        enlarge[np.ix_(rows, rows)] = vectors / np.sqrt(values) @ vectors.T
    signs = np.array(list(product([-1, 1], repeat=12)))[:, labels]
    flipped = (signs * (enlarge @ rest @ y)).T
    responses, Z = np.column_stack([y, flipped]), residuals(kept, X[:, 1:])
    if Selector is StepwiseFprimeSelector:
        small, large = (
            (residuals(A, responses) ** 2).sum(axis=0) for A in (kept, full)
        )
        statistics = (small - large) / 3 / (large / 55)
    else:
        products = (enlarge @ rest @ responses).T[:, :, None] * Z
        variances = (products.reshape(-1, 12, 5, 3).sum(axis=2) ** 2).sum(axis=1)
        scores = (responses.T @ Z) ** 2 / variances
        single = scores[:, scores[0].argmax()]
        statistics = scores.max(axis=1) if Selector is FmaxSelector else single
    assert_allclose(step["statistic"], statistics[0])
    expected = np.mean(statistics[1:] >= statistics[0])
    assert abs(step["pvalue"] - expected) < 3 * step["pvalue_se"] + 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("Selector", [StepwiseFprimeSelector, FmaxSelector])
@pytest.mark.parametrize("case", ["rows", "clusters", "normal limit"])
def test_noise_is_selected_near_alpha_where_the_classical_rate_is_far_above(
    Selector, case, monkeypatch
):
    if case == "normal limit":
        monkeypatch.setattr("skmcreg._inference.errors._scores.MAX_KEPT", 1)
    rng, labels = np.random.default_rng(0), np.arange(150) % 15
    X = (
        rng.lognormal(size=(150, 5))
        + (case == "clusters") * 3 * rng.normal(size=(15, 5))[labels]
    )

    def noise(rng, X):
        shared = rng.normal(size=15)[labels]
        return (
            shared + rng.normal(size=150)
            if case == "clusters"
            else X[:, 0] * rng.normal(size=150)
        )

    selectors = {"robust": Selector(0.1, cov_type="robust"), "classical": Selector(0.1)}
    clusters = labels if case == "clusters" else None
    table = simulate_selection(
        X, [0] * 5, selectors, noise=noise, n_runs=200, clusters=clusters
    )
    assert table.loc["robust", "overfitted"] < 0.16
    if case == "clusters":  # Otherwise the classical test may hold it lower.
        assert table.loc["robust", "overfitted"] > 0.02
    assert table.loc["classical", "overfitted"] > 0.35


@pytest.mark.parametrize(
    ("Selector", "direction"),
    [
        *product(SELECTORS, ["forward", "backward", "both"]),
        (StepwiseFSelector, "simultaneous"),
    ],
)
@pytest.mark.parametrize("clusters", [None, np.arange(300) % 60])
def test_every_search_finds_clear_effects_with_groups_and_kept_features(
    Selector, direction, clusters
):
    X, y = survey(n_rows=300)
    X = X.assign(a=np.sin(np.arange(300)), b=np.cos(np.arange(300)), copy=X["age"])
    selector = Selector(
        0.01,
        direction=direction,
        keep="shift",
        feature_groups=[["a", "b"]],
        cov_type="robust",
    )
    selector.fit(X, y, clusters=clusters)
    assert selector.get_feature_names_out().tolist() == ["age", "city", "shift"]
    assert "robust" in selector.summary().facts["Rule"]


def test_wide_data():
    X, y = regression(n_rows=100, n_columns=300)
    selector = FmaxSelector(cov_type="robust").fit(X, y + 2 * X[:, 0] - 2 * X[:, 2])
    assert {0, 2} <= set(selector.get_support(indices=True))
    assert selector.support_.sum() <= 3


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_intervals_are_those_of_robust_least_squares(fit_intercept):
    (X, y), labels = regression(), np.arange(80) % 20
    options = {"fit_intercept": fit_intercept}
    selector = FmaxSelector(keep=[0, 2], max_features=2, **options).fit(
        X, y, clusters=labels
    )
    own = WeightedRestrictedLS(**options).fit(X[:, [0, 2]], y, clusters=labels)
    assert_allclose(selector.conf_int(ignore_selection=True), own.conf_int()[-2:])
    selector.set_params(keep=range(6), max_features=None).fit(X, y, clusters=labels)
    full = WeightedRestrictedLS(**options).fit(X, y, clusters=labels)
    joint, table = full.test(np.eye(6)), selector.conf_int()
    se = np.sqrt(full.cov_params_.diagonal()[-6:])
    wishart = joint.df_denom + 5
    square = 6 * stats.f.isf(0.05, 6, joint.df_denom) * wishart / joint.df_denom
    assert_allclose(table["upper"] - table["estimate"], np.sqrt(square) * se)


def test_cross_validation_keeps_clusters_together_and_scores_as_a_grid_search():
    (X, y), labels = regression(), np.arange(80) % 40
    search = StepwiseCV(alphas=[0.01, 0.4], cv=3).fit(X, y, clusters=labels)
    grid = GridSearchCV(
        StepwiseFprimeSelector(), {"alpha": [0.01, 0.4]}, cv=GroupKFold(3)
    )
    grid.fit(X, y, groups=labels, clusters=labels)
    assert_allclose(
        search.cv_results_["mean_test_score"], grid.cv_results_["mean_test_score"]
    )
    pd.testing.assert_frame_equal(search.conf_int(), grid.best_estimator_.conf_int())


def test_options_that_assume_one_variance_are_refused():
    for options in (
        {"noise_variance": 1},
        {"null": "negligible"},
        {"critical": "independent"},
    ):
        with refused(*options, "can't be used with cov_type='robust'"):
            FmaxSelector(cov_type="robust", **options).fit(*regression())
    with refused("cov_type='HC3'", "'robust'"):
        FmaxSelector(cov_type="HC3").fit(*regression())
    with refused("none has"):
        simulate_selection(20, [1], make_pipeline(FmaxSelector()), clusters=range(20))
