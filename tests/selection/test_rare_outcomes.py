"""Robust selection when a small group happens to hold no event."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skmcreg import (
    FmaxSelector,
    StepdownSelector,
    StepwiseFprimeSelector,
    StepwiseFSelector,
)

from ..estimators import each

ROBUST = [
    StepdownSelector(cov_type="robust"),
    StepdownSelector(cov_type="robust", max_set_size=2),
    FmaxSelector(cov_type="robust"),
    FmaxSelector(cov_type="robust", direction="forward", min_residual_df=10**4),
    StepwiseFprimeSelector(cov_type="robust"),
    StepwiseFSelector(cov_type="robust"),
]


def flag_with_no_events():
    """None of 30 flagged rows has an event, as happens one time in five at 5%."""
    rows = np.arange(1000)
    X = np.column_stack([rows < 30, np.sin(rows)])
    return X, 1.0 * (rows >= 950)


@each(ROBUST)
def test_a_flag_with_no_events_is_no_finding_alone_or_beside_a_real_effect(estimator):
    X, y = flag_with_no_events()
    assert not clone(estimator).fit(X, y).support_.any()
    X[:, 1] += 0.6 * y
    assert list(clone(estimator).fit(X, y).support_) == [False, True]


@each(ROBUST[:4])
@pytest.mark.parametrize("n_clusters", [12, 40])
def test_nor_is_it_with_clusters(estimator, n_clusters):
    X, y = flag_with_no_events()
    clusters = np.arange(1000) % n_clusters
    assert not clone(estimator).fit(X, y, clusters=clusters).support_.any()
    levels = pd.DataFrame(
        {"x": np.where(X[:, 0], "a", np.resize(["b", "c", "d"], 1000))}
    )
    assert not clone(estimator).fit(levels, y, clusters=clusters).support_.any()


def test_with_clusters_a_finding_that_rests_on_few_events_gets_a_warning():
    X, _ = flag_with_no_events()
    y = 1.0 * (np.arange(1000) >= 600)
    with pytest.warns(UserWarning, match="of 'x0' rest on.*logistic"):
        selector = StepdownSelector().fit(X, y, clusters=np.arange(1000) % 40)
    assert list(selector.support_) == [True, False]


@each(ROBUST[:3])
def test_clusters_keep_the_power_of_a_paired_design(estimator):
    rng, pairs = np.random.default_rng(0), np.arange(60) // 2
    X = np.column_stack([np.arange(60) % 2, rng.normal(size=30)[pairs]])
    y = X[:, 0] + 20 * rng.normal(size=30)[pairs] + 0.3 * rng.normal(size=60)
    assert not clone(estimator).fit(X, y).support_[0]
    assert clone(estimator).fit(X, y, clusters=pairs).support_[0]


@pytest.mark.slow
@each(ROBUST[:3:2])
def test_claims_on_rare_flags_keep_the_level(estimator):
    rng = np.random.default_rng(1)
    X, years = 1.0 * (rng.random((1500, 6)) < 0.02), rng.uniform(0.1, 1, 1500)
    rates = rng.poisson(0.1 * years, (40, 1500)) / years
    assert sum(clone(estimator).fit(X, y, years).support_.any() for y in rates) <= 5
