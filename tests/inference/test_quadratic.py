"""Spjøtvoll's intervals, beside his closed forms and a search of the ellipsoid."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.linalg import hadamard

from skmcreg import WeightedRestrictedLS

from ..helpers import refused, regression
from ..linear_model.textbook import lagrange, params, with_ones


def limits(model, C):
    interval = model.quadratic_interval(C)
    return [interval.lower, interval.upper]


def radius(model, rank):
    return np.sqrt(rank * stats.f.isf(0.05, rank, model.df_resid_) * model.sigma2_)


def orthonormal_fit(estimates):
    """A fit whose slopes are these, with covariance sigma^2 I."""
    basis = hadamard(16) / 4
    X = basis[:, 1 : len(estimates) + 1]
    return WeightedRestrictedLS().fit(X, X @ estimates + basis[:, -1])


def projection(X, columns):
    """The matrix of equation 5.2 that measures the fit of some columns."""
    return X.T @ X[:, columns] @ np.linalg.pinv(X[:, columns]) @ X


@pytest.mark.parametrize("a", [[1, 0, -1, 0, 0, 0], [0, 1, 0, 0, -2, 0]])
def test_a_square_has_the_square_of_scheffes_interval(a):
    model = WeightedRestrictedLS().fit(*regression())
    size = abs(model.coef_ @ a)
    margin = radius(model, 6) * np.sqrt(
        a @ model.cov_params_[1:, 1:] @ a / model.sigma2_
    )
    expected = [max(size - margin, 0) ** 2, (size + margin) ** 2]
    assert_allclose(limits(model, np.outer(a, a)), expected)
    assert_allclose(limits(model, -np.outer(a, a)), np.negative(expected[::-1]))


@pytest.mark.parametrize(("smaller", "gains"), [([1], True), ([0, 2], False)])
def test_nested_subsets_have_the_closed_form_of_section_6a(smaller, gains):
    X, y = regression()
    A, smaller, larger = with_ones(X), [0, *np.add(smaller, 1)], [0, 1, 2, 3, 4]
    model = WeightedRestrictedLS().fit(X, y)
    gain = np.sqrt(lagrange(A[:, smaller], y).rss - lagrange(A[:, larger], y).rss)
    c = radius(model, 7)
    assert (gain > c) == gains
    C = projection(A, larger) - projection(A, smaller)
    assert_allclose(limits(model, C), [max(gain - c, 0) ** 2, (gain + c) ** 2])


def test_orthogonal_subsets_solve_the_equation_of_section_6c():
    model = orthonormal_fit([3, 1, 2])
    c2 = radius(model, 3) ** 2
    roots = [
        optimize.brentq(lambda t: 9 / (1 + t) ** 2 + 5 / (1 - t) ** 2 - c2, *ends)
        for ends in [(-99, -1.001), (1.001, 99)]
    ]
    expected = [t * (-9 / (t + 1) + 5 / (t - 1) + c2) for t in roots]
    assert_allclose(limits(model, np.diag([-1, 1, 1])), expected)


@pytest.mark.parametrize("first", [0, 1e-12])
def test_the_hard_case_turns_toward_an_axis_that_the_estimate_lacks(first):
    model = orthonormal_fit([first, 0.3])
    c = radius(model, 2)
    # On the circle, b^2 - a^2 is b^2 + (b - 0.3)^2 - c^2, least at b = 0.15.
    assert_allclose(limits(model, np.diag([-1, 1])), [0.045 - c**2, (0.3 + c) ** 2])


def test_the_rod_data_have_the_checked_intervals():
    X = np.arange(55, 95, 5.0)[:, np.newaxis] ** [1, 2, 3, 4]
    y = [1.165, 1.518, 1.948, 2.428, 2.965, 3.610, 4.242, 5.010]
    model, A = WeightedRestrictedLS().fit(X, y), with_ones(X)
    bases = (np.linalg.qr(A[:, columns])[0] for columns in ([0, 1, 2], [2, 3, 4], [3]))
    first, second, cubic = ((A.T @ Q) @ (Q.T @ A) for Q in bases)
    assert_allclose(limits(model, second - cubic), [0, 0.0522555], rtol=0, atol=1e-7)
    expected = [-0.0035252, 0.0521215]
    assert_allclose(limits(model, first - cubic), expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("constraints", [None, "x0 + x1 = 1", "intercept = 2 + x2"])
@pytest.mark.parametrize("seed", range(4))
def test_agrees_with_a_search_over_the_ellipsoid(constraints, seed):
    rng = np.random.default_rng(seed)
    model = WeightedRestrictedLS(constraints).fit(*regression(seed, 10, 3))
    C = rng.normal(size=(4, 4))
    C = C @ C.T if seed == 0 else C
    variances, axes = np.linalg.eigh(model.cov_params_ / model.sigma2_)
    rank = model.rank_
    axes = axes[:, -rank:] * np.sqrt(variances[-rank:]) * radius(model, rank)

    def value(u, sign=1):
        b = (
            params(model)
            + u / np.maximum(np.linalg.norm(u, axis=-1), 1)[..., None] @ axes.T
        )
        return sign * np.sum(b @ C * b, axis=-1)

    points = rng.normal(size=(20_000, rank))
    expected = []
    for sign in (1, -1):
        start = points[value(points, sign).argmin()]
        options = {"xatol": 1e-9, "fatol": 1e-12}
        best = optimize.minimize(value, start, sign, "Nelder-Mead", options=options)
        expected.append(sign * best.fun)
    assert_allclose(limits(model, C), expected, atol=1e-7)
    assert_allclose(model.quadratic_interval(C).estimate, value(np.zeros(rank)))


def test_a_frame_is_matched_by_name():
    model = WeightedRestrictedLS().fit(*regression(n_columns=3))
    C = pd.DataFrame([[1, 2], [0, 5]], index=["x2", "x0"], columns=["x0", "x2"])
    assert limits(model, C) == limits(model, [[0, 0, 5], [0, 0, 0], [1, 0, 2]])


def test_forms_that_are_refused():
    X, y = regression(n_columns=3)
    model = WeightedRestrictedLS().fit(X[:, [0, 1, 1]], y)
    with refused("shape (3,)", "square matrix", "np.outer"):
        model.quadratic_interval([1, 0, 0])
    with refused("C is not estimable", "'x1'"):
        model.quadratic_interval(np.diag([1, 1, 0]))
