"""A known covariance matrix of the errors."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from ..._factor import Whitener
from ..._typing import Floats
from ._missing import missing_values_error

_ASYMMETRY = 1e-6  # In a correlation: above the rounding of single precision.
_SINGULAR = 1e-13  # Share of an error's variance that earlier errors leave.


def read_covariance(error_covariance: Any, counts: Floats) -> tuple[Floats, Whitener]:
    """Return every row's variance, and what makes the rows that count independent."""
    matrix = _read_square(error_covariance, len(counts))
    if counts.max() > 1:
        raise ValueError(
            "error_covariance doesn't say how the repeats of a row are correlated, so "
            "it can't be used with weight_type='frequency'. Give each repeat a row."
        )
    variances = matrix.diagonal().copy()
    if variances.min() <= 0:
        raise ValueError(
            f"error_covariance is not positive definite: the variance of row "
            f"{variances.argmin()} is {variances.min():g}. Every variance must be "
            "positive. To make a fit pass through a point, use constraints."
        )

    correlation = matrix / np.sqrt(variances)
    correlation /= np.sqrt(variances)[:, np.newaxis]
    asymmetry = correlation - correlation.T
    i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
    if asymmetry[i, j] > _ASYMMETRY:
        raise ValueError(
            f"error_covariance is not symmetric: [{i}, {j}] is {matrix[i, j]:g}, but "
            f"[{j}, {i}] is {matrix[j, i]:g}. Give both triangles, with the rows and "
            "the columns in the order of X."
        )
    if not (used := counts > 0).all():
        correlation = correlation[np.ix_(used, used)]
    return variances, partial(_whiten, _cholesky(correlation))


def _whiten(lower: Floats, blocks: Iterator[Floats]) -> Iterator[Floats]:
    """Yield the rows divided by the Cholesky factor of their errors' correlations."""
    rows = np.vstack([block.copy() for block in blocks])
    yield solve_triangular(lower, rows, lower=True, check_finite=False)


def _read_square(values: Any, n_rows: int) -> Floats:
    """Return `error_covariance` as a matrix with a row and column for each row."""
    matrix = values.toarray() if sparse.issparse(values) else np.asarray(values)
    if matrix.shape != (n_rows, n_rows):
        remedy = "Give a row and a column for each row of X."
        if matrix.ndim == 1:
            remedy = "For independent errors, give sample_weight=1 / variances."
        elif matrix.ndim == 2 and len(matrix) == n_rows < matrix.shape[1]:
            remedy = (
                "Cross-validation does this, since it slices arguments by rows only. "
                "Use FeasibleGLS, which estimates the covariance in each fold, or "
                "sample_weight if the errors are independent, or loop over the folds "
                "with error_covariance[np.ix_(train, train)]."
            )
        raise ValueError(
            f"error_covariance has shape {matrix.shape}, but X has {n_rows} rows, so "
            f"it must be ({n_rows}, {n_rows}). {remedy}"
        )
    try:
        matrix = matrix.astype(
            np.float64, casting="unsafe" if matrix.dtype == object else "same_kind"
        )
    except (TypeError, ValueError):
        raise ValueError(
            "error_covariance must hold real numbers only. Convert it to floats."
        ) from None
    if not np.isfinite(matrix).all():
        raise missing_values_error("error_covariance")
    return matrix


def _cholesky(correlation: Floats) -> Floats:
    """Return the lower Cholesky factor of the errors' correlations, or refuse them."""
    try:
        lower = np.linalg.cholesky(correlation)
        if lower.diagonal().min() ** 2 > _SINGULAR:
            return np.asarray(lower, dtype=np.float64)
    except np.linalg.LinAlgError:
        pass
    raise ValueError(
        "error_covariance is not positive definite: some combination of the errors "
        "would have no variance, or a negative one. Correlations estimated one at a "
        "time often do this. Use a valid model of them, such as "
        "FeasibleGLS(ar_order=1), or add to the diagonal."
    )
