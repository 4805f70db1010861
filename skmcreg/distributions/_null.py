"""The interface of a null distribution, and those that have a closed form."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ._f import f_isf, f_sf, scheffe_constant

# A p-value this many standard errors from alpha is on the wrong side once in 30,000.
DECISIVE_SES = 4.0
# A p-value that is closer is simulated until its error is this share of alpha. The
# error rate is then right to about as much, whichever way the decision goes.
DECIDING_ERROR = 0.005


class SimulatedValue(NamedTuple):
    """A value and its standard error, which is zero if it wasn't simulated.

    Both may be vectors.
    """

    value: Any
    se: Any

    def larger(self, other: "SimulatedValue") -> "SimulatedValue":
        """Return the larger of each two values, with its standard error."""
        return self._where(self.value > other.value, other)

    def smaller(self, other: "SimulatedValue") -> "SimulatedValue":
        """Return the smaller of each two values, with its standard error."""
        return self._where(self.value < other.value, other)

    def _where(self, is_own: Any, other: "SimulatedValue") -> "SimulatedValue":
        """Take these values and errors where `is_own`, and the other's elsewhere."""
        value = np.where(is_own, self.value, other.value)
        se = np.where(is_own, self.se, other.se)
        return SimulatedValue(value[()], se[()])


class NullDistribution(Protocol):
    """The distribution of a family's largest statistic, when nothing has an effect.

    `sf` and `isf` invert each other. So a statistic passes its critical value exactly
    when its p-value is below `alpha`, whether or not they were simulated.
    """

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the adjusted p-value of each statistic."""

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value: one for the family, or one for each member."""

    def step_down(self, statistics: Any) -> SimulatedValue:
        """Return the p-value of each member as the largest of those no stronger.

        They hold together as those of `sf` do, and are never larger. So `sf` serves
        for a distribution that doesn't know its members.
        """
        return self.sf(statistics)


@dataclass(frozen=True, eq=False)
class StudentT(NullDistribution):
    """Each t ratio on its own, with no adjustment. `df` may be a vector."""

    df: Any
    two_sided: bool = True

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the p-value of each ratio."""
        with np.errstate(over="ignore"):
            tails = f_sf(np.square(statistics), 1, self.df)
        if not self.two_sided:
            tails = np.where(statistics < 0, 1 - tails / 2, tails / 2)
        return SimulatedValue(tails, 0 * tails)

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value, for each of `df`."""
        both_tails = alpha if self.two_sided else 2 * min(alpha, 1 - alpha)
        sign = 1 if both_tails >= alpha else -1
        return SimulatedValue(sign * scheffe_constant(both_tails, 1, self.df), 0.0)

    def bound_for_largest(self, levels: Any, count: Any) -> Any:
        """Bound the chance that any of `count` correlated ratios has p below `levels`.

        Šidák's inequality holds for two-sided ratios, and Bonferroni's for any.
        """
        if not self.two_sided:
            return np.minimum(count * levels, 1.0)
        log_none = count * np.log1p(-np.minimum(levels, 1 - 1e-16))
        return np.maximum(-np.expm1(log_none), levels)

    def level_for_largest(self, alpha: float, count: int) -> float:
        """Return the level at which `bound_for_largest` is `alpha`."""
        return -np.expm1(np.log1p(-alpha) / count) if self.two_sided else alpha / count


@dataclass(frozen=True, eq=False)
class Bonferroni(NullDistribution):
    """A bound for the largest of `count` t ratios, however they depend."""

    pointwise: StudentT
    count: int

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return each ratio's own p-value, times the number of ratios."""
        levels = self.pointwise.sf(statistics).value
        return SimulatedValue(np.minimum(self.count * levels, 1.0), 0 * levels)

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value of one ratio, at its share of `alpha`."""
        return self.pointwise.isf(alpha / self.count)


@dataclass(frozen=True, eq=False)
class Scheffe(NullDistribution):
    """The largest t ratio over all the combinations of `rank` estimates.

    Its square times ``factor / rank`` is an F ratio on `df`. With robust errors that is
    approximate, so no limit is allowed to be narrower than the `pointwise` one.
    """

    pointwise: StudentT
    rank: int
    factor: float
    df: float

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the adjusted p-value of each ratio."""
        with np.errstate(over="ignore"):
            ratios = np.maximum(statistics, 0) ** 2 * self.factor / self.rank
        tails = f_sf(ratios, self.rank, self.df)
        tails = np.maximum(tails, self.pointwise.sf(statistics).value)
        return SimulatedValue(tails, 0 * tails)

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value."""
        value = scheffe_constant(alpha, self.rank, self.df) / self.factor**0.5
        value = np.maximum(value, self.pointwise.isf(alpha).value)
        return SimulatedValue(value if np.ndim(value) else float(value), 0.0)


@dataclass(frozen=True, eq=False)
class SeparateDF(NullDistribution):
    """A family in which each member has degrees of freedom of its own.

    Each statistic is replaced by the one on infinite degrees of freedom that is as
    significant on its own, and that is referred to `normal`.

    Attributes
    ----------
    normal : NullDistribution
        Of the largest statistic, if the variances were known.
    df : ndarray of shape (n_members,)
    dimension : float
        One for t ratios. For the largest ratio over a region, its effective dimension.
    """

    normal: NullDistribution
    df: Any
    dimension: float = 1

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the adjusted p-value of each member's statistic."""
        return self.normal.sf(self._convert(statistics, self.df, np.inf))

    def step_down(self, statistics: Any) -> SimulatedValue:
        """Return the step-down p-value of each member's statistic."""
        return self.normal.step_down(self._convert(statistics, self.df, np.inf))

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value of each member."""
        value, se = self.normal.isf(alpha)
        low, high = (self._convert(x, np.inf, self.df) for x in (value, value + se))
        return SimulatedValue(low, high - low)

    def _convert(self, statistics: Any, df: Any, other_df: Any) -> Any:
        """Return the statistics on `other_df` that are as significant as on `df`."""
        size = self.dimension
        with np.errstate(over="ignore"):
            levels = np.maximum(f_sf(np.square(statistics) / size, size, df), 1e-300)
        return np.sign(statistics) * np.sqrt(size * f_isf(levels, size, other_df))


@dataclass(frozen=True, eq=False)
class Narrower(NullDistribution):
    """The better of two conservative distributions: that with the narrower limits."""

    first: NullDistribution
    second: NullDistribution

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the smaller p-value of each statistic."""
        return self.first.sf(statistics).smaller(self.second.sf(statistics))

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the smaller critical value."""
        return self.first.isf(alpha).smaller(self.second.isf(alpha))
