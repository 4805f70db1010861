"""The most significant of several F ratios, without regard to their correlations.

Ratios with different numerator degrees of freedom are compared by p-value. So a
statistic is always quoted with the `df_num` of its own ratio, and "exceeding" it
means that some ratio has a smaller p-value.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._typing import Floats
from ._f import f_isf, f_sf

_LOG_NEGLIGIBLE = 36.0  # exp(-36) is below the precision of a double.
_BELOW_ONE = 1 - 2**-53
_MAX_SECANTS = 50


@dataclass(frozen=True)
class IndependentMaxF:
    """Ratios with independent numerators and one denominator (Payne, 5.6).

    In the central case this bounds the tail for correlated numerators from above:
    by Šidák's inequality, and for groups by the Gaussian correlation inequality.

    Parameters
    ----------
    sizes, counts : tuple of int
        The distinct numerator degrees of freedom, and how many ratios have each. A
        count may be a vector, which stands for as many distributions.
    df_denom : float
        Infinite for a known variance.
    noncentral : bool, default=False
        Whether each numerator has a non-centrality of one per degree of freedom.
    """

    sizes: tuple[int, ...]
    counts: tuple[Any, ...]
    df_denom: float
    noncentral: bool = False

    def sf(self, statistic: Any, df_num: int) -> Any:
        """Return the probability of exceeding `statistic`."""
        level = f_sf(statistic, df_num, self.df_denom)
        is_sure = (level == 0) | (level == 1)
        limits = [
            np.where(is_sure, 1.0, self._equivalent(statistic, level, df_num, size))
            for size in self.sizes
        ]
        largest = max(np.max(x) * n for x, n in zip(limits, self.sizes, strict=True))
        variance, weight = self._quadrature(largest)
        log_none = 0.0
        for limit, size, count in zip(limits, self.sizes, self.counts, strict=True):
            scaled = np.multiply.outer(variance, limit)
            tail = f_sf(scaled, size, np.inf, self._noncentrality(size))
            with np.errstate(divide="ignore"):
                log_none += count * np.log1p(-tail)
        return np.where(is_sure, level, np.minimum(weight @ -np.expm1(log_none), 1))[()]

    def isf(self, alpha: float, df_num: int) -> Any:
        """Return the statistic that is exceeded with probability `alpha`."""
        solve = _independent_isf if np.ndim(self.counts[0]) else _remembered_isf
        return solve(self, alpha, df_num)

    def _equivalent(self, statistic: Any, level: Any, df_num: int, size: int) -> Any:
        """Return the F ratio on `size` numerator df with the same p-value, `level`."""
        return statistic if size == df_num else f_isf(level, size, self.df_denom)

    def _noncentrality(self, size: int) -> int | None:
        """Return the non-centrality of a ratio on `size` df, or None if central."""
        return size if self.noncentral else None

    def _quadrature(self, limit: float) -> tuple[Floats, Floats]:
        """Return nodes and weights for an average over the denominator.

        The trapezoidal rule in the logarithm of the variance converges exponentially.
        A large `limit` on a numerator is exceeded mostly when the variance is small,
        so the nodes extend down to there, and small p-values keep their digits.
        """
        if self.df_denom == np.inf:
            return np.ones(1), np.ones(1)
        shape = self.df_denom / 2
        reach = _LOG_NEGLIGIBLE / shape
        low = -np.log1p(limit / self.df_denom) - reach - np.sqrt(2 * reach)
        high = np.log1p(reach + np.sqrt(2 * reach))
        steepness = 1 + np.log(np.max(sum(self.counts)))
        step = 0.3 / np.sqrt(shape + steepness**2 + steepness * max(self.sizes))
        log_variance = np.arange(low, high + step, step)
        weight = np.exp(shape * (log_variance - np.expm1(log_variance)))
        return np.exp(log_variance), weight / weight.sum()


def _independent_isf(distribution: IndependentMaxF, alpha: float, df_num: int) -> Any:
    """Invert `IndependentMaxF.sf` by the secant method, starting from Šidák's level.

    In terms of ``log(-log(1 - p))`` the overall level is almost linear in that one.
    """

    def statistic(position: Any) -> Any:
        level = np.minimum(-np.expm1(-np.exp(position)), _BELOW_ONE)
        return f_isf(level, df_num, distribution.df_denom)

    def excess(position: Any) -> Any:
        tail = np.clip(distribution.sf(statistic(position), df_num), 1e-320, _BELOW_ONE)
        return np.log(np.log1p(-tail) / np.log1p(-alpha))

    position = np.log(-np.log1p(-alpha) / sum(distribution.counts))
    error, slope = excess(position), 1.0
    for _ in range(_MAX_SECANTS):
        step = np.where(np.abs(error) > 1e-13, np.clip(-error / slope, -3, 3), 0.0)
        position = position + step
        if np.abs(step).max() < 1e-9:
            break
        previous, error = error, excess(position)
        slope = np.clip((error - previous) / np.where(step, step, 1.0), 0.02, 50)
    return statistic(position)


_remembered_isf = lru_cache(maxsize=4096)(_independent_isf)


@dataclass(frozen=True)
class BonferroniMaxF:
    """An upper bound for the tail that holds however the ratios depend on each other.

    Parameters
    ----------
    count : int
        Number of ratios.
    df_denom : float
        Denominator degrees of freedom of the ratio that is quoted.
    """

    count: int
    df_denom: float

    def sf(self, statistic: float, df_num: int) -> float:
        """Bound the probability of exceeding `statistic`."""
        return min(float(self.count * f_sf(statistic, df_num, self.df_denom)), 1.0)

    def isf(self, alpha: float, df_num: int) -> float:
        """Return a statistic that is exceeded with probability at most `alpha`."""
        return float(f_isf(alpha / self.count, df_num, self.df_denom))
