"""An autoregression as specified: its coefficients, forecasts and errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.signal import lfilter

from .._estimator import stored_as
from .._factor import build_factor, row_blocks, unit_columns
from .._inference import ClassicalErrors, Estimates, LinearFit
from .._typing import Floats, Ints
from ._lag_table import LagTable, Terms
from ._seasonal import Seasons
from ._stationarity import growth, lag_polynomial

DAMPED_GROWTH = 0.9
MIN_ADAPTIVE = 8  # Values. With fewer, nothing can be learned of how a series changes.
_EXPLOSIVE = 1 + 1e-7

# These were chosen on the series of the M3 competition.
_VARIANCE_MEMORY = 12  # Steps, or two seasons or a twentieth of the series if more.
_DRIFT_MEMORY = 5  # Steps, or a fifth of the series if more.
_LATE_DRIFT = 1.25  # Times the recent mean shock.
_DRIFT_SHARE = 0.5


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
    """

    season_length: int
    seasonal: str
    differences: int
    trend: str
    terms: Terms
    damps: bool
    lengths: tuple[float, ...] | None = None
    log: bool = False
    floor: float | None = None
    adapts: bool = False


@dataclass(frozen=True, eq=False)
class Forecast:
    """Future values, and their errors as combinations of independent standard ones.

    Attributes
    ----------
    values : ndarray of shape (h,)
        On the scale of the model, which may be that of the logarithm.
    responses : ndarray of shape (h,)
        Of the adjusted series to one shock, after 0, 1, 2, ... steps.
    errors : ndarray of shape (h, k)
        All others, in the adjusted series.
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
            intercept = float(means[0] - coef @ means[sources])
        if spec.trend == "shrunken" and sigma:
            square = len(changes) * (intercept / sigma) ** 2
            shrinkage = square / (1 + square)
        return cls(fit, coef, intercept * shrinkage, shrinkage, rate, df, sigma)

    @property
    def is_explosive(self) -> bool:
        """Whether least squares gave shocks that grow without limit."""
        return self.growth > _EXPLOSIVE

    def estimate(self, functions: Floats) -> Estimates:
        """Estimate functions of the coefficients, with the shocks' own error."""
        errors = ClassicalErrors(self.sigma, self.df)
        return replace(self.fit.estimate(functions), error_model=errors)


