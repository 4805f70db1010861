"""Generated designs for a study, with exactly the sample correlations asked for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._inputs import MAX_NUMBERS, check_count
from ..._typing import Floats


def generate_design(
    n_rows: int, coef: Any, correlation: Any, rng: np.random.Generator
) -> Floats:
    """Return a column for each of `coef`, made as in Payne's sections 7.2 and 9.1."""
    check_count("X", n_rows, least=3)
    if isinstance(coef, Mapping) or np.ndim(coef) != 1 or not len(coef):
        raise ValueError(
            f"coef={coef!r} is not allowed. For a generated design it must list a "
            "slope for every column, the zeros too."
        )
    check_count("X", n_rows, most=MAX_NUMBERS // len(coef))
    columns = rng.standard_normal((n_rows, len(coef)))
    columns -= columns.mean(axis=0)
    if n_rows > len(coef):
        q, r = np.linalg.qr(columns)
        columns = q * np.sign(r.diagonal())
    columns /= columns.std(axis=0)
    return columns if correlation is None else _correlated(columns, correlation)


def _correlated(columns: Floats, correlation: Any) -> Floats:
    """Give independent normal columns a common correlation, or a matrix of them."""
    size = columns.shape[1]
    try:
        given = np.asarray(correlation, dtype=np.float64)
        if given.ndim == 0 and given < 1 and 1 + (size - 1) * given > 0:
            # The root of a matrix of one correlation, without forming it.
            own, whole = np.sqrt([1 - given, 1 + (size - 1) * given])
            return own * columns + (whole - own) * columns.mean(axis=1, keepdims=True)
        is_symmetric = given.shape == (size, size) and np.allclose(given, given.T)
        if is_symmetric and np.allclose(given.diagonal(), 1):
            return columns @ np.linalg.cholesky(given).T
    except (ValueError, TypeError):
        pass
    raise ValueError(
        f"correlation={correlation!r} is not allowed. It must be a number above "
        f"{-1 / max(size - 1, 1):.3g} and below 1, a positive definite {size} x {size} "
        "correlation matrix, or None."
    )
