"""The guard, the look ahead, and the short cuts that large problems take."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skmcreg import FmaxSelector, StepwiseCV, StepwiseFSelector
from skmcreg.selection import _problem
from skmcreg.selection.stepwise import _pivoted_path

from ...helpers import SELECTORS, assert_same_fit, equicorrelated, regression


@pytest.mark.slow
def test_the_guard_keeps_the_level_on_correlated_noise():
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        X, y = equicorrelated(rng, 100, 20, 0.85), rng.normal(size=100)
        found.append(
            [FmaxSelector(guard=g).fit(X, y).support_.any() for g in (True, False)]
        )
    guarded, unguarded = np.mean(found, axis=0)
    assert guarded < 0.05 + 3 * 0.0126 < unguarded


def test_the_guard_lets_through_a_pair_that_matters_only_together():
    rng = np.random.default_rng(0)
    X = equicorrelated(rng, 100, 10, 0.99)
    y = 5 * (X[:, 0] - X[:, 1]) + rng.normal(size=100)
    assert not FmaxSelector(direction="forward").fit(X, y).support_.any()
    assert list(FmaxSelector().fit(X, y).get_support(indices=True)) == [0, 1]


@pytest.mark.slow
def test_looking_ahead_finds_equal_effects_that_hide_each_other():
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        X = rng.normal(size=(100, 1000))
        y = X[:, :8].sum(axis=1) + rng.normal(size=100)
        selectors = (
            FmaxSelector(direction=d, critical="independent")
            for d in ("both", "forward")
        )
        found.append(
            [list(s.fit(X, y).get_support(True)) == list(range(8)) for s in selectors]
        )
    both, forward = np.mean(found, axis=0)
    assert forward < 0.8 < both


@pytest.mark.slow
def test_looking_ahead_keeps_the_level_on_noise():
    rng = np.random.default_rng(0)
    runs = [
        FmaxSelector().fit(rng.normal(size=(24, 60)), rng.normal(size=24))
        for _ in range(400)
    ]
    assert np.mean([s.support_.any() for s in runs]) < 0.05 + 3 * 0.011


@pytest.mark.parametrize("Selector", SELECTORS)
@pytest.mark.parametrize("direction", ["both", "backward"])
def test_runs_beside_categories_are_the_steps_taken_one_by_one(
    Selector, direction, monkeypatch
):
    X, y = regression(n_rows=300, n_columns=70)
    rng = np.random.default_rng(1)
    X = (
        pd.DataFrame(X)
        .add_prefix("x")
        .assign(**{n: rng.choice(list("pqrs"), 300) for n in "abc"})
    )
    y = y + (X["c"] == "p")
    options = {"critical": "independent"} if Selector is FmaxSelector else {}
    selector = Selector(direction=direction, **options)
    quick = clone(selector).fit(X, y)
    monkeypatch.setattr(_pivoted_path, "_MIN_RUN", 1000)
    assert_same_fit(quick, selector.fit(X, y), rtol=1e-6)
    assert list(quick.steps_["feature"]) == list(selector.steps_["feature"])


def test_a_few_draws_agree_with_many_within_their_stated_error(monkeypatch):
    X, y = regression(n_rows=400, n_columns=120)
    quick = FmaxSelector().fit(X, y).steps_
    monkeypatch.setattr("skmcreg.selection.stepwise._rules._LONG_RUN", 1000)
    slow = FmaxSelector().fit(X, y).steps_
    assert list(quick["feature"]) == list(slow["feature"])
    errors = np.hypot(quick["pvalue_se"], slow["pvalue_se"])
    assert (quick["pvalue_se"] > 0).sum() > 3
    assert (abs(quick["pvalue"] - slow["pvalue"]) <= 4 * errors + 1e-9).all()


@pytest.mark.filterwarnings("ignore:.*no residual degrees of freedom")
@pytest.mark.parametrize(
    "selector", [FmaxSelector(critical="independent"), StepwiseFSelector(1e-3)]
)
def test_a_wide_model_moves_as_one_with_all_its_vectors(selector, monkeypatch):
    X, y = regression(n_rows=60, n_columns=1200)
    X[:, 5], X[:, 6] = X[:, 0] + 1e-6 * X[:, 5], X[:, 0] - X[:, 2]
    selector.set_params(feature_groups=[[2, 3, 4]], keep=9)
    y = y + X[:, 10:14].sum(axis=1)
    lazy = clone(selector).fit(X, y)
    monkeypatch.setattr(_problem, "is_wide", lambda *shape: False)
    assert_same_fit(lazy, selector.fit(X, y), rtol=1e-6)


@pytest.mark.slow
def test_a_wide_fit_needs_less_than_twice_the_memory_of_x():
    X, y = regression(n_rows=200, n_columns=20_000)
    tracemalloc.start()
    FmaxSelector(direction="forward").fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * X.nbytes


@pytest.mark.slow
def test_remembered_moves_give_the_scores_of_separate_searches():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {n: pd.Categorical(rng.permutation(np.arange(1200) % 60)) for n in "abc"}
    )
    y, alphas = 0.3 * (X["a"].cat.codes % 2) + rng.normal(size=1200), [1e-4, 0.05, 0.9]
    together = StepwiseCV(alphas=alphas).fit(X, y).cv_results_["mean_test_score"]
    apart = [
        StepwiseCV(alphas=[a]).fit(X, y).cv_results_["mean_test_score"][0]
        for a in alphas
    ]
    assert together.nunique() == 3
    assert_allclose(together, apart)
