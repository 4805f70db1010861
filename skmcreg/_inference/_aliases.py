"""Aliased columns: which functions stay estimable, and the minimum-norm solution."""

from dataclasses import dataclass

import numpy as np

from .._factor import Geometry, Solution
from .._typing import Bools, Floats, Ints

# In a norm that mixed more distant units than this, rounding would pick the solution.
_MAX_SCALE_RATIO = 1e6


@dataclass(frozen=True, eq=False)
class Aliases:
    """The columns that a solution left out, as combinations of those it used.

    Slopes and linear functions of them are in the units of the geometry.

    Attributes
    ----------
    columns, used : ndarray of shape (n_aliased,) and (rank,)
    inverse : ndarray of shape (rank, rank)
        Takes coordinates in the solution's basis to slopes of the columns used.
    coordinates : ndarray of shape (rank, n_aliased)
        Of the aliased columns in that basis.
    rounding_error : ndarray of shape (n_aliased,)
        How far rounding may have moved each aliased column from its combination.
    """

    columns: Ints
    used: Ints
    inverse: Floats
    coordinates: Floats
    rounding_error: Floats

    @classmethod
    def of(cls, geometry: Geometry, solution: Solution) -> "Aliases | None":
        """Return the aliases of a solution, or None if it used every column."""
        used, basis = solution.columns, solution.basis
        if not len(columns := np.delete(np.arange(geometry.n_columns), used)):
            return None
        coordinates = basis.directions @ geometry.vectors[columns].T
        inherited = geometry.rounding[used] ** 2 @ (basis.inverse @ coordinates) ** 2
        rounding_error = np.hypot(geometry.rounding[columns], np.sqrt(inherited))
        return cls(columns, used, basis.inverse, coordinates, rounding_error)

    def estimable(self, functions: Floats, levels: Floats) -> Bools:
        """Tell which linear functions of the slopes are estimable.

        `levels` are their multiples of the fit at the centre of the data.
        """
        loadings = functions[:, self.used] @ self.inverse
        gap = functions[:, self.columns] - loadings @ self.coordinates
        size = np.abs(loadings).sum(axis=1) + np.abs(levels)
        # Where the columns used are nearly dependent too, the loadings lose digits.
        terms = np.abs(self.inverse) @ np.abs(self.coordinates)
        lost = 4 * np.finfo(np.float64).eps * np.abs(functions[:, self.used]) @ terms
        return np.all(np.abs(gap) <= np.outer(size, self.rounding_error) + lost, axis=1)

    def shortest(self, scale: Floats) -> Floats:
        """Return the map from coordinates in the basis to the slopes of least norm.

        The norm is in the units of the data, which `scale` gives. Whatever share it
        gives the aliased columns, the others make up exactly the rest.
        """
        slopes = np.zeros((len(self.used) + len(self.columns), len(self.used)))
        slopes[self.used] = self.inverse
        combinations = self.inverse @ self.coordinates
        noise = np.outer(np.linalg.norm(self.inverse, axis=1), self.rounding_error)
        real = np.abs(combinations) > noise
        parents, children = real.any(axis=1), real.any(axis=0)
        if real.any():
            links = np.where(real, combinations, 0.0)[np.ix_(parents, children)]
            family = np.append(self.used[parents], self.columns[children])
            units = scale[family] / scale[family].max()
            units = np.maximum(units, 1 / _MAX_SCALE_RATIO)[:, np.newaxis]
            q, r = np.linalg.qr(units * np.vstack([np.eye(len(links)), links.T]))
            shares = (units * q) @ np.linalg.solve(r.T, self.inverse[parents])
            slopes[self.columns[children]] = shares[len(links) :]
            slopes[self.used] -= combinations @ slopes[self.columns]
        return slopes
