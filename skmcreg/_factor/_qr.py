"""The triangle of a QR decomposition, by the method that suits the size."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

_MAX_EXTENDED_WORK = 2**16  # Multiplications: under a millisecond without BLAS.


def working_precision(n_rows: int, n_columns: int) -> type:
    """Return the dtype to decompose in: extended, where that costs next to nothing."""
    work = n_rows * n_columns * min(n_rows, n_columns)
    return np.longdouble if work <= _MAX_EXTENDED_WORK else np.float64


def triangularize(matrix: NDArray[Any]) -> NDArray[Any]:
    """Return R, in the precision of `matrix`, which may be overwritten."""
    if matrix.itemsize > 8:
        return _by_reflections(matrix)
    matrix = matrix.astype(np.float64, copy=False)
    # SciPy's recursive geqrt is several times faster on a large, tall matrix. On any
    # other it doesn't repay waking SciPy's own BLAS threads, which fight NumPy's.
    if matrix.size < 2**18 or len(matrix) < 2 * matrix.shape[1]:
        return np.asarray(np.linalg.qr(matrix, mode="r"))
    size = matrix.shape[1]
    packed, _, _ = lapack.dgeqrt(min(size, 32), matrix, overwrite_a=True)
    return np.triu(packed[:size])


def _by_reflections(matrix: NDArray[Any]) -> NDArray[Any]:
    """Apply Householder's method, since LAPACK has no extended precision."""
    for j in range(min(len(matrix) - 1, matrix.shape[1])):
        rest = matrix[j:, j:]
        normal = rest[:, 0].copy()
        if length := np.copysign(np.sqrt(normal @ normal), normal[0]):
            normal[0] += length
            rest -= (normal / (length * normal[0]))[:, np.newaxis] * (normal @ rest)
    return np.triu(matrix[: matrix.shape[1]])
