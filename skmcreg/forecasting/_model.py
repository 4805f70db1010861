"""An autoregression as specified: its coefficients, forecasts and errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import linalg
from scipy.signal import fftconvolve, lfilter

from .._estimator import stored_as
from .._factor import row_lengths
from .._typing import Bools, Floats, Ints
from ._equation import Equation, Specification, lag_polynomial
from ._events import Events, event_dates
from ._lag_table import LagTable, interpolated
from ._seasonal import Seasons, never_seen

MIN_ADAPTIVE = 8  # Values. With fewer, nothing can be learned of how a series changes.
_EVENT_ROUNDS = 3  # Of estimating the seasons, the equation and the events in turn.

# These were chosen on the series of the M3 competition.
_VARIANCE_MEMORY = 12  # Steps, or two seasons or a twentieth of the series if more.
_DRIFT_MEMORY = 5  # Steps, or a fifth of the series if more.
_LATE_DRIFT = 1.25  # Times the recent mean shock.
_DRIFT_SHARE = 0.5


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
    """

    values: Floats
    responses: Floats
    root: Floats
    own_se: Floats
    factors: Floats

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
        return errors[np.isfinite(self.own_se)]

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
    events : Events or None
    """

    series: Floats
    spec: Specification
    times: Ints | None
    seasons: list[Seasons]
    equation: Equation
    recent_sigma: float = 0.0
    recent_df: float = 0.0
    drift_error: float = 0.0
    events: Events | None = None

    @classmethod
    def fit(
        cls,
        series: Floats,
        spec: Specification,
        times: Ints | None = None,
        own_seasons: Seasons | None = None,
    ) -> "ForecastModel":
        """Estimate the seasons, unless those of y are given, and then the rest."""
        end = n_up_to_last_value(series, spec)
        clock = np.arange(end) if times is None else times[:end]
        scaled, events = on_scale(series[:end], spec.log), None
        plain = without_events(scaled, clock, spec.events, partial(_own_seasons, spec))
        for _ in range(_EVENT_ROUNDS if spec.events else 1):
            own = own_seasons or _own_seasons(spec, plain[:, 0], clock)
            seasons = all_seasons(plain, clock, spec, own)
            adjusted = without_seasons(plain, clock, seasons)
            equation = Equation.of(adjusted, spec, own.df + len(spec.events))
            if spec.events:
                adjusted[:, 0] = own.remove(scaled[:, 0], clock)
                form = spec.differences, spec.terms, equation.coef, equation.errors
                events = Events.estimate(adjusted, spec.events, *form)
                plain[:, 0] = scaled[:, 0] - own.parts(clock)[0] * events.total(scaled)
        model = cls(series, spec, times, seasons, equation, events=events)
        return model._with_recent_errors()

    def extended(
        self, series: Floats, spec: Specification, times: Ints | None
    ) -> "ForecastModel":
        """Return the model of a longer series, with the same seasons and equation."""
        longer = replace(self, series=series, spec=spec, times=times)
        return longer._with_recent_errors()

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
        """The position of each row in seasonal time."""
        return np.arange(len(self.series)) if self.times is None else self.times

    @property
    def is_damped(self) -> bool:
        """Whether the coefficients were reduced, because the fit was explosive."""
        return self.equation.is_explosive and self.spec.damps

    @cached_property
    def shocks(self) -> Floats:
        """The one-step residual of each adjusted value: NaN if it lacks a lag."""
        differences, coef = self.spec.differences, self.equation.coef
        changes = np.diff(self._adjusted, differences, axis=0)
        table = LagTable.complete(changes, self.spec.terms)
        shocks = np.full(len(self.series), np.nan)
        shocks[table.times + differences] = table.response - table.product(coef)
        return shocks - self.equation.intercept

    @cached_property
    def _adjusted(self) -> Floats:
        """The columns on the model's scale, without their seasons or the events."""
        scaled = on_scale(self.series, self.spec.log)
        adjusted = without_seasons(scaled, self.clock, self.seasons)
        adjusted[:, 0] -= self._effects(self.series)
        return adjusted

    def _effects(self, rows: Floats) -> Any:
        """Return what the events add to the adjusted y, at some rows of ``[y X]``."""
        return self.events.total(rows) if self.events else 0.0

    @cached_property
    def _sources(self) -> Ints:
        return np.array([column for column, _ in self.spec.terms], dtype=np.intp)

    @cached_property
    def _lags(self) -> Ints:
        return np.array([lag for _, lag in self.spec.terms], dtype=np.intp)

    def fitted_values(self) -> Floats:
        """Return each value's forecast from one step before."""
        factors, terms = self.seasons[0].parts(self.clock)
        adjusted = self._adjusted[:, 0] - self.shocks + self._effects(self.series)
        return self.as_given(adjusted * factors + terms)

    def as_given(self, values: Floats) -> Floats:
        """Transform values back to the scale of y, and apply any floor."""
        if self.spec.log:  # Finite values must not overflow.
            values = np.exp(np.where(values < np.inf, values.clip(max=700.0), values))
        floor = self.spec.floor
        return values if floor is None else np.maximum(values, floor)

    def rows_needed(self, h: int) -> Ints:
        """Return how many future values a forecast needs of each column of X."""
        needed = np.zeros(self.series.shape[1], dtype=np.intp)
        np.maximum.at(needed, self._sources, h - self._lags)
        return needed[1:]

    def unknown(self, future: Floats, times: Ints) -> tuple[Bools, Bools]:
        """Mark the steps in an unseen part of a season, and with an unseen event."""
        seen = self.clock[~np.isnan(self.series[:, 0])]
        has_new_event = np.zeros(len(times), dtype=bool)
        if self.events:
            has_new_event = ~self.events.at(np.c_[times, future]).estimable
        return never_seen(seen, times, self.spec.tried), has_new_event

    def predict(self, future: Floats, times: Ints) -> Floats:
        """Forecast a step for each future row of X."""
        factors, terms = self.seasons[0].parts(times)
        path = self._path(self._ahead(future, times))[-len(times) :]
        path = path + self._effects(np.c_[times, future])
        return self.as_given(path * factors + terms)

    def forecast(self, future: Floats, times: Ints) -> Forecast:
        """Forecast, and carry the errors of the estimates forward to first order."""
        polynomial, seasons, start = self._polynomial, self.seasons[0], self._start
        rows = np.r_[self.series[start:], np.c_[times * np.nan, future]]
        ahead, recent = self._ahead(future, times), self._filled[start:, 0]
        path, h, n = self._path(ahead), len(times), len(ahead)
        inputs = np.c_[np.ones(n), self._terms(path, ahead)]
        gradients = lfilter([1.0], polynomial, inputs, axis=0)
        errors = [self.equation.estimate(gradients).root]

        levels = np.append(recent, path) + self._effects(rows)
        sizes = levels[:, np.newaxis] if seasons.multiplicative else 1.0
        clock, own = np.append(self.clock[start:], times), np.zeros(h)
        shifts = [sizes * pattern.root(clock) for pattern in seasons.patterns]
        if self.events:
            shifts.append(self.events.at(rows).root)
            is_active = self.events.departures(rows[-h:]) != 0
            own = (is_active * self.events.spreads).max(axis=1)
        # An effect's error is in the adjusted past, and returns in the future.
        carried = _continue(polynomial, np.eye(len(recent)), np.zeros((n, len(recent))))
        errors += [shift[-n:] - carried @ shift[:-n] for shift in shifts]
        if len(gaps := np.flatnonzero(np.isnan(self._adjusted[start : self._end, 0]))):
            links = linalg.toeplitz(polynomial[:-1], np.zeros(len(recent)))
            links = np.linalg.inv(links[np.ix_(gaps, gaps)])
            errors.append(self.recent_sigma * carried[:, gaps] @ links)
        if self.spec.adapts and self.spec.differences:
            errors.append(gradients[:, :1] * self.drift_error)
        own[np.logical_or(*self.unknown(future, times))] = np.inf
        factors, terms = seasons.parts(times)
        responses = lfilter([self.recent_sigma], polynomial, np.eye(1, n)[0])
        values = levels[-h:] * factors + terms
        return Forecast(values, responses, np.hstack(errors)[-h:], own, factors)

    @cached_property
    def _end(self) -> int:
        """The position of the first step that is forecast."""
        return n_up_to_last_value(self.series, self.spec)

    @property
    def _start(self) -> int:
        """The position of the earliest value that a forecast depends on."""
        return int(self._end - self._lags.max(initial=0) - self.spec.differences)

    def _ahead(self, future: Floats, times: Ints) -> Floats:
        """Return the adjusted X at each time that is forecast, missing ones first."""
        missing = self._adjusted[self._end :, 1:]
        if np.isnan(missing).any():
            missing = interpolated(self._adjusted)[self._end :, 1:]
        return np.r_[missing, without_seasons(future, times, self.seasons[1:])]

    @property
    def _polynomial(self) -> Floats:
        own = self._sources == 0
        coef = self.equation.coef[own]
        return lag_polynomial(self._lags[own], coef, self.spec.differences)

    @cached_property
    def _filled(self) -> Floats:
        """The adjusted series, with a forecast for each recent missing value."""
        adjusted = self._adjusted[: self._end]
        if not (missing := np.isnan(adjusted))[self._start :].any():
            return adjusted
        steps, depth = np.arange(len(missing)), len(missing) - self._start
        filled = interpolated(adjusted)
        for time in steps[missing[:, 0] & (steps >= max(self._start, depth))]:
            recent = filled[time - depth : time + 1]
            changes = np.diff(recent, self.spec.differences, axis=0)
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


