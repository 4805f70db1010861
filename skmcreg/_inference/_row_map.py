"""From rows of the data to rows of a fit's orthonormal design, with their residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._factor import Factor, Geometry, Solution
from .._typing import Floats
from ._fit import LinearFit


@dataclass(frozen=True, eq=False)
class RowMap:
    """An affine map from a row of ``[X y]`` to its orthonormal design and residual.

    Rows are measured from a reference row, so that offsets cost no digits.

    Attributes
    ----------
    origin : ndarray of shape (n_columns + 1,)
    columns : slice or ndarray
        Those of X that it uses.
    matrix : ndarray of shape (n_used + 2, rank + 1)
        It multiplies a one, those columns, and y.
    """

    origin: Floats
    columns: Any
    matrix: Floats

    @classmethod
    def of_fit(cls, fit: LinearFit, unit: float) -> "RowMap":
        """Return the map of a fit, with residuals divided by `unit`."""
        factor = fit.factor
        slopes = fit.estimate(np.eye(len(factor.scale))[1:]).loadings
        if fit.free_intercept:
            level = -factor.offset[:-1] @ slopes
            level[0] = factor.weight_sum**-0.5
        else:
            level = fit.estimate_means(factor.origin[np.newaxis, :-1]).loadings[0]
        design = np.vstack([level, slopes, np.zeros(fit.rank)])
        residual = np.r_[fit.residual_at_origin, -fit.coef, 1.0] / unit
        return cls(factor.origin, slice(None), np.column_stack([design, residual]))

    @classmethod
    def of_solution(
        cls, factor: Factor, geometry: Geometry, fit: Solution, fit_intercept: bool
    ) -> "RowMap":
        """Return the map in the units of a geometry, with any intercept first."""
        used = np.append(fit.columns, -1)
        matrix = np.zeros((len(used), len(used)))
        matrix[:-1, :-1] = fit.basis.inverse / geometry.scale[fit.columns, np.newaxis]
        matrix[:, -1] = np.append(-fit.coef, 1.0) / geometry.scale[-1]
        start = -factor.offset if fit_intercept else factor.origin
        matrix = np.vstack([start[used] @ matrix, matrix])
        if fit_intercept:
            matrix = np.column_stack([np.eye(len(matrix), 1), matrix])
        is_all = np.array_equal(fit.columns, np.arange(geometry.n_columns))
        columns = slice(None) if is_all else fit.columns
        return cls(factor.origin, columns, matrix / np.sqrt(geometry.weight_sum))

    def __call__(self, rows: Floats, response: Floats) -> Floats:
        """Map a block of rows. Their weights are yet to be applied."""
        shifted = np.empty((len(rows), len(self.matrix)))
        shifted[:, 0], shifted[:, -1] = 1.0, response - self.origin[-1]
        origin = self.origin[:-1][self.columns]
        np.subtract(rows[:, self.columns], origin, out=shifted[:, 1:-1])
        return shifted @ self.matrix
