"""Spjøtvoll's simultaneous comparison of the fits of any subsets (1972, section 5)."""

from dataclasses import dataclass

import numpy as np

from ..._estimator import stored_as
from ..._factor import Geometry, Solution, solve
from ..._inference import quadratic_range
from ..._typing import Bools, Floats, Ints
from ...distributions import scheffe_constant
from .._problem import Problem


@stored_as("ellipsoid")
@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The confidence set for the true means, from which every comparison follows.

    Subsets are masks of features.

    Attributes
    ----------
    feature_of : ndarray of shape (n_columns,)
    kept : ndarray of shape (n_features,)
    radius : float
        In the geometry, where the set is a ball. Infinite if no variance is known.
    limit : float
        The greatest RSS of an adequate subset, in the geometry.
    """

    geometry: Geometry
    feature_of: Ints
    kept: Bools
    radius: float
    limit: float

    @classmethod
    def of(cls, problem: Problem, alpha: float, floor: float) -> "Ellipsoid":
        """Return a problem's ellipsoid. An RSS below `floor` counts as zero."""
        terms, radius = problem.terms, np.inf
        if problem.noise is not None:
            rank = problem.full.rank - problem.fit(terms.kept).rank
            constant = scheffe_constant(alpha, rank, problem.noise.df) if rank else 0.0
            radius = constant * float(np.sqrt(problem.noise.variance))
        return cls(
            problem.geometry,
            problem.encoding.feature_of,
            terms.kept[terms.of_feature],
            radius,
            (1 + 1e-12) * problem.full.rss + radius**2 + floor,
        )

    def is_adequate(self, subset: Bools) -> bool:
        """Tell whether no other subset can be shown to fit better."""
        return bool(self._fit(subset).rss <= self.limit)

    def gain(self, a: Bools, b: Bools) -> Floats:
        """Return the estimate and limits of Spjøtvoll's equation 5.2, in y's units."""
        first, second = self._fit(a), self._fit(b)
        p, q = first.basis.directions, second.basis.directions
        roots, axes = np.linalg.eigh(p.T @ p - q.T @ q)
        # What the subsets share, or both lack, has roots of zero, but for rounding.
        rounding_error = max(self._rounding_error(first), self._rounding_error(second))
        real = np.abs(roots) > rounding_error
        center = self.geometry.vectors[-1] @ axes[:, real]
        ball = self.radius * np.eye(len(center))
        ends = quadratic_range(np.diag(roots[real]), center, ball)
        return self.geometry.total_ss * np.array(ends)

    def _fit(self, subset: Bools) -> Solution:
        """Return the least-squares fit of a subset of the features, with the kept."""
        columns = np.flatnonzero((subset | self.kept)[self.feature_of])
        return solve(self.geometry, columns)

    def _rounding_error(self, fit: Solution) -> float:
        """Return the angle by which rounding may have turned the span of a fit."""
        angles = self.geometry.rounding[fit.columns] @ np.abs(fit.basis.inverse)
        return float(angles.max(initial=0.0))
