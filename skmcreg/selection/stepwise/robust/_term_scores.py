"""Robust score statistics of terms, and the largest of them under random signs.

A term's columns are made orthonormal, and its *scores* are their products with the
residuals: one sum over all the units for each column. Under random signs a score has
mean zero, and its variance is the sum of the squares of the units' parts. The statistic
is the term's sum of squared scores, over the sum of their variances.
"""

from typing import NamedTuple

import numpy as np

from ...._factor import squared_lengths
from ...._typing import Floats, Ints
from ....distributions import common_scale

_NO_VARIANCE = 1e-24  # As a share of the total sum of squares, this is rounding.


class TermScores(NamedTuple):
    """The robust score statistics of some terms.

    Attributes
    ----------
    ratios : ndarray of shape (n_terms,)
        Each is about a chi-square over its `df`.
    df : ndarray of shape (n_terms,)
        One for a single column.
    variances : ndarray of shape (n_terms,)
        The denominators. Infinite for a term with no variance, whose ratio is zero.
    sizes : ndarray of shape (n_terms,)
        The number of columns in each term.
    """

    ratios: Floats
    df: Floats
    variances: Floats
    sizes: Ints

    @classmethod
    def of(cls, observed: Floats, parts: Floats, sizes: Ints) -> "TermScores":
        """Return the statistics, from the `observed` scores and each unit's `parts`."""
        starts = np.cumsum(sizes) - sizes
        variances = np.add.reduceat(squared_lengths(parts.T), starts)
        has_variance = variances > _NO_VARIANCE
        df = np.ones(len(sizes))
        for term in np.flatnonzero((sizes > 1) & has_variance):
            own = parts[:, starts[term] : starts[term] + sizes[term]]
            # Either product has the same sum of squares, so take the smaller matrix.
            covariance = own.T @ own if len(own) > sizes[term] else own @ own.T
            # Satterthwaite (1946): match the first two moments of a chi-square.
            df[term] = variances[term] ** 2 / np.vdot(covariance, covariance)
        variances[~has_variance] = np.inf
        ratios = np.add.reduceat(observed**2, starts) / variances
        return cls(ratios, df, variances, sizes)

    def largest(self, scores: Floats, variances: Floats | None, df: float) -> Floats:
        """Return the most significant ratio of each draw, on the scale of some `df`.

        `scores` has a row for each draw. So has `variances`, if the draws have their
        own.
        """
        denominators = self.variances
        if variances is not None:
            has_variance = self.variances < np.inf
            denominators = np.where(has_variance, self._by_term(variances), np.inf)
        ratios = self._by_term(np.square(scores))
        ratios /= denominators

        # Single columns share a scale, so only the largest of them needs converting.
        is_wide = self.sizes > 1
        converted = common_scale(ratios[:, is_wide], self.df[is_wide], df)
        largest_wide = converted.max(axis=1, initial=0)
        ratios[:, is_wide] = 0.0
        largest_single = common_scale(ratios.max(axis=1), 1.0, df)
        return np.maximum(largest_single, largest_wide)

    def tail_bound(self, ratio: float, df: float) -> float:
        """Bound the chance that some term is as significant as a ratio on some `df`.

        Random signs give a sum of squares no heavier a tail than normal numbers would,
        in the sense of Laurent and Massart's (2000) inequality: a ratio passes
        ``1 + 2 * sqrt(x / df) + 2 * x / sqrt(df)`` with probability ``exp(-x)`` at
        most.
        """
        ratios = common_scale(ratio, df, self.df)
        excess = np.maximum(ratios - 1, 0.0) * np.sqrt(self.df)
        x = (np.sqrt(1 + 2 * excess) - 1) ** 2 / 4  # The root of that quadratic.
        return float(np.exp(-x).sum())  # Bonferroni's bound, over the terms.

    def _by_term(self, values: Floats) -> Floats:
        """Add up each term's columns."""
        if len(self.sizes) == values.shape[1]:
            return values
        return np.add.reduceat(values, np.cumsum(self.sizes) - self.sizes, axis=1)
