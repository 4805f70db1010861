import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmcreg._factor import Geometry, PivotedModel, build_factor, solve

from ..helpers import regression
from .exact import exact_regression


def pivoted(X, y, term_of, full=False):
    geometry = Geometry.from_factor(build_factor(X, y), len(y), True)
    included = np.full(max(term_of) + 1, full)
    start = solve(geometry, np.flatnonzero(included[term_of]))
    return PivotedModel(geometry, np.array(term_of), included, start)


def toggle(model, term):
    (model.remove if model.included[term] else model.enter)(term)


@pytest.mark.slow
@pytest.mark.parametrize("n_rows", [40, 6])
@pytest.mark.parametrize("seed", range(4))
def test_groups_that_overlap_pivot_as_refits_would(seed, n_rows):
    X, y = regression(seed, n_rows, 11)
    X[:, 3] = X[:, 0] + X[:, 1]  # Depends on another group.
    X[:, 6] = X[:, 4] - X[:, 5]  # Depends on its own group.
    X[:, 8], X[:, 9] = 2 * X[:, 2], 7.0
    term_of = np.array([0, 0, 1, 1, 2, 2, 2, 3, 4, 5, 0])
    model = pivoted(X, y, term_of)

    def refit(included):
        design = np.column_stack([np.ones(n_rows), X[:, included[term_of]]])
        coef, _, rank, _ = np.linalg.lstsq(design, y, rcond=1e-10)
        return np.sum((y - design @ coef) ** 2) / np.sum((y - y.mean()) ** 2), rank - 1

    for move in np.random.default_rng(seed).integers(6, size=150):
        toggle(model, move)
        rss, rank = refit(model.included)
        assert (model.rss, model.rank) == (pytest.approx(rss, abs=1e-11), rank)
        for effects in (model.gains(), model.losses(np.flatnonzero(model.included))):
            for term, ss, df in zip(*effects[:3], strict=True):
                other_rss, other_rank = refit(model.included ^ (np.arange(6) == term))
                assert df == abs(other_rank - rank)
                assert ss == pytest.approx(abs(other_rss - rss), abs=1e-11)


@pytest.mark.slow
def test_a_long_walk_among_high_powers_loses_no_more_digits_than_one_fit():
    rng = np.random.default_rng(0)
    x = rng.uniform(3, 9, 30)
    X, y = x[:, np.newaxis] ** range(1, 11), np.sin(x) + 0.01 * rng.normal(size=30)
    X = np.column_stack([X, X[:, 4]])
    model = pivoted(X, y, np.arange(11), full=True)
    assert model.rank == 10
    for count, move in enumerate(rng.integers(11, size=600)):
        toggle(model, move)
        distinct = model.included[:10] | (model.included[10] & (np.arange(10) == 4))
        assert model.rank == distinct.sum()
        if count % 30 == 0:
            _, rss = exact_regression(X[:, :10][:, distinct], y)
            assert_allclose(model.rss * model.geometry.total_ss, rss, rtol=1e-7)


def test_a_near_copy_leaves_no_trace_once_it_is_removed():
    X, y = regression(n_rows=30)
    X[:, 1] = X[:, 0] + 1e-10 * X[:, 1]
    model = pivoted(X, y, np.arange(6), full=True)
    assert model.rank == 6
    model.remove(1)
    model.remove(0)
    _, rss = exact_regression(X[:, 2:], y)
    assert_allclose(model.rss * model.geometry.total_ss, rss, rtol=1e-12)


def test_foreseen_eliminations_are_those_of_exact_arithmetic():
    X, y = regression(n_rows=30)
    model = pivoted(X, y, np.arange(6), full=True)
    run = model.eliminations(np.arange(1, 6))
    order, costs = run.terms, run.costs
    assert len(order) == 5
    left = list(range(6))
    for term, rss in zip(order, model.rss + np.cumsum(costs), strict=True):
        without = {
            j: exact_regression(X[:, [k for k in left if k != j]], y)[1]
            for j in left[1:]
        }
        assert term == min(without, key=without.get)
        assert_allclose(rss * model.geometry.total_ss, without[term], rtol=1e-12)
        left.remove(term)


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("seed", range(6))
def test_nearly_collinear_groups_do_not_wake_a_dependent_column(seed, gap):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(14, 2)) @ rng.normal(size=(2, 8))
    X += gap * rng.normal(size=X.shape)
    X[:, 7] = X[:, 0] - X[:, 1]
    term_of = rng.permutation([0, 0, 0, 1, 1, 2, 3, 4])
    model = pivoted(X, rng.normal(size=14), term_of, full=True)

    def rank(included):
        columns = included[term_of]
        return columns.sum() - columns[[0, 1, 7]].all()

    for move in rng.integers(5, size=100):
        toggle(model, move)
        assert model.rank == rank(model.included)
        for effects in (model.gains(), model.losses(np.flatnonzero(model.included))):
            for term, df in zip(effects.terms, effects.df, strict=True):
                other = rank(model.included ^ (np.arange(5) == term))
                assert df == abs(other - model.rank)
