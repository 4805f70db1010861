"""An autoregression as specified: its coefficients, forecasts and errors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from .._estimator import stored_as
from .._factor import build_factor, unit_columns
from .._inference import ClassicalErrors, Estimates, LinearFit
from .._typing import Floats, Ints
from ._seasonal import adjust
from ._stationarity import growth, lag_polynomial

DAMPED_GROWTH = 0.9
_EXPLOSIVE = 1 + 1e-7


@stored_as("specification")
@dataclass(frozen=True)
class Specification:
    """Everything about a model that is decided, and not estimated.

    Attributes
    ----------
    seasonal : {"none", "additive", "multiplicative"}
    trend : {"none", "constant", "shrunken"}
    terms : tuple of (int, int)
        A series and a lag of it. Series 0 is y, and the columns of X follow.
    damps : bool
        Whether an explosive fit is made to die away.
    """

    season_length: int
    seasonal: str
    differences: int
    trend: str
    terms: tuple[tuple[int, int], ...]
    damps: bool


def lag_table(series: Floats, terms: tuple[tuple[int, int], ...], first: int) -> Floats:
    """Return a column for each term, for the rows from `first` on."""
    columns, lags = np.array(terms, dtype=np.intp).reshape(-1, 2).T
    return series[np.arange(first, len(series))[:, np.newaxis] - lags, columns]


@dataclass(frozen=True, eq=False)
class Forecast:
    """Future values, and their errors as combinations of independent standard ones.

    Attributes
    ----------
    values : ndarray of shape (h,)
    responses : ndarray of shape (h,)
        Of the adjusted series to one shock, after 0, 1, 2, ... steps.
    errors : ndarray of shape (h, k)
        Those that come from the estimates, in the adjusted series.
    factors : ndarray of shape (h,)
        By which the seasonal pattern multiplies them all.
    """

    values: Floats
    responses: Floats
    errors: Floats
    factors: Floats

    @property
    def se(self) -> Floats:
        """The standard error at each step."""
        shocks = np.hypot.accumulate(np.abs(self.responses))
        return self.factors * np.hypot(shocks, unit_columns(self.errors.T)[1])

    def all_errors(self) -> Floats:
        """Return the errors with a column for each future shock too."""
        ages = np.subtract.outer(*[np.arange(len(self.values))] * 2)
        return np.hstack([np.tril(self.responses[ages]), self.errors])


@stored_as("forecast model")
@dataclass(eq=False)
class ForecastModel:
    """Least squares on every row that has the lags of a specification.

    Parameters
    ----------
    series : ndarray of shape (n, 1 + n_columns)
        y, then the columns of X.

    Attributes
    ----------
    pattern : SeasonalPattern
    fit : LinearFit
    coef : ndarray of shape (n_terms,)
    intercept : float
    shrinkage : float
        The share of the average drift that is kept.
    growth : float
        Of the fit, before any damping.
    df : float
    sigma : float
    """

    series: Floats
    spec: Specification

    def __post_init__(self) -> None:
        series, spec = self.series, self.spec
        self._adjusted, self.pattern = adjust(
            series[:, 0], spec.season_length, spec.seasonal
        )
        changes = np.diff(
            np.c_[self._adjusted, series[:, 1:]], spec.differences, axis=0
        )
        self._sources, self._lags = np.array(spec.terms, dtype=np.intp).reshape(-1, 2).T
        first, own = self._lags.max(initial=0), self._sources == 0
        rows = lag_table(changes, spec.terms, first)
        self.fit = LinearFit(
            build_factor(rows, changes[first:, 0]), len(rows), spec.trend != "none"
        )
        self.coef, self.intercept = self.fit.coef.copy(), self.fit.intercept
        self.shrinkage = 1.0

        # The pattern took degrees of freedom too, though fewer than it has effects.
        df = self.fit.df_resid
        self.df = max(df - (len(self.pattern.effects) - 1), df / 2)
        self.sigma = self.fit.sigma * np.sqrt(df / self.df) if df else 0.0
        if self.sigma <= 1e-14 * np.abs(series[:, 0]).max():
            self.sigma = 0.0

        self.growth = growth(self._lags[own], self.coef[own])
        if self.is_damped:
            self.coef[own] *= (DAMPED_GROWTH / self.growth) ** self._lags[own]
        if spec.trend == "shrunken" or (self.is_damped and spec.trend == "constant"):
            means = changes.mean(axis=0)
            self.intercept = float(means[0] - self.coef @ means[self._sources])
        if spec.trend == "shrunken" and self.sigma:
            square = len(changes) * (self.intercept / self.sigma) ** 2
            self.shrinkage = square / (1 + square)
            self.intercept *= self.shrinkage

    @property
    def is_explosive(self) -> bool:
        """Whether least squares gave shocks that grow without limit."""
        return self.growth > _EXPLOSIVE

    @property
    def is_damped(self) -> bool:
        """Whether its coefficients were reduced for that reason."""
        return self.is_explosive and self.spec.damps

    def estimate(self, functions: Floats) -> Estimates:
        """Estimate functions of the coefficients, with the shocks' own error."""
        errors = ClassicalErrors(self.sigma, self.df)
        return replace(self.fit.estimate(functions), error_model=errors)

    def rows_needed(self, h: int) -> Ints:
        """Return how many future values a forecast needs of each column of X."""
        needed = np.zeros(self.series.shape[1], dtype=np.intp)
        np.maximum.at(needed, self._sources, h - self._lags)
        return needed[1:]

    def predict(self, future: Floats) -> Floats:
        """Forecast a step for each future row of X."""
        n = len(self.series)
        factors, additions = self.pattern.parts(n, n + len(future))
        return self._path(future) * factors + additions

    def forecast(self, future: Floats) -> Forecast:
        """Forecast, and carry the errors of the estimates forward to first order."""
        n, h, start = len(self.series), len(future), self._start
        polynomial, recent = self._polynomial, self._adjusted[start:]
        path = self._path(future)
        inputs = np.c_[np.ones(h), self._terms(path, future)]
        gradients = lfilter([1.0], polynomial, inputs, axis=0)
        errors = [self.estimate(gradients).root]

        if (length := len(self.pattern.effects)) > 1:
            # An effect's error is in the adjusted past, and returns in the future.
            sizes = np.append(recent, path) if self.pattern.multiplicative else 1.0
            shifts = np.eye(length)[np.arange(start, n + h) % length] - 1 / length
            shifts = (shifts.T * sizes * self.pattern.se).T
            carried = _continue(polynomial, shifts[:-h], np.zeros((h, length)))
            errors.append(shifts[-h:] - carried)
        factors, additions = self.pattern.parts(n, n + h)
        responses = lfilter([self.sigma], polynomial, np.eye(1, h)[0])
        return Forecast(
            path * factors + additions, responses, np.hstack(errors), factors
        )

    @property
    def _start(self) -> int:
        """The earliest time that a forecast depends on."""
        return int(len(self.series) - self._lags.max(initial=0) - self.spec.differences)

    @property
    def _polynomial(self) -> Floats:
        own = self._sources == 0
        return lag_polynomial(self._lags[own], self.coef[own], self.spec.differences)

    def _path(self, future: Floats) -> Floats:
        """Forecast the adjusted series."""
        others = self._sources > 0
        terms = self._terms(np.zeros(len(future)), future)[:, others]
        inputs = self.intercept + terms @ self.coef[others]
        return _continue(self._polynomial, self._adjusted[self._start :], inputs)

    def _terms(self, path: Floats, future: Floats) -> Floats:
        """Return the value of each term at each future step."""
        past = np.c_[self._adjusted[self._start :], self.series[self._start :, 1:]]
        changes = np.diff(
            np.r_[past, np.c_[path, future]], self.spec.differences, axis=0
        )
        return lag_table(changes, self.spec.terms, len(changes) - len(path))


def _continue(polynomial: Floats, past: Floats, inputs: Floats) -> Floats:
    """Run an autoregression on from its past, along the first axis."""
    shocks = lfilter(polynomial, [1.0], past, axis=0) if len(past) else past
    return lfilter([1.0], polynomial, np.concatenate([shocks, inputs]), axis=0)[
        len(past) :
    ]
