"""One F ratio for each term, from the weakest of the tests that it must pass.

The score statistic is too large when a rare flag happens to hold a few events, and the
likelihood ratio when it holds none, or when there are many columns for the events. So
the evidence for a term is the smaller of the two. Wald's statistic isn't used, since it
goes to zero under separation.

A robust fit adds the sandwich score test, which fails for a flag with no events, where
the other two are strict. With clusters, those two are first divided by the share of the
rows' variance that the clusters leave, if it is below one. They then find what a paired
design shows, and still hold back a flag with no events.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ...distributions import common_scale, f_log_sf, f_sf, f_to_chi_square
from ._scores import ScoreTests
from .fitting._fit import PERFECT_FIT
from .fitting._passes import Passes

_LARGEST_SHARE = 1 - 1e-15  # Of a sum of squares. It keeps a perfect fit's F finite.


@dataclass(frozen=True, eq=False)
class Evidence:
    """Turns the statistics at one fit into F ratios. Terms are given by position.

    Attributes
    ----------
    scores : ScoreTests
    dispersion : float
        What a statistic is divided by. It is from the model without the terms.
    df_resid : float
        Of the dispersion: infinite for classes.
    n_units : int or None
        The rows or clusters of a robust fit.
    """

    scores: ScoreTests
    dispersion: float
    df_resid: float
    n_units: int | None

    @classmethod
    def of(cls, passes: Passes, scores: ScoreTests, is_robust: bool) -> "Evidence":
        """Estimate the dispersion."""
        n, labels = passes.n_observations, passes.reader.cluster_labels
        dispersion, df_resid = scores.design_effect, np.inf
        if scores.fit.is_separated:  # Like a perfect fit, it leaves nothing to test.
            dispersion = np.inf
        elif passes.family.has_dispersion:
            df_resid = n - scores.rank
            is_perfect = scores.pearson <= n * PERFECT_FIT or df_resid < 1
            dispersion = np.inf if is_perfect else scores.pearson / df_resid
        n_units = n if labels is None else len(labels)
        return cls(scores, dispersion, df_resid, n_units if is_robust else None)

    @property
    def df(self) -> Ints:
        """The number of coefficients that each term would add."""
        return self.scores.statistics.df

    @property
    def testable(self) -> Ints:
        """The positions of the terms that add something, and leave some df."""
        has_room = (self.df < self.df_resid) & (self.dispersion < np.inf)
        return np.flatnonzero((self.df > 0) & has_room)

    @property
    def has_own_denominators(self) -> bool:
        """Whether each ratio divides by what its own term leaves of the residuals."""
        return self.n_units is None and self.df_resid < np.inf

    def df_denom(self, which: Any) -> Any:
        """Return the second degrees of freedom of some terms' ratios."""
        return self.df_resid - self.df[which] if self.has_own_denominators else np.inf

    def ratios(self, which: Ints, likelihood_ratios: Any = np.inf) -> Floats:
        """Return some terms' F ratios. Without `likelihood_ratios`, upper bounds."""
        df, scores, row_variances, robust_variances, robust_df, largest_shares = (
            field[which] for field in self.scores.statistics
        )
        chi_squares = np.minimum(scores, likelihood_ratios) / self.dispersion
        if self.n_units is None:
            return _as_ratios(chi_squares, df, self.df_resid)

        has_variance = robust_variances > 1e-12 * row_variances.clip(min=1e-200)
        variances = np.where(has_variance, robust_variances, np.inf)
        # Without clusters the two variances are equal, and this changes nothing.
        chi_squares *= np.maximum(row_variances / variances, 1.0)
        classical = _as_chi_squares(chi_squares, df, self.df_resid)
        robust = _robust_ratios(
            scores / variances, df, robust_df, largest_shares, self.n_units
        )
        return np.minimum(classical / df, robust)

    def pvalues(self, which: Ints, ratios: Floats) -> Floats:
        """Return the p-value of each of some terms alone."""
        return f_sf(ratios, self.df[which], self.df_denom(which))

    def strengths(self, which: Ints, ratios: Floats) -> Floats:
        """Return numbers that rise as the p-values of some terms fall."""
        return -f_log_sf(ratios, self.df[which], self.df_denom(which))


def _robust_ratios(
    normalized: Floats,
    df: Any,
    robust_df: Floats,
    largest_shares: Floats,
    n_units: int,
) -> Floats:
    """Return F ratios on (df, inf), for scores over the trace of their own sandwich.

    Such a statistic has a mean of one, and can't pass the number of units times the
    sandwich's largest share. It is referred to the beta distribution on that range with
    its variance. For one column that is the t test of the units' scores.
    """
    n_free = max(n_units - 1, 1)  # The fitted intercept takes one.
    bounds = np.maximum(n_free * largest_shares, 1.1)
    # Few units make the df of a wide term seem few, so its own df limit the variance.
    variances = np.maximum(2 / robust_df - 2 / n_free, 2 / df * (1 - 1 / n_free))
    variances = variances.clip(1e-3) * n_free / (n_free + 2)
    df_total = 2 * np.maximum((bounds - 1) / variances - 1, 1.0)
    df_term = df_total / bounds
    shares = np.minimum(normalized * n_free / n_units / bounds, _LARGEST_SHARE)
    ratios = shares / (1 - shares) * (df_total - df_term) / df_term
    chi_squares = f_to_chi_square(ratios, df_term, df_total - df_term)
    return common_scale(chi_squares / df_term, df_term, df)


def _as_ratios(chi_squares: Floats, df: Any, df_total: float) -> Floats:
    """Return F ratios for sums of squares over a mean square that includes them.

    Each over `df_total` is the share that its term explains, which has the beta
    distribution. So for least squares the result is the usual F.
    """
    if df_total == np.inf:
        return chi_squares / df
    shares = np.minimum(chi_squares / max(df_total, 1), _LARGEST_SHARE)
    return shares / (1 - shares) * np.maximum(df_total - df, 0) / df


def _as_chi_squares(chi_squares: Floats, df: Any, df_total: float) -> Floats:
    """Make the statistics of `_as_ratios` chi-squares, in small samples too."""
    if df_total == np.inf:
        return chi_squares
    ratios = _as_ratios(chi_squares, df, df_total)
    return f_to_chi_square(ratios, df, np.maximum(df_total - df, 0.5))
