"""Run a fitted autoregression forward, and carry its errors along to first order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.signal import lfilter

from ..._typing import Bools, Floats, Ints
from ._adjusting import n_up_to_last_value, without_seasons
from ._equation import lag_polynomial
from ._forecast import Forecast
from ._lag_table import LagTable, interpolated
from ._model import ForecastModel
from ._seasonal import never_seen


@dataclass(frozen=True, eq=False)
class Recursion:
    """The continuation of a model's series over some future steps.

    Three stretches follow each other: the *recent* values that the lags reach, any
    missing values at the end of the series, and the future. The last two are *ahead*.

    Attributes
    ----------
    future : ndarray of shape (h, n_columns)
        The rows of X.
    times : ndarray of shape (h,)
        On the seasons' clock.
    has_new_name : ndarray of shape (h,)
        Marks the steps with an event that has no column.
    """

    model: ForecastModel
    future: Floats
    times: Ints
    has_new_name: Bools

    def predict(self) -> Floats:
        """Return the forecasts, on the scale of y."""
        return np.where(self._is_closed, 0.0, self.model.as_given(self._values()))

    @cached_property
    def unknown(self) -> tuple[Bools, Bools]:
        """Masks of the steps in an unseen part of a season, and at an unseen event."""
        model, has_new_event = self.model, self.has_new_name
        if model.events:
            is_estimable = model.events.at(
                self._future_rows, self._future_sizes
            ).estimable
            has_new_event = has_new_event | ~is_estimable
        seen = model.clock[~np.isnan(model.series[:, 0])]
        is_unseen = never_seen(seen, self.times, model.spec.tried)
        is_open = ~model.spec.closures.by_event(self._future_rows)
        return is_unseen & is_open, has_new_event & is_open

    def _values(self) -> Floats:
        """Return the forecasts, on the model's scale."""
        factors, terms = self.model.seasons[0].parts(self.times)
        return self._levels[-len(self.times) :] * factors + terms

    def forecast(self) -> Forecast:
        """Return the forecasts with their errors."""
        model, h, n_ahead = self.model, len(self.times), len(self._path)
        # A change in a coefficient enters as an input, and the recursion spreads it.
        inputs = np.column_stack([np.ones(n_ahead), self._terms(self._path)])
        gradients = lfilter([1.0], self._polynomial, inputs, axis=0)
        roots = [model.equation.estimate(gradients).root]
        # An effect's error is in the adjusted past, and returns in the future.
        for shift in self._effect_roots():
            roots.append(shift[-n_ahead:] - self._carried @ shift[:-n_ahead])
        roots += self._gap_roots()
        if model.spec.adapts and model.spec.differences:
            roots.append(gradients[:, :1] * model.drift_error)

        # A shock counts in full at once, and its share `gain` stays in the level.
        impulse = np.append(1.0, np.full(n_ahead - 1, model.gain))
        responses = lfilter([model.recent_sigma], self._polynomial, impulse)
        factors, _ = model.seasons[0].parts(self.times)
        if model.spec.events_multiply:  # An event multiplies the level's error too.
            shares = model.effects(self._future_rows, np.ones(h))
            factors = factors * np.maximum(1 + shares, 1.0)
        return Forecast(
            self._values(),
            responses,
            np.hstack(roots)[-h:],
            self._own_se(),
            factors,
            self._is_closed,
        )

    def _effect_roots(self) -> list[Floats]:
        """Return roots of the errors of the seasons and events, recent and ahead."""
        seasons, events = self.model.seasons[0], self.model.events
        sizes = self._levels[:, np.newaxis] if seasons.multiplicative else 1.0
        roots = [sizes * pattern.root(self._clock) for pattern in seasons.patterns]
        if events:
            roots.append(events.at(self._rows, self._sizes).root)
        return roots

    def _gap_roots(self) -> list[Floats]:
        """Return a root of the errors from filling in missing recent values, if any."""
        model = self.model
        gaps = np.flatnonzero(np.isnan(model.adjusted[self._start : self._end, 0]))
        if not len(gaps):
            return []
        # The filled values miss their own shocks, and pass them on to each other.
        filters = linalg.toeplitz(self._polynomial[:-1], np.zeros(len(self._recent)))
        links = np.linalg.inv(filters[np.ix_(gaps, gaps)])
        return [model.recent_sigma * self._carried[:, gaps] @ links]

    def _own_se(self) -> Floats:
        """Return the error that each future step has alone, as an event's varies."""
        events, se = self.model.events, np.zeros(len(self.times))
        if events:
            is_active = events.departures(self._future_rows) != 0
            se = np.abs(self._future_sizes) * (is_active * events.spreads).max(axis=1)
        se[np.logical_or(*self.unknown)] = np.inf
        return se

    @cached_property
    def _is_closed(self) -> Bools:
        """Mask of the future steps on which y is always zero, with no unseen event."""
        closures = self.model.spec.closures
        return closures.at(self._future_rows, self.times) & ~self.unknown[1]

    @cached_property
    def _future_rows(self) -> Floats:
        """The future rows of ``[y X]``."""
        return np.column_stack([np.full(len(self.times), np.nan), self.future])

    @cached_property
    def _sizes(self) -> Floats:
        """What multiplies the effects of the events, recent and ahead."""
        if not self.model.spec.events_multiply:
            return np.ones(len(self._rows))
        return np.append(self.model.event_sizes[self._start : self._end], self._path)

    @property
    def _future_sizes(self) -> Floats:
        """What multiplies the effects of the events, at the future steps."""
        return self._sizes[-len(self.times) :]

    @cached_property
    def _end(self) -> int:
        """The position of the first step ahead."""
        return n_up_to_last_value(self.model.series, self.model.spec)

    @cached_property
    def _start(self) -> int:
        """The position of the first recent value."""
        spec = self.model.spec
        return int(self._end - spec.lags.max(initial=0) - spec.differences)

    @cached_property
    def _rows(self) -> Floats:
        """The rows of ``[y X]`` as given, recent and ahead."""
        return np.vstack([self.model.series[self._start :], self._future_rows])

    @cached_property
    def _clock(self) -> Ints:
        """The seasonal times, recent and ahead."""
        return np.append(self.model.clock[self._start :], self.times)

    @property
    def _intercept(self) -> float:
        """The equation's constant, as any smoothing has left it."""
        return self.model.equation.intercept + self.model.level_shifts[-1]

    @cached_property
    def _polynomial(self) -> Floats:
        """The autoregressive polynomial of y, with its differences."""
        spec = self.model.spec
        is_own = spec.sources == 0
        coef = self.model.equation.coef[is_own]
        return lag_polynomial(spec.lags[is_own], coef, spec.differences)

    @cached_property
    def _carried(self) -> Floats:
        """The derivative of each step ahead (a row) by each recent value of y."""
        n_recent = len(self._recent)
        no_inputs = np.zeros((len(self._path), n_recent))
        return _continue(self._polynomial, np.eye(n_recent), no_inputs)

    @cached_property
    def _recent(self) -> Floats:
        """The recent adjusted rows, with a one-step forecast for each missing y."""
        spec, equation = self.model.spec, self.model.equation
        adjusted = self.model.adjusted[: self._end]
        is_missing = np.isnan(adjusted)
        if not is_missing[self._start :].any():
            return adjusted[self._start :]
        depth = self._end - self._start
        filled = interpolated(adjusted)
        gaps = np.flatnonzero(is_missing[:, 0])
        for time in gaps[gaps >= max(self._start, depth)]:
            changes = np.diff(filled[time - depth : time + 1], spec.differences, axis=0)
            fit = changes[-1 - spec.lags, spec.sources] @ equation.coef
            filled[time, 0] += self._intercept + fit - changes[-1, 0]
        return filled[self._start :]

    @cached_property
    def _x_ahead(self) -> Floats:
        """The adjusted X at each step ahead."""
        model = self.model
        missing = model.adjusted[self._end :, 1:]
        if np.isnan(missing).any():
            missing = interpolated(model.adjusted)[self._end :, 1:]
        future = without_seasons(self.future, self.times, model.seasons[1:])
        return np.vstack([missing, future])

    @cached_property
    def _path(self) -> Floats:
        """The forecast of the adjusted y at each step ahead."""
        equation, is_of_x = self.model.equation, self.model.spec.sources > 0
        terms = self._terms(np.zeros(len(self._x_ahead)))[:, is_of_x]
        inputs = self._intercept + terms @ equation.coef[is_of_x]
        return _continue(self._polynomial, self._recent[:, 0], inputs)

    @cached_property
    def _levels(self) -> Floats:
        """The seasonally adjusted y with its events, recent and ahead."""
        without_events = np.append(self._recent[:, 0], self._path)
        return without_events + self.model.effects(self._rows, self._sizes)

    def _terms(self, path: Floats) -> Floats:
        """Return the value of each term at each step ahead, if y takes some path."""
        spec = self.model.spec
        rows = np.vstack([self._recent, np.column_stack([path, self._x_ahead])])
        changes = np.diff(rows, spec.differences, axis=0)
        times = np.arange(len(changes) - len(path), len(changes))
        return LagTable(changes, spec.terms, times)[:]


def _continue(polynomial: Floats, past: Floats, inputs: Floats) -> Floats:
    """Run an autoregression forward from its past values, along the first axis."""
    if not inputs.size:
        return inputs
    # These inputs would have led from rest to the past values.
    shocks = lfilter(polynomial, [1.0], past, axis=0) if len(past) else past
    values = lfilter([1.0], polynomial, np.concatenate([shocks, inputs]), axis=0)
    return values[len(past) :]
