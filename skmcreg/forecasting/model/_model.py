"""An autoregression as specified: all that is estimated from a series."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._estimator import stored_as
from ..._typing import Bools, Floats, Ints
from ._adjusting import (
    all_seasons,
    n_up_to_last_value,
    on_scale,
    own_seasons_of,
    without_events,
    without_seasons,
)
from ._equation import Equation, Specification
from ._events import Events
from ._intermittent import choose_gain, smoothed_levels
from ._lag_table import LagTable
from ._seasonal import Seasons

MIN_ADAPTIVE = 8  # Values. With fewer, nothing can be learned of how a series changes.
_EVENT_ROUNDS = 3  # Of estimating the seasons, the equation and the events in turn.

# These were chosen on the series of the M3 competition.
_VARIANCE_MEMORY = 12  # Steps, or two seasons or a twentieth of the series if more.
_DRIFT_MEMORY = 5  # Steps, or a fifth of the series if more.
_LATE_DRIFT = 1.25  # Times the recent mean shock.
_DRIFT_SHARE = 0.5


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
    gain : float
        The share of each shock by which a slow seller's level moves.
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
    gain: float = 0.0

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
        find_seasons = partial(own_seasons_of, spec)
        multiply = spec.events_multiply
        plain = without_events(scaled, clock, spec.events, find_seasons, multiply)
        for _ in range(_EVENT_ROUNDS if spec.events else 1):
            own = own_seasons or own_seasons_of(spec, plain[:, 0], clock)
            seasons = all_seasons(plain, clock, spec, own)
            adjusted = without_seasons(plain, clock, seasons)
            equation = Equation.of(adjusted, spec, own.df + len(spec.events))
            if spec.events:
                adjusted[:, 0] = own.remove(scaled[:, 0], clock)
                form = spec.differences, spec.terms, equation.coef, equation.errors
                events = Events.estimate(adjusted, spec.events, *form, multiply)
                effects = events.total(scaled, events.sizes(adjusted))
                plain[:, 0] = scaled[:, 0] - own.parts(clock)[0] * effects
        model = cls(series, spec, times, seasons, equation, events=events)
        if spec.is_intermittent and not spec.differences and spec.trend != "none":
            model = replace(model, gain=choose_gain(model._residuals))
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
        # A slow seller's variance follows its level instead: see `Forecast`.
        if spec.adapts and not spec.is_intermittent:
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
        """The one-step error in each adjusted value: NaN if it lacks a lag."""
        return self._residuals - self.level_shifts[:-1]

    @cached_property
    def level_shifts(self) -> Floats:
        """What smoothing adds to the intercept, at each row and after the last."""
        if not self.gain:
            return np.zeros(len(self.series) + 1)
        return smoothed_levels(self._residuals, self.gain)

    @cached_property
    def _residuals(self) -> Floats:
        """Each adjusted value, less what the equation makes of its lags."""
        differences, coef = self.spec.differences, self.equation.coef
        changes = np.diff(self.adjusted, differences, axis=0)
        table = LagTable.complete(changes, self.spec.terms)
        residuals = np.full(len(self.series), np.nan)
        residuals[table.times + differences] = table.response - table.product(coef)
        return residuals - self.equation.intercept

    @cached_property
    def adjusted(self) -> Floats:
        """The columns on the model's scale, without their seasons or the events."""
        adjusted = self._without_seasons.copy()
        adjusted[:, 0] -= self.effects(self.series, self.event_sizes)
        return adjusted

    @cached_property
    def _without_seasons(self) -> Floats:
        """The columns on the model's scale, seasonally adjusted, with their events."""
        scaled = on_scale(self.series, self.spec.log)
        return without_seasons(scaled, self.clock, self.seasons)

    @cached_property
    def event_sizes(self) -> Floats:
        """What multiplies the effects of the events at each row: one, or the level."""
        if self.events is None:
            return np.ones(len(self.series))
        return self.events.sizes(self._without_seasons)

    @cached_property
    def is_closed(self) -> Bools:
        """Mask of the rows on which y is always zero."""
        return self.spec.closures.at(self.series, self.clock)

    def effects(self, rows: Floats, sizes: Floats) -> Any:
        """Return what the events add to the adjusted y, at some rows of ``[y X]``."""
        return self.events.total(rows, sizes) if self.events else 0.0

    def fitted_values(self) -> Floats:
        """Return each value's forecast from one step before."""
        factors, terms = self.seasons[0].parts(self.clock)
        effects = self.effects(self.series, self.event_sizes)
        levels = self.adjusted[:, 0] - self.shocks + effects
        return np.where(self.is_closed, 0.0, self.as_given(levels * factors + terms))

    def as_given(self, values: Floats) -> Floats:
        """Transform values back to the scale of y, and apply any floor."""
        if self.spec.log:  # Finite values must not overflow.
            values = np.exp(np.where(values < np.inf, values.clip(max=700.0), values))
        floor = self.spec.floor
        return values if floor is None else np.maximum(values, floor)

    def rows_needed(self, h: int) -> Ints:
        """Return how many future values a forecast needs of each column of X."""
        needed = np.zeros(self.series.shape[1], dtype=np.intp)
        np.maximum.at(needed, self.spec.sources, h - self.spec.lags)
        return needed[1:]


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


def _recent_mean(values: Floats, memory: float) -> float:
    """Return an exponentially weighted mean, over about `memory` last values."""
    ages = np.arange(len(values))[::-1]
    weights = np.exp(np.maximum(np.log1p(-1 / memory) * ages, -600))
    return float(weights @ values / weights.sum())
