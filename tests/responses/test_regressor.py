"""Many responses, beside slow loops, complete enumeration, statsmodels and R."""

import json
import tracemalloc
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from skmcreg import JointEstimates, MultiResponseRegressor

from ..helpers import each_check, refused, survey


def trial(n_rows=40, n_responses=5, seed=0, n_treated=None):
    rng = np.random.default_rng(seed)
    arm = (np.arange(n_rows) < (n_treated or n_rows // 2)) * 1.0
    X = pd.DataFrame({"arm": arm, "age": arm + rng.normal(size=n_rows)})
    Y = rng.lognormal(size=(n_rows, n_responses)) + rng.normal(size=(n_rows, 1))
    return X, Y + np.outer(arm, np.linspace(0, 2, n_responses))


def step_down(observed, drawn):
    """Westfall and Young's p-values, one hypothesis at a time."""
    pvalues, left, last = np.empty(len(observed)), list(np.argsort(-observed)), 0
    while left:
        share = np.mean(drawn[:, left].max(axis=1) >= observed[left[0]] - 1e-9)
        pvalues[left.pop(0)] = last = max(last, share)
    return pvalues


def assert_within_error(model, expected, n_draws=np.inf):
    error = np.hypot(
        model.pvalues_se_.to_numpy().T.ravel(),
        np.sqrt(expected * (1 - expected) / n_draws),
    )
    assert (
        np.abs(model.pvalues_.to_numpy().T.ravel() - expected) <= 4 * error + 1e-3
    ).all()


def residuals(Z, Y):
    Z = np.column_stack([np.ones(len(Z)), Z])
    return Y - Z @ np.linalg.lstsq(Z, Y, rcond=None)[0]


@each_check(
    [
        MultiResponseRegressor(n_draws=99),
        MultiResponseRegressor(n_draws=99, cov_type="robust", weight_type="frequency"),
    ]
)
def test_passes_the_estimator_checks(estimator, check):
    check(estimator)


def test_a_tiny_design_agrees_with_complete_enumeration():
    X, Y = trial(10, n_treated=4)
    arms = [np.isin(np.arange(10), rows) for rows in combinations(range(10), 4)]
    drawn = np.array([np.abs(stats.ttest_ind(Y[arm], Y[~arm])[0]) for arm in arms])
    model = MultiResponseRegressor(n_draws=20_000).fit(X[["arm"]], Y)
    assert_within_error(model, step_down(drawn[0], drawn))
    assert "exact" in model.summary().notes[0]


@pytest.mark.slow
def test_two_features_agree_with_a_loop_that_refits_each_permutation():
    (X, Y), rng = trial(), np.random.default_rng(1)
    pairs = [
        (residuals(X[other], X[own].to_numpy()), X[other])
        for own, other in (X, X.columns[::-1])
    ]

    def ratios(order):
        return np.concatenate(
            [
                1
                - np.square(residuals(np.c_[x[order], z], Y)).sum(0)
                / np.square(residuals(z, Y)).sum(0)
                for x, z in pairs
            ]
        )

    drawn = np.array([ratios(rng.permutation(40)) for _ in range(2000)])
    model = MultiResponseRegressor(n_draws=10_000).fit(X, Y)
    assert_within_error(model, step_down(ratios(np.arange(40)), drawn), 2000)


@pytest.mark.slow
def test_four_endpoints_agree_with_multcomp():
    oracle = json.loads(
        (Path(__file__).parents[1] / "oracles" / "mtept.json").read_text()
    )
    Y = pd.DataFrame(oracle["table"])
    model = MultiResponseRegressor(n_draws=10_000).fit(Y.pop("treatment").to_frame(), Y)
    # E3 is tested last, and alone. It has few values, so that 5% of permutations tie
    # with the data, and the p-value of a t test counts only about half of those.
    arms = [
        Y["E3"].to_numpy()[np.array(oracle["table"]["treatment"]) == k]
        for k in ("Drug", "Placebo")
    ]
    last = stats.permutation_test(
        arms,
        lambda a, b: abs(a.mean() - b.mean()),
        vectorized=False,
        alternative="greater",
        n_resamples=50_000,
        random_state=0,
    )
    expected = np.where(Y.columns == "E3", last.pvalue, oracle["pvalues"])
    assert_within_error(model, expected)
    assert_allclose(model.conf_int(), oracle["limits"], atol=0.04)
    assert list(model.findings_["response"]) == list(
        Y.columns[np.array(oracle["pvalues"]) < 0.05]
    )


@pytest.mark.parametrize("cov_type", ["classical", "robust"])
def test_each_response_is_fitted_to_its_own_weighted_rows(cov_type):
    (X, Y), weights = trial(), 1.0 + np.arange(40) % 3
    Y[:6, 1] = Y[30:, 2] = np.nan
    model = MultiResponseRegressor(cov_type=cov_type).fit(X, Y, weights)
    joint = JointEstimates.from_model(model).table(method="pointwise")
    for j, y in enumerate(Y.T):
        peer = sm.WLS(y, sm.add_constant(X), weights, missing="drop")
        peer = peer.fit(cov_type="HC2" if cov_type == "robust" else "nonrobust")
        assert_allclose([model.intercept_[j], *model.coef_[j]], peer.params)
        assert_allclose(joint["se"][3 * j : 3 * j + 3], peer.bse)
    assert list(model.summary().tables["Rows used"]["observations"]) == [
        40,
        34,
        30,
        40,
        40,
    ]
    assert 0 < model.score(X, Y) < 1


@pytest.mark.slow
def test_an_effect_is_compared_across_endpoints():
    X, Y = trial()
    estimates = JointEstimates.from_model(MultiResponseRegressor().fit(X, Y))
    found = estimates.estimate("y4:arm - y0:arm").table().iloc[0]
    peer = sm.OLS(Y[:, 4] - Y[:, 0], sm.add_constant(X)).fit()
    assert_allclose(found[["lower", "upper"]], peer.conf_int().loc["arm"])
    with refused("limit of 1,000"):
        JointEstimates.from_model(MultiResponseRegressor().fit(*trial(40, 400)))


def test_a_category_is_one_hypothesis_whatever_its_reference():
    X, y = survey()
    Y = np.column_stack([y, np.random.default_rng(1).normal(size=(120, 2))])
    model = MultiResponseRegressor().fit(X, Y)
    other = MultiResponseRegressor().fit(X.replace("Lima", "Rome"), Y)
    assert set(map(tuple, model.findings_[["response", "feature"]].to_numpy())) == {
        ("y0", "age"),
        ("y0", "city"),
    }
    pd.testing.assert_frame_equal(model.pvalues_, other.pvalues_)


def test_one_response_has_the_pvalue_of_the_f_test_of_a_category():
    X, _ = survey()
    y = np.random.default_rng(3).normal(size=120)
    expected = stats.f_oneway(*(y[X["city"] == city] for city in set(X["city"]))).pvalue
    assert_within_error(
        MultiResponseRegressor().fit(X[["city"]], y), np.array([expected])
    )


def test_what_has_no_test_is_named_and_changes_no_other():
    X, Y = trial()
    padded = np.column_stack(
        [Y, np.full(40, 1e9 + 0.1), np.where(X["arm"], np.nan, Y[:, 0]) * np.nan]
    )
    with pytest.warns(UserWarning, match="no test for 'y5', 'y6'"):
        model = MultiResponseRegressor().fit(X, padded)
    assert_allclose(model.pvalues_[:5], MultiResponseRegressor().fit(X, Y).pvalues_)
    assert np.isinf(model.conf_int().loc[["y5", "y6"], "upper"].fillna(np.inf)).all()
    Y[:20, 0] = np.nan
    with pytest.warns(UserWarning, match="no test for 'y0'"):
        model = MultiResponseRegressor().fit(X.assign(copy=X["age"]), Y)
    assert list(model.pvalues_.notna().sum()) == [4, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("cov_type", ["classical", "robust"])
def test_limits_cover_together_when_every_effect_is_large(cov_type):
    missed = []
    for seed in range(150):
        X, Y = trial(seed=seed)
        model = MultiResponseRegressor(
            keep="age", cov_type=cov_type, n_draws=199, random_state=seed
        )
        limits, truth = (
            model.fit(X, Y + 50 * X[["arm"]].to_numpy()).conf_int(0.1),
            50 + np.linspace(0, 2, 5),
        )
        missed.append(((limits["lower"] > truth) | (limits["upper"] < truth)).any())
    assert 0.03 < np.mean(missed) < 0.15


def test_the_false_discovery_rate_reaches_below_one_over_the_draws():
    rng = np.random.default_rng(0)
    arm, Y = np.arange(40) % 2, rng.normal(size=(40, 3000))
    Y[:, :100] += 1.5 * arm[:, np.newaxis]
    model = MultiResponseRegressor(method="fdr", n_draws=200).fit(arm[:, np.newaxis], Y)
    expected = stats.false_discovery_control(stats.ttest_ind(Y[::2], Y[1::2]).pvalue)
    assert_allclose(model.pvalues_["x0"], expected, atol=0.02)
    assert abs(len(model.findings_) - np.sum(expected <= 0.05)) <= 3
    assert "5% of the findings are false" in model.summary().facts["Promise"]


def test_blocks_change_nothing_and_memory_does_not_grow_with_the_draws(monkeypatch):
    X, Y = trial(40, 4000)
    tracemalloc.start()
    expected = MultiResponseRegressor(n_draws=2000).fit(X, Y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 8000 * 8 / 5
    monkeypatch.setattr("skmcreg.responses._data.BLOCK_SIZE", 50_000)
    assert_allclose(
        MultiResponseRegressor(n_draws=2000).fit(X, Y).pvalues_, expected.pvalues_
    )


def test_counts_are_repeats_and_more_draws_are_taken_near_alpha():
    (X, Y), counts = trial(), np.arange(40) % 3
    model = MultiResponseRegressor(weight_type="frequency", progress=True).fit(
        X, Y, counts
    )
    rows = np.arange(40).repeat(counts)
    assert_allclose(
        model.pvalues_, MultiResponseRegressor().fit(X.iloc[rows], Y[rows]).pvalues_
    )
    near = model.pvalues_.to_numpy()[model.pvalues_ < 0.5].max()
    assert (
        model.set_params(alpha=near).fit(X, Y, counts).summary().facts["Draws"]
        != "1024 permutations"
    )


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.full((40, 2), np.inf), "infinity in columns 'y0', 'y1' of y"),
        (
            pd.DataFrame({"a": range(40), "b": ["no", "yes"] * 20}),
            "'b' of y must hold numbers",
        ),
        (np.ones((39, 2)), "inconsistent numbers"),
    ],
)
def test_what_is_refused(y, message):
    with refused(message):
        MultiResponseRegressor().fit(trial()[0], y)
