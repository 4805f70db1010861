"""The triangle of a QR decomposition, by the method that suits the size."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

_MAX_EXTENDED_WORK = 2**16  # Multiplications: under a millisecond without BLAS.
_UPDATE_SIZE = 2**15  # Numbers updated at once, so that the temporary stays in cache.


def working_precision(n_rows: int, n_columns: int) -> type:
    """Return the dtype to decompose in: extended, where that costs next to nothing."""
    work = n_rows * n_columns * min(n_rows, n_columns)
    return np.longdouble if work <= _MAX_EXTENDED_WORK else np.float64


def triangularize(matrix: NDArray[Any]) -> NDArray[Any]:
    """Return R, in the precision of `matrix`, which may be overwritten."""
    n_rows, n_columns = matrix.shape
    if matrix.itemsize > 8:
        for j in range(min(n_rows - 1, n_columns)):
            reflect(matrix[j:, j:])
        return matrix[:n_columns]
    matrix = matrix.astype(np.float64, copy=False)
    # SciPy's recursive geqrt is several times faster on a large, tall matrix. On any
    # other it doesn't repay waking SciPy's own BLAS threads, which fight NumPy's.
    if matrix.size < 2**18 or n_rows < 2 * n_columns:
        return np.asarray(np.linalg.qr(matrix, mode="r"))
    packed, _, _ = lapack.dgeqrt(min(n_columns, 32), matrix, overwrite_a=True)
    return np.triu(packed[:n_columns])


def reflect(matrix: NDArray[Any]) -> None:
    """Clear the first column by Householder's method, in any precision."""
    normal = matrix[:, 0].copy()
    if length := np.copysign(np.sqrt(normal @ normal), normal[0]):
        normal[0] += length
        products = normal @ matrix / (length * normal[0])
        step = 1 + _UPDATE_SIZE // len(products)
        for start in range(0, len(normal), step):
            rows = slice(start, start + step)
            matrix[rows] -= normal[rows, np.newaxis] * products
        matrix[1:, 0] = 0.0
