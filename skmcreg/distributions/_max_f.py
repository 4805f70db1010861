"""The most significant of several F ratios, without regard to their correlations.

Ratios with different numerator degrees of freedom are compared by p-value. So a
statistic is always quoted with the `df_num` of its own ratio, and "exceeding" it
means that some ratio has a smaller p-value.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize

from .._typing import Floats
from ._f import f_isf, f_sf

_LOG_NEGLIGIBLE = 36.0  # exp(-36) is below the precision of a double.


@dataclass(frozen=True)
class IndependentMaxF:
    """Ratios with independent numerators and one denominator (Payne, 5.6).

    In the central case this bounds the tail for correlated numerators from above:
    by Šidák's inequality, and for groups by the Gaussian correlation inequality.

    Parameters
    ----------
    sizes, counts : tuple of int
        The distinct numerator degrees of freedom, and how many ratios have each.
    df_denom : float
        Infinite for a known variance.
    noncentral : bool, default=False
        Whether each numerator has a non-centrality of one per degree of freedom.
    """

    sizes: tuple[int, ...]
    counts: tuple[int, ...]
    df_denom: float
    noncentral: bool = False

    def sf(self, statistic: float, df_num: int) -> float:
        """Return the probability of exceeding `statistic`."""
        level = f_sf(statistic, df_num, self.df_denom)
        if level in (0, 1):
            return float(level)
        limits = [
            statistic if size == df_num else f_isf(level, size, self.df_denom)
            for size in self.sizes
        ]
        variance, weight = self._quadrature(max(np.multiply(limits, self.sizes)))
        log_none = np.zeros_like(variance)
        for limit, size, count in zip(limits, self.sizes, self.counts, strict=True):
            tail = f_sf(limit * variance, size, np.inf, self._noncentrality(size))
            with np.errstate(divide="ignore"):
                log_none += count * np.log1p(-tail)
        return min(float(weight @ -np.expm1(log_none)), 1.0)

    def isf(self, alpha: float, df_num: int) -> float:
        """Return the statistic that is exceeded with probability `alpha`."""
        return _independent_isf(self, alpha, df_num)

    def _noncentrality(self, size: int) -> int | None:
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
        steepness = 1 + np.log(sum(self.counts))
        step = 0.3 / np.sqrt(shape + steepness**2 + steepness * max(self.sizes))
        log_variance = np.arange(low, high + step, step)
        weight = np.exp(shape * (log_variance - np.expm1(log_variance)))
        return np.exp(log_variance), weight / weight.sum()


@lru_cache(maxsize=4096)
def _independent_isf(law: IndependentMaxF, alpha: float, df_num: int) -> float:
    def excess(log_statistic: float) -> float:
        return np.log(law.sf(np.exp(log_statistic), df_num) / alpha)

    # The root is above that of one ratio, and at most Bonferroni's if central.
    tails = np.array([alpha, alpha / sum(law.counts)])
    noncentrality = law._noncentrality(df_num)
    low, high = np.log(f_isf(tails, df_num, law.df_denom, noncentrality))
    if sum(law.counts) == 1:
        return float(np.exp(low))
    while excess(high) > 0:
        low, high = high, high + 0.25
    return float(np.exp(optimize.brentq(excess, low, high, xtol=1e-12)))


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
