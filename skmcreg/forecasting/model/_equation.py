"""The form of a forecasting model, and the least-squares fit of its autoregression."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._estimator import stored_as
from ..._factor import build_factor
from ..._inference import ClassicalErrors, Estimates, LinearFit
from ..._typing import Floats, Ints
from ._closures import Closures
from ._lag_table import LagTable, LagTerms
from ._outliers import mean_change

DAMPED_GROWTH = 0.9
_EXPLOSIVE = 1 + 1e-7


@stored_as("specification")
@dataclass(frozen=True)
class Specification:
    """Everything about a model that is decided, and not estimated.

    Attributes
    ----------
    season_length : int
    seasonal : {"none", "additive", "multiplicative"}
    trend : {"none", "constant", "shrunken"}
    damps : bool
        Whether an explosive fit is made to die away.
    lengths : tuple of float or None
        Of the seasons that are taken out, of X too. None means `season_length`, of y.
    log : bool
    floor : float or None
    adapts : bool
        Whether the intervals follow the recent variance.
    events : tuple of int
        The columns of ``[y X]`` that are events.
    tried : tuple of float
        The lengths of the seasons that the series may have.
    is_legacy : bool
        Whether it was stored before format 3, and so is estimated as it was then.
    closures : Closures
        The steps that are forecast as zero.
    events_multiply : bool
        Whether the effects of the events are shares of the level.
    is_intermittent : bool
        Whether y is a slow seller, with a smoothed level and skewed limits.
    """

    season_length: int
    seasonal: str
    differences: int
    trend: str
    terms: LagTerms
    damps: bool
    lengths: tuple[float, ...] | None = None
    log: bool = False
    floor: float | None = None
    adapts: bool = False
    events: tuple[int, ...] = ()
    tried: tuple[float, ...] = ()
    is_legacy: bool = True
    closures: Closures = field(default_factory=Closures)
    events_multiply: bool = False
    is_intermittent: bool = False

    @property
    def sets_aside(self) -> bool:
        """Whether outliers are taken as missing."""
        return self.adapts and not self.is_intermittent

    @property
    def sources(self) -> Ints:
        """The column of ``[y X]`` that each term is a lag of."""
        return np.array([column for column, _ in self.terms], dtype=np.intp)

    @property
    def lags(self) -> Ints:
        """The lag of each term."""
        return np.array([lag for _, lag in self.terms], dtype=np.intp)


@stored_as("forecast equation")
@dataclass(frozen=True, eq=False)
class Equation:
    """The estimated autoregression of the adjusted series.

    Attributes
    ----------
    fit : LinearFit
        Least squares, before any damping or shrinkage.
    coef : ndarray of shape (n_terms,)
    shrinkage : float
        The share of the average drift that is kept.
    growth : float
        The factor by which a shock grows at each step, before any damping.
    df, sigma : float
        The degrees of freedom and the standard deviation of the shocks.
    """

    fit: LinearFit
    coef: Floats
    intercept: float
    shrinkage: float
    growth: float
    df: float
    sigma: float

    @classmethod
    def of(cls, adjusted: Floats, spec: Specification, df_spent: float) -> "Equation":
        """Fit every row that has the lags. The seasons took `df_spent` already."""
        changes = np.diff(adjusted, spec.differences, axis=0)
        table = LagTable.complete(changes, spec.terms)
        factor = build_factor(table, table.response)
        fit = LinearFit.of(factor, table.shape[0], spec.trend != "none")
        coef, intercept, shrinkage = fit.coef.copy(), fit.intercept, 1.0

        # Shrunken patterns take fewer degrees of freedom than they have effects.
        df = max(fit.df_resid - df_spent, fit.df_resid / 2)
        sigma = fit.sigma * np.sqrt(fit.df_resid / df) if df else 0.0
        if sigma <= 1e-14 * np.nanmax(np.abs(adjusted[:, 0])):
            sigma = 0.0

        sources, lags = table.columns, table.lags
        rate = growth(lags[sources == 0], coef[sources == 0])
        if is_damped := spec.damps and rate > _EXPLOSIVE:
            coef[sources == 0] *= (DAMPED_GROWTH / rate) ** lags[sources == 0]
        if spec.trend == "shrunken" or (is_damped and spec.trend == "constant"):
            changes = changes[~np.isnan(changes).any(axis=1)]
            means = changes.mean(axis=0)
            if not spec.is_legacy:
                means[0] = mean_change(changes[:, 0])
            intercept = float(means[0] - coef @ means[sources])
            if sources.any() and not spec.is_legacy:
                # Large coefficients cancel only over the rows they were fitted to.
                intercept = mean_change(table.response - table.product(coef))
        if spec.trend == "shrunken" and sigma:
            square = len(changes) * (intercept / sigma) ** 2
            shrinkage = square / (1 + square)
        return cls(fit, coef, intercept * shrinkage, shrinkage, rate, df, sigma)

    @property
    def is_explosive(self) -> bool:
        """Whether least squares gave shocks that grow without limit."""
        return self.growth > _EXPLOSIVE

    @property
    def errors(self) -> ClassicalErrors:
        """The error model of the shocks, on the df that the seasons leave."""
        return ClassicalErrors(self.sigma, self.df)

    def estimate(self, functions: Floats) -> Estimates:
        """Estimate functions of the coefficients, with the variance of the shocks."""
        return replace(self.fit.estimate(functions), error_model=self.errors)


def lag_polynomial(lags: Ints, coef: Floats, differences: int = 0) -> Floats:
    """Return the autoregressive polynomial, with its differences, lag zero first."""
    polynomial = np.eye(1, lags.max(initial=0) + 1)[0]
    polynomial[lags] = -coef
    for _ in range(differences):
        polynomial = np.diff(polynomial, prepend=0.0, append=0.0)
    return polynomial


def growth(lags: Ints, coef: Floats) -> float:
    """Return the spectral radius of an autoregression. Above one, it is explosive."""
    return float(np.abs(np.roots(lag_polynomial(lags, coef))).max(initial=0.0))