def n_up_to_last_value(series: Floats, spec: Specification) -> int:
    """Return the number of rows that a model is fitted to."""
    known = np.flatnonzero(~np.isnan(series[:, 0]))
    return len(series) if spec.is_legacy else int(known[-1]) + 1


def without_events(
    series: Floats,
    times: Ints,
    events: tuple[int, ...],
    find_seasons: Callable[[Floats, Ints], Seasons],
) -> Floats:
    """Subtract first estimates of the events, from the seasons of the other dates."""
    if not events:
        return series
    plain = series.copy()
    ordinary = np.where(event_dates(series, events), np.nan, plain[:, 0])
    seasons = find_seasons(ordinary, times)
    plain[:, 0] = seasons.remove(series[:, 0], times)
    effects = Events.estimate(plain, events).total(series)
    plain[:, 0] = series[:, 0] - seasons.parts(times)[0] * effects
    return plain


def _own_seasons(spec: Specification, values: Floats, times: Ints) -> Seasons:
    lengths = spec.lengths or (spec.season_length,) * (spec.seasonal != "none")
    multiplies = spec.seasonal == "multiplicative" and not spec.log
    return Seasons.estimate(values, times, lengths, multiplies, spec.is_legacy)


def all_seasons(
    series: Floats, times: Ints, spec: Specification, own: Seasons
) -> list[Seasons]:
    """Return the seasons of each column, given those of y. Events have none."""
    return [own] + [
        own.like(x, times, spec.is_legacy)
        if spec.lengths and i not in spec.events
        else Seasons()
        for i, x in enumerate(series.T[1:], start=1)
    ]


def without_seasons(series: Floats, times: Ints, seasons: list[Seasons]) -> Floats:
    """Remove from each column its own seasonal pattern."""
    columns = [each.remove(x, times) for each, x in zip(seasons, series.T, strict=True)]
    return np.column_stack(columns) if columns else series


def _recent_mean(values: Floats, memory: float) -> float:
    ages = np.arange(len(values))[::-1]
    weights = np.exp(np.maximum(np.log1p(-1 / memory) * ages, -600))
    return float(weights @ values / weights.sum())


def _continue(polynomial: Floats, past: Floats, inputs: Floats) -> Floats:
    """Run an autoregression forward from its past values, along the first axis."""
    if not inputs.size:
        return inputs
    shocks = lfilter(polynomial, [1.0], past, axis=0) if len(past) else past
    values = lfilter([1.0], polynomial, np.concatenate([shocks, inputs]), axis=0)
    return values[len(past) :]
