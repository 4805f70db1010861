"""Whether a series wanders, and whether an autoregression explodes."""

import numpy as np
from scipy import special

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


def choose_differences(values: Floats) -> int:
    """Return 1 if the level isn't constant, or three values can't tell. Otherwise 0."""
    known = values[~np.isnan(values)]
    if np.count_nonzero(~np.isnan(np.diff(values))) < min(3, len(values) - 1):
        return 0  # Too few values have a neighbour.
    return int(len(known) < 4 or kpss(known) > _KPSS_CRITICAL)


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
