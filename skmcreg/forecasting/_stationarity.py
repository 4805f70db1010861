"""Tests of whether a series wanders, grows by percentages, or changes its spread."""

import numpy as np
from scipy import special

from .._factor import build_factor
from .._inference import LinearFit
from .._typing import Floats

_KPSS_CRITICAL = 0.347  # At 10%, for a constant level.
_SHORT = 12  # Values, below which no percentage growth is looked for.
_LONG = 48  # Values. In shorter series, apparent percentage growth seldom went on.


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
    if len(y) < 4:
        return 1
    if kpss(y) <= _KPSS_CRITICAL:
        return 0
    if not 0 < 10 * len(others) < len(y):
        return 1
    X = np.column_stack(others)
    fit = LinearFit.of(build_factor(X, y), len(y))
    residuals = y - X @ fit.coef
    # Any trend in X fits some of a random walk, so the residuals must be far from one.
    is_rough = np.diff(residuals).var() > residuals.var()
    return int(not (is_rough and kpss(residuals) <= _KPSS_CRITICAL))


def variance_changes(residuals: Floats) -> float:
    """Return the p-value of a test that the spread is the same all through.

    It is Kruskal and Wallis's, of the residuals' sizes in five stretches.
    """
    n = len(residuals)
    ranks = np.abs(residuals).argsort().argsort() - (n - 1) / 2
    stretches = np.arange(n) * 5 // n
    counts = np.maximum(np.bincount(stretches), 1)
    between = np.sum(np.bincount(stretches, ranks) ** 2 / counts)
    return float(special.chdtrc(4, between * 12 / (n * (n + 1))))


def grows_by_percentages(adjusted: Floats) -> bool:
    """Tell whether a series doubles or halves, by a steady percentage.

    That curve must explain most of it, and fit far better than a straight line.
    """
    times = np.flatnonzero(~np.isnan(adjusted))
    values = adjusted[times]
    if len(values) < _SHORT or values.min() <= 0 or 0.5 < values[-1] / values[0] < 2:
        return False
    values, times = values / values.max(), times - times.mean()
    logs = np.log(values)
    curve, line = (
        np.std(v - times * (times @ v) / (times @ times))
        for v in (logs, values / values.mean())
    )
    share = 0.6 if len(values) >= _LONG else 0.15
    return bool(curve < 0.3 * logs.std() and curve < share * line)
