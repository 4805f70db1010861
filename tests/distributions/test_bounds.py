"""Bounds that spare a simulation, beside plain simulations."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skmcreg import FmaxSelector, StepdownSelector
from skmcreg.distributions import MaxT, SimulatedMaxF, is_surely_insignificant
from skmcreg.distributions.max_t._sampler import TiltedDirections


def root_of(correlation, size):
    return np.linalg.cholesky((1 - correlation) * np.eye(size) + correlation)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9, 0.999])
def test_what_is_surely_insignificant_has_a_pvalue_above_alpha(correlation):
    root, rng = root_of(correlation, 30), np.random.default_rng(0)
    ratios = (
        rng.normal(size=(20_000, 30))
        @ root.T
        / np.sqrt(rng.chisquare(20, (20_000, 1)) / 20)
    )
    least = 2 * stats.t.sf(np.abs(ratios).max(axis=1), 20)
    levels = np.geomspace(0.001, 0.1, 25)
    sure = [level for level in levels if is_surely_insignificant(level, root, 20, 0.05)]
    assert np.mean(least < min(sure)) > 0.05
    assert min(sure) < (0.05 if correlation == 0 else 0.06)  # Better than one alone.


@pytest.mark.parametrize("correlation", [0, 0.03])
def test_nearly_independent_ratios_need_no_draw(correlation, monkeypatch):
    monkeypatch.delattr(TiltedDirections, "draw")
    root = root_of(correlation, 5)
    value, se = MaxT(root, np.inf, 0.05, seed=0).isf(0.05)
    assert_allclose(value, stats.norm.isf((1 - 0.95 ** (1 / 5)) / 2))
    # Given the common factor the ratios are independent, which gives their exact tail.
    factor, weights = np.polynomial.hermite_e.hermegauss(40)
    ends = (np.array([[-1], [1]]) * (value - se) - correlation**0.5 * factor) / (
        1 - correlation
    ) ** 0.5
    inside = np.diff(stats.norm.cdf(ends), axis=0)[0] ** 5
    assert_allclose(1 - np.average(inside, weights=weights), 0.05, atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "read"),
    [
        (StepdownSelector, lambda model: model.pvalues_),
        (FmaxSelector, lambda model: model.steps_["pvalue"]),
    ],
)
def test_pvalues_are_simulated_when_they_are_read_and_come_out_the_same(
    kind, read, monkeypatch
):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 50)) + rng.normal(size=(1000, 1))
    y = X[:, :10].sum(axis=1) + rng.normal(size=1000)
    expected = read(kind(random_state=np.random.default_rng(1)).fit(X, y))
    with monkeypatch.context() as patch:
        patch.delattr(TiltedDirections, "draw")
        patch.delattr(SimulatedMaxF, "test")
        model = kind(random_state=np.random.default_rng(1)).fit(X, y)
        assert model.transform(X).shape[1] == 10
    model.set_params(alpha=0.5).random_state.random(9)
    assert_array_equal(read(pickle.loads(pickle.dumps(model))), expected)


def test_step_down_still_adjusts_at_a_tiny_alpha():
    ratios = np.full(2, stats.norm.isf(4e-13))
    pvalues = MaxT(root_of(0.3, 2), np.inf, 1e-12, seed=0).step_down(ratios).value
    assert_allclose(pvalues, 1.6e-12, rtol=0.01)
