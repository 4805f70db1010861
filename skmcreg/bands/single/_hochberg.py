"""Bands from a quadratic form other than Scheffé's (Hochberg, 1975).

Write the error of the fit at a point as ``e @ z``, with z standard normal and the error
of the mean response first. For a square `shape`, the band is a constant times the
length of ``e @ shape``. Scheffé's shape is the identity.
"""

import numpy as np
from scipy import optimize

from ..._typing import Floats
from ...distributions import QuadraticForm

# Rows that span too few directions would make the best band infinitely wide elsewhere.
_LEAST_MOMENT = 1e-8


def critical_value(shape: Floats, alpha: float, df: float) -> float:
    """Return the constant of Hochberg's equation 2.1, for a `shape`."""
    # The large roots decide, and from the inverse they are accurate whatever the rest.
    roots = np.linalg.svd(np.linalg.inv(shape), compute_uv=False) ** 2
    return float(np.sqrt(QuadraticForm(roots, df).isf(alpha)))


def focused_shape(loadings: Floats) -> Floats:
    """Return the shape whose band is narrowest at one point (Hochberg, 3.1)."""
    shape = np.eye(len(loadings))
    shape[0, 1:] = -loadings[1:] / loadings[0]
    return shape


def best_shape(loadings: Floats, alpha: float, df: float) -> Floats:
    """Return the shape of least mean squared width at some points (Hochberg, 2.2).

    For given roots, the width is least when the form has the axes of the points' second
    moments. That leaves the roots to find. The result is scaled so that the lengths of
    ``loadings @ shape`` have the mean square of the standard errors.
    """
    loadings = loadings / np.abs(loadings).max()
    moments, axes = np.linalg.eigh(loadings.T @ loadings)
    moments = np.maximum(moments / moments.sum(), _LEAST_MOMENT)

    def log_width(log_roots: Floats) -> tuple[float, Floats]:
        form = QuadraticForm(np.exp(log_roots), df)
        quantile, parts = form.isf(alpha), moments / form.roots
        gradient = form.elasticities(quantile) - parts / parts.sum()
        return float(np.log(quantile * parts.sum())), gradient

    starts = [np.zeros(len(moments)), np.log(moments) / 2]  # Scheffé's, and a guess.
    start = min(starts, key=lambda start: log_width(start)[0])
    best = optimize.minimize(
        log_width,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(-30, 10)] * len(start),
        options={"ftol": 1e-12, "gtol": 1e-7},
    )
    shape = axes * np.exp(-best.x / 2) @ axes.T
    return shape * (np.linalg.norm(loadings) / np.linalg.norm(loadings @ shape))
