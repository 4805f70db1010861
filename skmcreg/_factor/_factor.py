"""The summary of the rows from which everything else is computed."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._typing import Floats


@dataclass(frozen=True, eq=False)
class Factor:
    """Triangular factor of the centred and scaled ``[X y]``.

    Attributes
    ----------
    triangle : ndarray of shape (m, n_columns + 1)
        Upper trapezoidal, with ``m <= min(n_rows - 1, n_columns + 1)``. Its
        cross-products are the weighted correlations of ``[X y]``. A constant
        column is zero.
    scale : ndarray of shape (n_columns + 1,)
        Weighted standard deviations, with `weight_sum` as the divisor.
    origin, offset : ndarray of shape (n_columns + 1,)
        The weighted means in two parts: a row of the data, and the distance from
        it. One number could not hold a mean near 1e9 precisely enough to merge.
    weight_sum : float
        Sum of the weights.
    n_rows : int
        Number of rows with a positive weight.
    """

    triangle: Floats
    scale: Floats
    origin: Floats
    offset: Floats
    weight_sum: float
    n_rows: int

    @property
    def mean(self) -> Floats:
        """Weighted means of ``[X y]``."""
        return self.origin + self.offset

    def merge(self, other: "Factor") -> "Factor":
        """Return the factor of the rows of both."""
        weight_sum = self.weight_sum + other.weight_sum
        own_share = self.weight_sum / weight_sum
        other_share = other.weight_sum / weight_sum
        gap = (other.origin - self.origin) + (other.offset - self.offset)
        stacked = np.vstack(
            [
                self.triangle * (np.sqrt(own_share) * self.scale),
                other.triangle * (np.sqrt(other_share) * other.scale),
                np.sqrt(own_share * other_share) * gap,
            ]
        )
        triangle, scale = unit_columns(triangularize(stacked))
        return Factor(
            triangle=triangle,
            scale=scale,
            origin=self.origin,
            offset=self.offset + other_share * gap,
            weight_sum=weight_sum,
            n_rows=self.n_rows + other.n_rows,
        )


def triangularize(matrix: Floats) -> Floats:
    """Return R of the QR decomposition. `matrix` may be overwritten."""
    # SciPy's recursive geqrt is several times faster on a large, tall matrix. On any
    # other it doesn't repay waking SciPy's own BLAS threads, which fight NumPy's.
    if matrix.size < 2**18 or len(matrix) < 2 * matrix.shape[1]:
        return np.asarray(np.linalg.qr(matrix, mode="r"))
    size = matrix.shape[1]
    packed, _, _ = lapack.dgeqrt(min(size, 32), matrix, overwrite_a=True)
    return np.triu(packed[:size])


def unit_columns(matrix: Floats) -> tuple[Floats, Floats]:
    """Split a matrix into columns of length one (or zero) and their lengths."""
    peak = np.abs(matrix).max(axis=0, initial=0.0)
    unit = matrix / np.where(peak > 0, peak, 1.0)  # Squares can't overflow now.
    length = np.sqrt(np.einsum("ij,ij->j", unit, unit))
    unit /= np.maximum(length, 1.0)
    return unit, peak * length