@stored_as("fitted forecast model")
@dataclass(frozen=True, eq=False)
class ForecastModel:
    """A series, and all that was estimated from it. Make one with `fit`.

    Attributes
    ----------
    series : ndarray of shape (n, 1 + n_columns)
        y, then the columns of X. NaN is a missing value.
    times : ndarray of shape (n,) or None
        Of each row on the seasons' clock, unless that just counts the rows.
    seasons : list of Seasons
        Of each column.
    recent_sigma, recent_df : float
        The standard deviation of the next shocks, and its degrees of freedom.
    drift_error : float
        How far the drift to come may be from the average so far.
    """

    series: Floats
    spec: Specification
    times: Ints | None
    seasons: list[Seasons]
    equation: Equation
    recent_sigma: float = 0.0
    recent_df: float = 0.0
    drift_error: float = 0.0

    @classmethod
    def fit(
        cls,
        series: Floats,
        spec: Specification,
        times: Ints | None = None,
        own_seasons: Seasons | None = None,
    ) -> "ForecastModel":
        """Estimate the seasons, unless those of y are given, and then the equation."""
        clock = np.arange(len(series)) if times is None else times
        scaled = on_scale(series, spec.log)
        seasons = all_seasons(scaled, clock, spec, own_seasons)
        adjusted = without_seasons(scaled, clock, seasons)
        equation = Equation.of(adjusted, spec, seasons[0].df)
        return cls(series, spec, times, seasons, equation)._with_recent_errors()

    def extended(
        self, series: Floats, spec: Specification, times: Ints | None
    ) -> "ForecastModel":
        """Return the model of a longer series, with the same seasons and equation."""
        return replace(
            self, series=series, spec=spec, times=times
        )._with_recent_errors()

    def _with_recent_errors(self) -> "ForecastModel":
        """Estimate how large the next shocks, and the error of the drift, will be."""
        spec, equation = self.spec, self.equation
        sigma, df, drift_error = equation.sigma, equation.df, 0.0
        if spec.adapts:
            shocks = self.shocks[~np.isnan(self.shocks)]
            season = spec.season_length * bool(spec.lengths)
            memory = max(_VARIANCE_MEMORY, 2 * season, len(shocks) / 20)
            if sigma:
                squares = np.square(shocks / sigma)
                recent, older = (_recent_mean(squares, k * memory) for k in (1, 2))
                recent *= max(recent / (older or 1.0), 1.0)  # An average lags a rise.
                # After a quiet spell, as in sparse counts, some old spread is kept.
                sigma *= np.sqrt(max(recent * equation.fit.n_observations / df, 0.01))
            df = min(df, 2 * memory)
            late = _recent_mean(shocks, max(_DRIFT_MEMORY, len(shocks) / 5))
            doubt = min(_DRIFT_SHARE * abs(equation.intercept), sigma)
            drift_error = float(np.hypot(_LATE_DRIFT * late, doubt))
        return replace(self, recent_sigma=sigma, recent_df=df, drift_error=drift_error)

    @cached_property
    def clock(self) -> Ints:
        """The time of each row on the seasons' clock."""
        return np.arange(len(self.series)) if self.times is None else self.times

    @property
    def is_damped(self) -> bool:
        """Whether the coefficients were reduced, because the fit was explosive."""
        return self.equation.is_explosive and self.spec.damps

    @cached_property
    def shocks(self) -> Floats:
        """What the equation leaves of each adjusted value: NaN if it lacks a term."""
        differences, coef = self.spec.differences, self.equation.coef
        changes = np.diff(self._adjusted, differences, axis=0)
        table = LagTable.complete(changes, self.spec.terms)
        fits = np.concatenate([table[block] @ coef for block in row_blocks(table)])
        shocks = np.full(len(self.series), np.nan)
        shocks[table.times + differences] = table.response - fits
        return shocks - self.equation.intercept

    @cached_property
    def _adjusted(self) -> Floats:
        """The columns on the model's scale, without their seasons."""
        scaled = on_scale(self.series, self.spec.log)
        return without_seasons(scaled, self.clock, self.seasons)

    @cached_property
    def _sources(self) -> Ints:
        return np.array([column for column, _ in self.spec.terms], dtype=np.intp)

    @cached_property
    def _lags(self) -> Ints:
        return np.array([lag for _, lag in self.spec.terms], dtype=np.intp)

    def fitted_values(self) -> Floats:
        """Return each value's forecast from one step before."""
        factors, terms = self.seasons[0].parts(self.clock)
        return self.as_given((self._adjusted[:, 0] - self.shocks) * factors + terms)

    def as_given(self, values: Floats) -> Floats:
        """Bring values from the model's scale to that of y, and up to any floor."""
        values = np.exp(np.minimum(values, 700.0)) if self.spec.log else values
        return (
            values if self.spec.floor is None else np.maximum(values, self.spec.floor)
        )

    def rows_needed(self, h: int) -> Ints:
        """Return how many future values a forecast needs of each column of X."""
        needed = np.zeros(self.series.shape[1], dtype=np.intp)
        np.maximum.at(needed, self._sources, h - self._lags)
        return needed[1:]

    def predict(self, future: Floats, times: Ints) -> Floats:
        """Forecast a step for each future row of X."""
        factors, terms = self.seasons[0].parts(times)
        path = self._path(without_seasons(future, times, self.seasons[1:]))
        return self.as_given(path * factors + terms)

    def forecast(self, future: Floats, times: Ints) -> Forecast:
        """Forecast, and carry the errors of the estimates forward to first order."""
        h, polynomial, seasons = len(future), self._polynomial, self.seasons[0]
        future = without_seasons(future, times, self.seasons[1:])
        path, recent = self._path(future), self._filled[self._start :, 0]
        inputs = np.c_[np.ones(h), self._terms(path, future)]
        gradients = lfilter([1.0], polynomial, inputs, axis=0)
        errors = [self.equation.estimate(gradients).root]

        carried = _continue(polynomial, np.eye(len(recent)), np.zeros((h, len(recent))))
        sizes = (
            np.append(recent, path)[:, np.newaxis] if seasons.multiplicative else 1.0
        )
        for pattern in seasons.patterns:
            # An effect's error is in the adjusted past, and returns in the future.
            shifts = sizes * pattern.errors(np.append(self.clock[self._start :], times))
            errors.append(shifts[-h:] - carried @ shifts[:-h])
        if len(gaps := np.flatnonzero(np.isnan(self._adjusted[self._start :, 0]))):
            links = linalg.toeplitz(polynomial[:-1], np.zeros(len(recent)))[
                np.ix_(gaps, gaps)
            ]
            errors.append(self.recent_sigma * carried[:, gaps] @ np.linalg.inv(links))
        if self.spec.adapts and self.spec.differences:
            errors.append(gradients[:, :1] * self.drift_error)
        factors, terms = seasons.parts(times)
        responses = lfilter([self.recent_sigma], polynomial, np.eye(1, h)[0])
        return Forecast(path * factors + terms, responses, np.hstack(errors), factors)

    @property
    def _start(self) -> int:
        """The earliest time that a forecast depends on."""
        return int(len(self.series) - self._lags.max(initial=0) - self.spec.differences)

    @property
    def _polynomial(self) -> Floats:
        own = self._sources == 0
        return lag_polynomial(
            self._lags[own], self.equation.coef[own], self.spec.differences
        )

    @cached_property
    def _filled(self) -> Floats:
        """The adjusted series, with a forecast for each recent missing value."""
        if not (missing := np.isnan(self._adjusted))[self._start :].any():
            return self._adjusted
        steps, depth = np.arange(len(missing)), len(missing) - self._start
        filled = np.column_stack(
            [
                np.interp(steps, steps[~gaps], values[~gaps])
                for values, gaps in zip(self._adjusted.T, missing.T, strict=True)
            ]
        )
        for time in steps[missing[:, 0] & (steps >= max(self._start, depth))]:
            changes = np.diff(
                filled[time - depth : time + 1], self.spec.differences, axis=0
            )
            fit = changes[-1 - self._lags, self._sources] @ self.equation.coef
            filled[time, 0] += self.equation.intercept + fit - changes[-1, 0]
        return filled

    def _path(self, future: Floats) -> Floats:
        """Forecast the adjusted series."""
        others = self._sources > 0
        terms = self._terms(np.zeros(len(future)), future)[:, others]
        inputs = self.equation.intercept + terms @ self.equation.coef[others]
        return _continue(self._polynomial, self._filled[self._start :, 0], inputs)

    def _terms(self, path: Floats, future: Floats) -> Floats:
        """Return the value of each term at each future step."""
        both = np.r_[self._filled[self._start :], np.c_[path, future]]
        changes = np.diff(both, self.spec.differences, axis=0)
        times = np.arange(len(changes) - len(path), len(changes))
        return LagTable(changes, self.spec.terms, times)[:]


