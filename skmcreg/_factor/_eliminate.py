"""Compute a run of backward eliminations ahead, without pivoting the model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._typing import Floats, Ints
from ._basis import invert_triangle

_PANEL = 64  # Steps between updates of the whole covariance.


@dataclass(frozen=True, eq=False)
class Eliminations:
    """A run: single-column terms, in the order that elimination would remove them.

    Attributes
    ----------
    terms : ndarray of shape (n_steps,)
    effects : ndarray of shape (n_steps,)
        Each one's slope as it leaves, in units of its spread.
    root : ndarray of shape (n_steps, n_steps)
        The upper Cholesky factor of the covariance of their slopes at the start.
    """

    terms: Ints
    effects: Floats
    root: Floats

    @property
    def costs(self) -> Floats:
        """What each step adds to the residual sum of squares."""
        return self.effects**2

    def first(self, count: int) -> "Eliminations":
        """Return the first `count` steps of the run."""
        if count >= len(self.terms):
            return self
        return Eliminations(
            self.terms[:count], self.effects[:count], self.root[:count, :count]
        )

    @cached_property
    def inverse(self) -> Floats:
        """Inverse of `root`. Row j is term j's column along each removed direction."""
        return invert_triangle(self.root)


NO_RUN = Eliminations(np.empty(0, dtype=np.intp), np.empty(0), np.empty((0, 0)))


def running_best(
    products: Floats, squares: Floats, loadings: Floats, effects: Floats
) -> Floats:
    """Follow the best excluded column through a run of backward eliminations.

    Return the most that any one would lower each response's RSS, in an array of shape
    (n_steps + 1, n_responses): before the run, and after each step.

    Parameters
    ----------
    products : ndarray of shape (n_columns, n_responses)
        Of the residuals of the columns that are out, with those of some responses.
    squares : ndarray of shape (n_columns,)
        The residual sums of squares of those columns.
    loadings : ndarray of shape (n_steps, n_columns + n_steps)
        Of those columns, and then the run's own, on the direction that each step drops.
    effects : ndarray of shape (n_steps, n_responses)
        Each response's component along that direction.
    """
    n_out, n_steps = len(squares), len(effects)
    if n_steps:
        products = np.pad(products, [(0, n_steps), (0, 0)])
        squares = np.pad(squares, (0, n_steps))
    best = np.empty((n_steps + 1, products.shape[1]))
    for step in range(n_steps + 1):
        out = slice(n_out + step)
        if step:
            products[out] += np.outer(loadings[step - 1, out], effects[step - 1])
            squares[out] += loadings[step - 1, out] ** 2
        gains = np.square(products[out])
        gains /= squares[out, np.newaxis]
        best[step] = gains.max(axis=0, initial=0.0)
    return best


def running_ss(
    vector: Floats, matrix: Floats, loadings: Floats, effects: Floats, sign: int
) -> Floats:
    """Return ``vector @ inv(matrix) @ vector`` before a run, and after each step.

    Each step is a rank-one update of both by a row of `loadings`, with this `sign`.
    """
    loadings, effects = np.pad(loadings, [(1, 0), (0, 0)]), np.append(0.0, effects)
    vectors = vector + sign * np.cumsum(loadings * effects[:, np.newaxis], axis=0)
    changes = np.einsum("ki,kj->kij", loadings, sign * loadings).cumsum(axis=0)
    solutions = np.linalg.solve(matrix + changes, vectors[..., np.newaxis])
    return np.einsum("ki,ki->k", vectors, solutions[..., 0])


def eliminate(
    terms: Ints,
    duals: Floats,
    slopes: Floats,
    closeness: tuple[float, float],
    max_shrinkage: float,
) -> Eliminations:
    """Return the order in which terms would leave, smallest rise in RSS first.

    This is a Cholesky decomposition of the covariance of the slopes, pivoted on the
    smallest cost. A step is one matrix-vector product, a small part of a full pivot.
    The run ends early at anything that needs more care: a near tie, or a variance
    that has shrunk enough to lose digits.

    Parameters
    ----------
    terms : ndarray of shape (n_terms,)
    duals : ndarray of shape (n_terms, m)
    slopes : ndarray of shape (n_terms,)
    closeness : tuple of float
        Relative and absolute difference at which two costs nearly tie.
    max_shrinkage : float
    """
    covariance = duals @ duals.T
    floor = covariance.diagonal() / max_shrinkage
    factor = np.zeros_like(covariance)
    left, slopes = np.arange(len(terms)), slopes.copy()
    order: list[int] = []
    effects: list[float] = []
    while len(left):
        panel = np.empty((min(_PANEL, len(left)), len(left)))
        steps = list(_steps(covariance, slopes, floor[left], closeness, panel))
        factor[len(order) : len(order) + len(steps), left] = panel[: len(steps)]
        order += [left[column] for column, _ in steps]
        effects += [effect for _, effect in steps]
        if len(steps) < len(panel):
            break
        stays = np.flatnonzero(np.isfinite(slopes))
        left, slopes, panel = left[stays], slopes[stays], panel[:, stays]
        covariance = covariance[stays].take(stays, axis=1)
        covariance -= panel.T @ panel
    root = np.triu(factor[: len(order)].take(order, axis=1))
    return Eliminations(terms[order], np.array(effects), root)


def _steps(
    covariance: Floats,
    slopes: Floats,
    floor: Floats,
    closeness: tuple[float, float],
    panel: Floats,
) -> Iterator[tuple[int, float]]:
    """Fill rows of the factor and update `slopes`. Yield each column and its effect."""
    variance = covariance.diagonal().copy()
    relative, absolute = closeness
    for step, row in enumerate(panel):
        if np.count_nonzero(variance < floor):
            return
        cost = slopes * slopes / variance
        column = int(cost.argmin())
        near_tie = float(cost[column]) * (1 + relative) + absolute
        if np.count_nonzero(cost <= near_tie) > 1:
            return
        pivot = math.sqrt(variance[column])
        effect = float(slopes[column]) / pivot
        np.divide(covariance[column] - panel[:step, column] @ panel[:step], pivot, row)
        slopes -= row * effect
        variance -= row * row
        # An infinite slope keeps the column from being chosen again.
        slopes[column], variance[column] = np.inf, covariance[column, column]
        yield column, effect
