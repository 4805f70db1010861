import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

from skmcreg import StepwiseFprimeSelector
from skmcreg._factor import Factor, Geometry, NonFiniteError, build_factor, solve

from ..helpers import regression
from .exact import exact_regression


def covariance(factor):
    root = factor.triangle * factor.scale
    return root.T @ root


def fit_all(factor, fit_intercept=True):
    geometry = Geometry.from_factor(factor, factor.n_rows, fit_intercept)
    return solve(geometry, np.arange(geometry.n_columns)), geometry


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("collinear", [False, True])
@pytest.mark.parametrize("shape", [(50, 4), (30_000, 40), (8, 20), (2, 3)])
def test_holds_the_weighted_means_and_covariances(shape, collinear, weighted):
    X, y = regression(0, *shape)
    if collinear:
        X[:, 2] = X[:, 0] - X[:, 1]
    weights = np.arange(1.0, len(y) + 1) % 5 if weighted else None
    factor = build_factor(X, y, weights)

    data = np.column_stack([X, y])
    expected = np.cov(data.T, aweights=weights, ddof=0)
    assert_allclose(covariance(factor), expected, atol=1e-12)
    assert_allclose(factor.mean, np.average(data, axis=0, weights=weights), atol=1e-13)
    assert factor.n_rows == (np.count_nonzero(weights) if weighted else len(y))
    assert len(factor.triangle) == min(factor.n_rows - 1, shape[1] + 1)
    assert not np.tril(factor.triangle, -1).any()


def test_reads_well_conditioned_rows_once():
    class Counting:
        def __init__(self, values):
            self.values, self.shape, self.sizes = values, values.shape, []

        def __getitem__(self, rows):
            self.sizes.append(len(self.values[rows]))
            return self.values[rows]

    X, y = regression(0, 60_000, 30)
    X[:, 3] = 0.1
    rows = Counting(X + 1e6)
    build_factor(rows, y)
    assert sum(rows.sizes) == len(y) + 1  # One row serves as the origin too.
    assert max(rows.sizes) < len(y) / 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "prepare",
    [
        lambda X: X,
        lambda X: X.astype(np.float32),
        lambda X: np.column_stack([X, X[:, 0]]),
        pd.DataFrame,
        lambda X: pd.DataFrame(X).astype({0: "Float64", 1: "float32"}),
    ],
    ids=["float64", "float32", "collinear", "frame", "mixed frame"],
)
def test_fit_makes_no_copy_of_the_data(prepare):
    X, y = regression(0, 300_000, 40)
    data, weights = prepare(X), np.full(len(y), 2.0)
    tracemalloc.start()
    StepwiseFprimeSelector().fit(data, y, weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4


@pytest.mark.parametrize("cuts", [[40], [1, 2, 5, 79], range(1, 80)])
def test_merged_chunks_give_the_factor_of_all_rows_despite_an_offset(cuts):
    X, y = regression()
    X += 1e9
    weights = np.linspace(0.5, 3, len(y))
    chunks = zip(*(np.split(a, list(cuts)) for a in (X, y, weights)), strict=True)
    merged = reduce(Factor.merge, (build_factor(*chunk) for chunk in chunks))

    data = np.column_stack([X - 1e9, y])  # This subtraction is exact.
    assert_allclose(covariance(merged), np.cov(data.T, aweights=weights, ddof=0), 1e-12)
    mean = np.average(np.column_stack([X, y]), axis=0, weights=weights)
    assert_allclose(merged.mean, mean, rtol=1e-14)
    assert (merged.n_rows, merged.weight_sum) == (80, pytest.approx(weights.sum()))


@pytest.mark.parametrize("gap", [1, 1e-1, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5])
def test_keeps_nine_digits_on_both_sides_of_the_switch_to_qr(gap):
    X, y = regression(n_rows=40)
    X[:, 1] = X[:, 0] + gap * X[:, 1]
    fit, geometry = fit_all(build_factor(X, y))
    slopes, rss = exact_regression(X, y)
    assert_allclose(fit.coef, slopes, rtol=1e-9)
    assert_allclose(fit.rss * geometry.total_ss, rss, rtol=1e-10)


@pytest.mark.parametrize("unit", [1e-200, 1e-150, 1e150, 1e200])
def test_survives_units_whose_squares_are_out_of_range(unit):
    X, y = regression()
    fit, _ = fit_all(build_factor(X * unit, y))
    assert_allclose(fit.coef * unit, exact_regression(X, y)[0], rtol=1e-10)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("row", [0, 79])
def test_refuses_values_that_are_not_finite_even_at_zero_weight(row, value):
    X, y = regression()
    X[row, 2] = value
    with pytest.raises(NonFiniteError):
        build_factor(X, y, np.append(np.ones(79), 0.0))


def test_threads_give_the_same_factor_and_leave_blas_as_it_was(monkeypatch):
    monkeypatch.setattr("skmcreg._factor._build._BLOCK_SIZE", 1)  # Eight rows a block.
    X, y = regression(n_rows=333)
    with threadpool_limits(3, "blas"), ThreadPoolExecutor(4) as callers:
        before = threadpool_info()
        factors = list(callers.map(build_factor, [X] * 8, [y] * 8))
        callers.shutdown()
        monkeypatch.setattr("threading.active_count", lambda: 1)
        factors.append(build_factor(X, y))
        X[-1, 0] = np.inf
        with pytest.raises(NonFiniteError):
            build_factor(X, y)
        assert threadpool_info() == before
    for factor in factors:
        expected = np.cov(np.column_stack(regression(n_rows=333)).T, ddof=0)
        assert_allclose(covariance(factor), expected, 1e-12)


def test_beside_another_thread_the_limit_on_blas_is_never_touched(monkeypatch):
    """That thread could fork, or save and restore the limit, at any moment."""
    monkeypatch.setattr("skmcreg._factor._build._BLOCK_SIZE", 1)
    X, y = regression(n_rows=333)
    seen = set()

    class Watched:
        shape = X.shape

        def __getitem__(self, rows):
            pools = threadpool_info() if rows.start % 80 == 0 else []
            seen.update(p["num_threads"] for p in pools if p["user_api"] == "blas")
            return X[rows]

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as other:
        other.submit(build_factor, Watched(), y).result()
    assert seen == {2}


@pytest.mark.parametrize("order", "CF")
def test_stacked_products_give_the_covariance(order):
    X = np.asarray(np.random.default_rng(0).normal(size=(30_011, 30)), order=order)
    factor = build_factor(X[:, :-1], X[:, -1])
    assert_allclose(covariance(factor), np.cov(X.T, ddof=0), atol=1e-13)