@stored_as("forecast model")
def _read_old_model(
    series: Floats,
    spec: Specification,
    times: Ints | None = None,
    earlier: ForecastModel | None = None,
) -> ForecastModel:
    """Estimate a model that was stored before format 3, which held only its data."""
    if earlier is None:
        return ForecastModel.fit(series, spec, times)
    return earlier.extended(series, spec, times)


def on_scale(series: Floats, log: bool) -> Floats:
    """Return the series with the logarithm of y, if that is the model's scale."""
    return np.c_[np.log(series[:, 0]), series[:, 1:]] if log else series


def all_seasons(
    series: Floats, times: Ints, spec: Specification, own: Seasons | None = None
) -> list[Seasons]:
    """Return those of each column. Those of y may be at hand."""
    if own is None:
        lengths = spec.lengths or (spec.season_length,) * (spec.seasonal != "none")
        own = Seasons.estimate(
            series[:, 0],
            times,
            lengths,
            spec.seasonal == "multiplicative" and not spec.log,
        )
    return [
        own,
        *(own.like(x, times) if spec.lengths else Seasons() for x in series.T[1:]),
    ]


def without_seasons(series: Floats, times: Ints, seasons: list[Seasons]) -> Floats:
    """Take each column's own out of it."""
    columns = [each.remove(x, times) for each, x in zip(seasons, series.T, strict=True)]
    return np.column_stack(columns) if columns else series


def _recent_mean(values: Floats, memory: float) -> float:
    weights = np.exp(
        np.maximum(np.log1p(-1 / memory) * np.arange(len(values))[::-1], -600)
    )
    return float(weights @ values / weights.sum())


def _continue(polynomial: Floats, past: Floats, inputs: Floats) -> Floats:
    """Run an autoregression on from its past, along the first axis."""
    if not inputs.size:
        return inputs
    shocks = lfilter(polynomial, [1.0], past, axis=0) if len(past) else past
    return lfilter([1.0], polynomial, np.concatenate([shocks, inputs]), axis=0)[
        len(past) :
    ]
