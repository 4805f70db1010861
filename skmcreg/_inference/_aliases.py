"""What dependent columns leave undetermined, and the shortest of the solutions."""

import numpy as np

from .._factor import Geometry, Solution
from .._typing import Bools, Floats

# In a norm that mixed more distant units than this, rounding would pick the solution.
_MAX_SCALE_RATIO = 1e6


class Aliases:
    """The columns that a solution left out, as combinations of those it used.

    Slopes and linear functions of them are in the units of the geometry.

    Attributes
    ----------
    columns : ndarray of shape (n_aliased,)
    """

    def __init__(self, geometry: Geometry, solution: Solution) -> None:
        self.columns = np.delete(np.arange(geometry.n_columns), solution.columns)
        self._used = solution.columns
        self._scale = geometry.scale
        self._inverse = solution.basis.inverse
        self._coordinates = solution.basis.directions @ geometry.vectors[self.columns].T
        self._combinations = self._inverse @ self._coordinates
        self._rounding_error = np.hypot(
            geometry.rounding[self.columns],
            np.sqrt(geometry.rounding[self._used] ** 2 @ self._combinations**2),
        )

    def estimable(self, functions: Floats, levels: Floats) -> Bools:
        """Tell which linear functions of the slopes all solutions agree on.

        `levels` are their multiples of the fit at the centre of the data.
        """
        if not len(self.columns):
            return np.ones(len(functions), dtype=bool)
        loadings = functions[:, self._used] @ self._inverse
        gap = functions[:, self.columns] - loadings @ self._coordinates
        size = np.abs(loadings).sum(axis=1) + np.abs(levels)
        # Where the columns used are nearly dependent too, the loadings lose digits.
        terms = np.abs(self._inverse) @ np.abs(self._coordinates)
        lost = 4 * np.finfo(np.float64).eps * np.abs(functions[:, self._used]) @ terms
        return np.all(
            np.abs(gap) <= np.outer(size, self._rounding_error) + lost, axis=1
        )

    def shortest(self) -> Floats:
        """Return the map from coordinates in the basis to the slopes of least norm.

        The norm is that of the slopes in the units of the data. Whatever share it
        gives the aliased columns, the others make up exactly the rest.
        """
        slopes = np.zeros((len(self._used) + len(self.columns), len(self._used)))
        slopes[self._used] = self._inverse
        if not len(self.columns):
            return slopes
        noise = np.outer(np.linalg.norm(self._inverse, axis=1), self._rounding_error)
        real = np.abs(self._combinations) > noise
        parents, children = real.any(axis=1), real.any(axis=0)
        if real.any():
            links = np.where(real, self._combinations, 0.0)[np.ix_(parents, children)]
            family = np.append(self._used[parents], self.columns[children])
            units = self._scale[family] / self._scale[family].max()
            units = np.maximum(units, 1 / _MAX_SCALE_RATIO)[:, np.newaxis]
            q, r = np.linalg.qr(units * np.vstack([np.eye(len(links)), links.T]))
            shares = (units * q) @ np.linalg.solve(r.T, self._inverse[parents])
            slopes[self.columns[children]] = shares[len(links) :]
            slopes[self._used] -= self._combinations @ slopes[self.columns]
        return slopes
