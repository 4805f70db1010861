"""Seeded simulations. Each allows 3.3 standard errors, which one in 1,000 exceeds.

A level of 20% needs a fifth as many runs as one of 5%, for the same relative error.
The rates at 5% are in benchmarks/guarantees.
"""

import numpy as np
import pytest

from skmcreg import FmaxSelector, StepwiseFprimeSelector, StepwiseFSelector

from ...helpers import equicorrelated


def selection_rate(selector, X, runs, mean=0.0, among=slice(None)):
    rng = np.random.default_rng(1)
    responses = mean + rng.normal(size=(runs, len(X)))
    return np.mean([selector.fit(X, y).support_[among].any() for y in responses])


def margin(runs, rate):
    return 3.3 * np.sqrt(rate * (1 - rate) / runs)


def design(n_rows, n_columns, correlation):
    return equicorrelated(np.random.default_rng(0), n_rows, n_columns, correlation)


def orthonormal(n_rows, n_columns):
    X = design(n_rows, n_columns, 0)
    return np.linalg.qr(X - X.mean(axis=0))[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("Selector", "shape", "correlation"),
    [
        (StepwiseFprimeSelector, (100, 20), 0.85),
        (FmaxSelector, (100, 20), 0.85),
        (FmaxSelector, (12, 30), 0.85),
        (FmaxSelector, (12, 30), 0),
    ],
)
def test_selects_from_pure_noise_at_the_level(Selector, shape, correlation):
    # One entry settles the question, so the search need not go on after it.
    selector = Selector(0.2, direction="forward", max_features=1)
    rate = selection_rate(selector, design(*shape, correlation), runs=400)
    assert abs(rate - 0.2) < margin(400, 0.2)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(100, 20), (30, 200)])
def test_ignoring_strong_correlations_falls_clearly_short_of_the_level(shape):
    selector = FmaxSelector(0.2, direction="forward", critical="independent")
    assert selection_rate(selector, design(*shape, 0.85), 400) < 0.2 - margin(400, 0.2)


@pytest.mark.slow
def test_the_conventional_rule_selects_from_noise_far_more_often():
    selector = StepwiseFSelector(direction="forward")
    assert selection_rate(selector, design(100, 20, 0.3), runs=200) > 0.3


@pytest.mark.slow
def test_groups_of_different_sizes_keep_the_rate_of_exact_fmax():
    groups = [[0, 1, 2, 3], [4, 5], [6, 7]]
    selector = FmaxSelector(0.2, direction="forward", feature_groups=groups)
    rate = selection_rate(selector, design(40, 12, 0.85), runs=1000)
    assert abs(rate - 0.2) < margin(1000, 0.2)


@pytest.mark.slow
@pytest.mark.parametrize("Selector", [StepwiseFprimeSelector, FmaxSelector])
def test_effects_on_the_edge_of_negligible_are_selected_at_the_level(Selector):
    X = orthonormal(40, 6)
    selector = Selector(0.2, direction="forward", null="negligible", max_features=1)
    rate = selection_rate(selector, X, runs=1000, mean=X.sum(axis=1))
    assert abs(rate - 0.2) < margin(1000, 0.2)


@pytest.mark.slow
def test_intervals_cover_after_a_greedy_selection_and_ordinary_ones_do_not():
    X = design(40, 8, 0.5)
    mean = 0.3 * X[:, 0]
    selector = FmaxSelector(direction="forward", critical="independent", min_features=2)
    missed = []
    for y in mean + np.random.default_rng(1).normal(size=(400, 40)):
        chosen = X[:, selector.fit(X, y).support_]
        target = np.linalg.lstsq(chosen - chosen.mean(axis=0), mean, rcond=None)[0]
        tables = selector.conf_int(), selector.conf_int(ignore_selection=True)
        missed.append([((t.lower > target) | (t.upper < target)).any() for t in tables])
    valid, ordinary = np.mean(missed, axis=0)
    assert valid < 0.05
    assert ordinary > 1 - 0.95**2 + margin(400, 0.1)
