"""Look ahead along a backward elimination, without moving the model."""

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
    """Terms of one column each, in the order in which they would leave.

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

    @cached_property
    def best_gains(self) -> Floats:
        """After each step, the most that one of the terms gone could win back."""
        inverse = invert_triangle(self.root)
        products = np.cumsum(inverse * self.effects, axis=1)
        squares = np.cumsum(inverse**2, axis=1)
        return (products**2 / np.where(squares > 0, squares, 1.0)).max(0, initial=0.0)


def eliminate(
    terms: Ints,
    duals: Floats,
    slopes: Floats,
    closeness: tuple[float, float],
    max_shrinkage: float,
) -> Eliminations:
    """Foresee how terms would leave, cheapest first.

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
