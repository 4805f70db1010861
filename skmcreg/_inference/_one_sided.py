"""The one-sided test that some estimates are zero, against their being positive.

Its statistic is the squared length of a projection on a cone. Given the dimension of
the face that it lands on, that is a chi-square: hence the chi-bar-square law.
"""

from typing import Any

import numpy as np

from .._factor import (
    DEPENDENT,
    orthogonalize,
    squared_lengths,
    triangularize,
    unit_columns,
    unit_rows,
)
from .._typing import Bools, Floats
from ..distributions import SimulatedValue, chi_bar, simulate
from ._estimates import Estimates
from ._projection import project

_TOLERANCE = 0.002  # In the root of the statistic, at a p-value of 5%.


def one_sided_test(
    independent: Estimates, multiples: Floats, is_inequality: Bools, seed: int
) -> tuple[float, SimulatedValue]:
    """Return the chi-bar-square statistic and its p-value.

    Each row of `multiples` combines the `independent` estimates. The alternative makes
    it at least zero if it `is_inequality`, and leaves it zero if not.
    """
    factor, df = independent.error_model.joint(independent.loadings)
    unit, se = unit_columns(independent.root.T)
    root = triangularize(unit).T
    point = np.linalg.solve(root, independent.values / se)
    rows = unit_rows((multiples * se) @ root)
    rows = np.vstack([rows[~is_inequality], rows[is_inequality]])
    basis = orthogonalize(rows)
    axes = basis.directions[basis.independent >= np.count_nonzero(~is_inequality)]
    normals = -rows @ axes.T
    normals = unit_rows(normals[squared_lengths(normals) > DEPENDENT**2])

    cone, point = _Cone(normals), axes @ point
    length = np.linalg.norm(point)
    height = cone.heights(point[np.newaxis], point, 0.0)[0][0] if length else 0.0
    if height < 1e-7:
        return 0.0, SimulatedValue(1.0, 0.0)
    if len(normals) == len(axes) <= 3:
        distribution = chi_bar(_weights(normals @ normals.T), len(axes), df)
    else:
        distribution = simulate(cone, df, 0.05, _TOLERANCE, seed)
    statistic = float(factor * (height * length) ** 2)
    return statistic, distribution.sf(np.sqrt(statistic))


class _Cone:
    """The points with ``normals @ point <= 0``, as a `Supremum`."""

    def __init__(self, normals: Floats) -> None:
        self._normals = normals[np.newaxis]
        self.dimension, self.width = normals.shape[1], normals.size

    def heights(
        self, draws: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, float]:
        """Return the length of each direction's projection on the cone, at weight 1."""
        cones = np.zeros(len(draws), dtype=np.intp)
        projections = project(unit_rows(draws), self._normals, cones)
        return np.sqrt(squared_lengths(projections)), 1.0


def _weights(correlations: Floats) -> list[float]:
    """Return the chi-bar-square weights for up to three constraints, top df first."""

    def all_positive(covariance: Any) -> float:
        spreads, size = np.sqrt(covariance.diagonal()), len(covariance)
        pairs = (covariance / np.outer(spreads, spreads))[np.triu_indices(size, 1)]
        angles = np.arcsin(np.clip(pairs, -1, 1))
        return float(2.0**-size * (1 + 2 / np.pi * angles.sum()))

    inside, tip = all_positive(correlations), all_positive(np.linalg.inv(correlations))
    # Chances two dimensions apart add up to one half.
    by_size = [[0.5], [inside, 0.5], [inside, 0.5 - tip, 0.5 - inside]]
    return by_size[len(correlations) - 1]
