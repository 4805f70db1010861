"""Forecasts with the distribution of their errors, for limits and for paths."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.signal import fftconvolve

from ..._factor import row_lengths
from ..._typing import Bools, Floats
from ._intermittent import count_quantiles, sale_unit
from ._model import ForecastModel

# Of a slow seller's average. It adds at most a day and a half's sales to four weeks'.
_LEAST_RATE = 0.05


@dataclass(frozen=True, eq=False)
class Forecast:
    """Forecasts, and a root of the covariance of their errors in parts.

    Attributes
    ----------
    values : ndarray of shape (h,)
        On the scale of the model, which may be that of the logarithm.
    responses : ndarray of shape (n_missing + h,)
        Of the adjusted series to one shock, after 0, 1, 2, ... steps. Shocks begin with
        any missing values at the end of the series.
    root : ndarray of shape (h, k)
        The errors of the estimates, in the adjusted series.
    own_se : ndarray of shape (h,)
        Those that belong to one step alone. Infinite where nothing is known.
    factors : ndarray of shape (h,)
        By which the seasonal pattern multiplies them all.
    is_closed : ndarray of shape (h,)
        Marks the steps on which y is zero, whatever the rest says.
    """

    values: Floats
    responses: Floats
    root: Floats
    own_se: Floats
    factors: Floats
    is_closed: Bools

    @property
    def se(self) -> Floats:
        """The standard error at each step."""
        shocks = np.hypot.accumulate(np.abs(self.responses))[-len(self.values) :]
        estimates = np.hypot(row_lengths(self.root), self.own_se)
        return self.factors * np.hypot(shocks, estimates)

    def joint_root(self) -> Floats:
        """Return a root of the covariance of the steps that have finite limits."""
        steps = np.arange(len(self.responses))
        ages = np.subtract.outer(steps[-len(self.values) :], steps)
        own = np.diag(self.own_se)[:, self.own_se > 0]
        errors = np.hstack([self.responses[ages] * (ages >= 0), self.root, own])
        return errors[np.isfinite(self.own_se) & ~self.is_closed]

    def paths(self, count: int, df: float, rng: np.random.Generator) -> Floats:
        """Draw paths from a multivariate t distribution. NaN where nothing is known."""
        h, n = len(self.values), len(self.responses)
        own = np.where(self.own_se < np.inf, self.own_se, np.nan)
        shocks = rng.standard_normal((count, n))
        errors = fftconvolve(shocks, [self.responses], axes=1)[:, n - h : n]
        errors += rng.standard_normal((count, self.root.shape[1])) @ self.root.T
        errors += rng.standard_normal((count, h)) * own
        errors /= np.sqrt(rng.chisquare(df, (count, 1)) / df)
        return (self.values + self.factors * errors).T

    def as_given(self, model: ForecastModel, values: Floats) -> Floats:
        """Take limits or paths, a column for each, to the scale of y."""
        if model.spec.is_intermittent:
            values = self._as_counts(model, values)
        return np.where(self.is_closed[:, np.newaxis], 0.0, model.as_given(values))

    def _as_counts(self, model: ForecastModel, values: Floats) -> Floats:
        """Map quantiles of the t distribution to those of a negative binomial.

        That keeps each step's mean, and the order of the paths. The variance is in
        proportion to the mean, as that of sales is, so `se` holds at the average level.
        """
        y, is_finite = model.series[:, 0], np.isfinite(values)
        means, factors = self.values[:, np.newaxis], self.factors[:, np.newaxis]
        se = np.nan_to_num(self.se[:, np.newaxis], posinf=1.0)
        ratios = np.where(is_finite, values - means, 0.0) / se
        chances = special.stdtr(model.recent_df, ratios)

        # A linear model may reach zero, but no sale is impossible. An estimate of zero
        # stands for the mean of its error's positive part.
        estimate_se = factors * row_lengths(self.root)[:, np.newaxis]
        least = np.maximum(
            estimate_se / np.sqrt(2 * np.pi), _LEAST_RATE * np.nanmean(y)
        )
        unit = sale_unit(y)
        dispersions = (se / factors) ** 2 / np.nanmean(y) / unit
        counts = count_quantiles(chances, np.maximum(means, least) / unit, dispersions)
        return np.where(is_finite, unit * counts, values)
