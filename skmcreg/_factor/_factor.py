"""The summary of the rows from which everything else is computed."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import Floats
from ._lengths import unit_columns
from ._qr import triangularize, working_precision

_CANCELLED = 1e-12
_MIN_WIDE = 1000  # Columns.


@dataclass(frozen=True, eq=False)
class Factor:
    """Triangular factor of the centred and scaled ``[X y]``.

    Attributes
    ----------
    triangle : ndarray of shape (m, n_columns + 1)
        Its cross-products are the weighted correlations of ``[X y]``, and
        ``m <= min(n_rows - 1, n_columns + 1)``. A constant column is zero. It is upper
        trapezoidal, unless it is so wide that this would save nothing.
    scale : ndarray of shape (n_columns + 1,)
        Weighted standard deviations, with `weight_sum` as the divisor.
    origin, offset : ndarray of shape (n_columns + 1,)
        The weighted means in two parts: a row of the data, and the distance from
        it. One number could not hold a mean near 1e9 precisely enough to merge.
    weight_sum : float
        Sum of the weights.
    n_rows : int
        Number of rows with a positive weight.
    tail : ndarray of shape (m + 1, n_columns + 1) or None
        What rounding took from `offset` and `triangle`, if they were computed in
        extended precision. With it, a run of merges loses no digits.
    """

    triangle: Floats
    scale: Floats
    origin: Floats
    offset: Floats
    weight_sum: float
    n_rows: int
    tail: Floats | None = None

    @property
    def mean(self) -> Floats:
        """Weighted means of ``[X y]``."""
        return self.origin + self.offset

    @classmethod
    def of(
        cls, root: Any, origin: Floats, offset: Any, weight_sum: float, n_rows: int
    ) -> "Factor":
        """Make a factor from a root of the covariances, perhaps in extended precision.

        A wide root is overwritten.
        """
        in_place = root.itemsize == 8 and is_wide(*root.shape)
        triangle, scale = unit_columns(root, in_place)
        if root.itemsize == 8:
            return cls(triangle, scale, origin, offset, weight_sum, n_rows)
        scale = scale.astype(np.float64)
        exact = np.vstack([offset, root / np.where(scale > 0, scale, 1.0)])
        rounded = exact.astype(np.float64)
        tail = (exact - rounded).astype(np.float64)
        return cls(rounded[1:], scale, origin, rounded[0], weight_sum, n_rows, tail)

    def merge(self, other: "Factor") -> "Factor":
        """Return the factor of the rows of two factors together."""
        height = len(self.triangle) + len(other.triangle) + 1
        real = working_precision(height, len(self.scale))
        weight_sum = real(self.weight_sum) + other.weight_sum
        share, other_share = self.weight_sum / weight_sum, other.weight_sum / weight_sum
        (offset, root), (other_offset, other_root) = self._in(real), other._in(real)
        gap = (other.origin.astype(real) - self.origin) + (other_offset - offset)
        stacked = np.vstack(
            [
                np.sqrt(share) * root,
                np.sqrt(other_share) * other_root,
                np.sqrt(share * other_share) * gap,
            ]
        )
        return Factor.of(
            triangularize(stacked),
            self.origin,
            offset + other_share * gap,
            float(weight_sum),
            self.n_rows + other.n_rows,
        )

    def _in(self, real: type) -> tuple[Any, Any]:
        """Return the offset and the unscaled triangle, as precisely as `real` can."""
        both: Any = np.vstack([self.offset, self.triangle], dtype=real)
        if self.tail is not None:
            both += self.tail
        return both[0], both[1:] * self.scale

    def prediction_error(self, coef: Floats, intercept: float) -> float:
        """Return the root mean squared error of a linear prediction of these rows."""
        weights = np.append(-coef, 1.0)
        bias = (self.origin @ weights - intercept) + self.offset @ weights
        return math.hypot(bias, *self.triangle @ (self.scale * weights))

    def r_squared(self, error: float) -> float:
        """Turn a `prediction_error` into a score, as scikit-learn's `r2_score` does."""
        if self.n_rows < 2:
            return np.nan
        if self.scale[-1] == 0:
            return float(error == 0)
        return float(1 - (error / self.scale[-1]) ** 2)

    def converted(self, matrix: Any) -> "Factor":
        """Return the factor in which ``[1 X] @ matrix`` takes the place of X.

        `matrix` may be sparse. The result is trapezoidal again once it is merged.
        """
        shift, matrix = np.eye(1, matrix.shape[0])[0] @ matrix, matrix[1:]
        columns = self.triangle * self.scale
        columns = np.column_stack([columns[:, :-1] @ matrix, columns[:, -1]])
        triangle, scale = unit_columns(columns)
        # Columns that cancel must give an exact constant, not a column of rounding.
        varies = scale > _CANCELLED * np.append(self.scale[:-1] @ abs(matrix), 0.0)
        return replace(
            self,
            triangle=triangle * varies,
            scale=scale * varies,
            origin=np.append(self.origin[:-1] @ matrix + shift, self.origin[-1]),
            offset=np.append(self.offset[:-1] @ matrix, self.offset[-1]) * varies,
            tail=None,
        )


def is_wide(n_rows: int, n_columns: int) -> bool:
    """Tell whether a matrix has so many columns that copying it should be avoided."""
    return n_columns > max(4 * n_rows, _MIN_WIDE)
