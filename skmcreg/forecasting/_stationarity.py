"""Whether a series wanders, and whether an autoregression explodes."""

import numpy as np
from scipy import special

from .._factor import build_factor
from .._inference import LinearFit
from .._typing import Floats, Ints

_KPSS_CRITICAL = 0.347  # At 10%, for a constant level.


def kpss(values: Floats) -> float:
    """Return the KPSS statistic for a constant level, with a short Bartlett window."""
    if (unit := np.ptp(values)) <= 1e-13 * np.abs(values).max():
        return 0.0
    errors, n = (values - values.mean()) / unit, len(values)
    width = int(3 * np.sqrt(n) / 13)
    variance = errors @ errors + 2 * sum(
        (1 - lag / (width + 1)) * (errors[lag:] @ errors[:-lag])
        for lag in range(1, width + 1)
    )
    return float(np.sum(errors.cumsum() ** 2) / (n * variance))


def choose_differences(series: Floats) -> int:
    """Return 1 if the level of y wanders, or three values can't tell. Otherwise 0.

    The first column is y. It needs none if the others account for its wandering.
    """
    if np.count_nonzero(~np.isnan(np.diff(series[:, 0]))) < min(3, len(series) - 1):
        return 0  # Too few values have a neighbour.
    y, *others = series[~np.isnan(series[:, 0])].T
    if len(y) < 4 or (
        (wanders := kpss(y) > _KPSS_CRITICAL) and not 0 < 10 * len(others) < len(y)
    ):
        return 1
    if not wanders:
        return 0
    X = np.column_stack(others)
    fit = LinearFit.of(build_factor(X, y), len(y))
    residuals = y - X @ fit.coef
    # Any trend in X fits some of a random walk, so the residuals must be far from one.
    is_steady = (
        np.diff(residuals).var() > residuals.var() and kpss(residuals) <= _KPSS_CRITICAL
    )
    return int(not is_steady)


def variance_changes(residuals: Floats) -> float:
    """Return the p-value of a test that the spread is the same all through.

    It is Kruskal and Wallis's, of the residuals' sizes in five stretches.
    """
    n = len(residuals)
    ranks = np.abs(residuals).argsort().argsort() - (n - 1) / 2
    stretches = np.arange(n) * 5 // n
    between = np.sum(
        np.bincount(stretches, ranks) ** 2 / np.maximum(np.bincount(stretches), 1)
    )
    return float(special.chdtrc(4, between * 12 / (n * (n + 1))))


def lag_polynomial(lags: Ints, coef: Floats, differences: int = 0) -> Floats:
    """Return what multiplies y and each of its lags, to leave the shock."""
    polynomial = np.eye(1, lags.max(initial=0) + 1)[0]
    polynomial[lags] = -coef
    for _ in range(differences):
        polynomial = np.diff(polynomial, prepend=0.0, append=0.0)
    return polynomial


def growth(lags: Ints, coef: Floats) -> float:
    """Return the factor by which the effect of a shock changes at each late step."""
    return float(np.abs(np.roots(lag_polynomial(lags, coef))).max(initial=0.0))
