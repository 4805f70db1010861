"""Draper and Smith's formulas, with explicit inverses."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz


class Fit(NamedTuple):
    params: np.ndarray
    cov: np.ndarray
    rss: float
    df: int


def with_ones(X):
    return np.column_stack([np.ones(len(X)), X])


def params(model):
    return np.append(model.intercept_, model.coef_)


def ar1(n_rows, rho=0.6):
    return toeplitz(rho ** np.arange(n_rows))


def lagrange(A, y, V=None, C=None, d=None):
    """Exercise I, which includes equations 9.2.10, 9.2.13 and 9.5.2."""
    precision = np.eye(len(y)) if V is None else np.linalg.inv(V)
    unscaled = np.linalg.inv(A.T @ precision @ A)
    b, df = unscaled @ A.T @ precision @ y, len(y) - A.shape[1]
    if C is not None:
        gain = unscaled @ C.T @ np.linalg.inv(C @ unscaled @ C.T)
        b = b + gain @ (d - C @ b)
        unscaled, df = unscaled - gain @ C @ unscaled, df + len(C)
    rss = (y - A @ b) @ precision @ (y - A @ b)
    return Fit(b, unscaled * rss / df, rss, df)
