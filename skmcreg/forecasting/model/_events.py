"""Events: columns such as holiday flags, which act on their own dates only.

Their effects add to the seasonally adjusted series, and the autoregression is of what
is left. So they are estimated by generalized least squares, as in a regression with
autoregressive errors. An effect that is a share of the level adds too, once its column
is multiplied by the level of the ordinary steps around it: its *size*.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.signal import lfilter

from ..._estimator import stored_as
from ..._factor import build_factor
from ..._inference import ClassicalErrors, Estimates, LinearFit
from ..._typing import Bools, Floats
from ._lag_table import LagTerms, interpolated

# The ordinary steps on each side whose mean is the level at an event. Seven make that
# far steadier than one value, and still follow a business that grows.
_LEVEL_REACH = 7


def event_dates(series: Floats, columns: tuple[int, ...]) -> Bools:
    """Mark the rows that have an event, rarest events first, up to half the rows."""
    dates, known = np.zeros(len(series), dtype=bool), ~np.isnan(series[:, 0])
    if not columns:
        return dates
    active = _departures(series, columns, _usual(series, columns)) != 0
    for own in active.T[np.argsort(active.sum(axis=0), kind="stable")]:
        if (dates | own)[known].mean() <= 0.5:
            dates |= own
    return dates


def are_occasional(series: Floats, columns: tuple[int, ...]) -> bool:
    """Tell whether half of the rows, or more, have none of the events."""
    active = _departures(series, columns, _usual(series, columns)) != 0
    return bool(active.any(axis=1)[~np.isnan(series[:, 0])].mean() <= 0.5)


@stored_as("events")
@dataclass(frozen=True, eq=False)
class Events:
    """The estimated effects of some columns of a series.

    Attributes
    ----------
    usual : ndarray of shape (n_events,)
        The value of each column when nothing happens.
    center : ndarray of shape (n_events,)
        Its mean departure from that.
    fit : LinearFit
        Its slopes are the effects.
    counts : ndarray of shape (n_events,)
        The number of steps on which each was seen.
    spreads : ndarray of shape (n_events,)
        The standard deviation of each effect from one occurrence to the next.
    reach : int or None
        If the effects are shares of the level, the steps on each side that give it.
    """

    columns: tuple[int, ...]
    usual: Floats
    center: Floats
    fit: LinearFit
    counts: Floats
    spreads: Floats
    reach: int | None = None

    @classmethod
    def estimate(
        cls,
        adjusted: Floats,
        columns: tuple[int, ...],
        differences: int = 1,
        terms: LagTerms = (),
        coef: Any = (),
        errors: ClassicalErrors | None = None,
        multiply: bool = False,
    ) -> "Events":
        """Estimate the effects on y, given the equation of what is left.

        The default is a random walk, which compares each date with its neighbours.
        """
        usual, known = _usual(adjusted, columns), ~np.isnan(adjusted[:, 0])
        reach = _LEVEL_REACH if multiply else None
        departures = _departures(adjusted, columns, usual)
        flags = departures * _sizes(adjusted, columns, reach)[:, np.newaxis]
        max_lag = max((lag for _, lag in terms), default=0)
        filters = np.zeros((adjusted.shape[1], max_lag + 1))
        filters[0, 0] = 1.0
        for term, value in zip(terms, coef, strict=True):
            filters[term] -= value

        def whitened(values: Floats, column: int) -> Floats:
            changes = np.diff(interpolated(values), differences, axis=0)
            centered = changes - changes.mean(axis=0)
            shocks = lfilter(filters[column], [1.0], centered, axis=0)
            return shocks[known[differences:]]

        used: Any = np.flatnonzero(filters.any(axis=1))
        response = np.hstack([whitened(adjusted[:, [i]], i) for i in used]).sum(axis=1)
        design = whitened(np.where(known[:, np.newaxis], flags, np.nan), 0)
        fit = LinearFit.of(build_factor(design, response), len(response))
        errors = errors or ClassicalErrors(fit.sigma, fit.df_resid)

        squares = (response - design @ fit.coef - fit.intercept) ** 2
        active = (flags != 0)[known]
        counts = active.sum(axis=0)
        sums = squares @ active[len(active) - len(squares) :]
        variances = sums / np.maximum(counts - 1, 1)
        spreads = np.sqrt(np.maximum(variances - errors.sigma**2, 0.0))
        if multiply:  # So far the spreads are in the units of y.
            squared_sizes = np.square(flags[known]).sum(axis=0) / np.maximum(counts, 1)
            spreads /= np.sqrt(np.where(squared_sizes > 0, squared_sizes, 1.0))
        center, fit = flags[known].mean(axis=0), replace(fit, errors=errors)
        return cls(columns, usual, center, fit, counts, spreads, reach)

    def departures(self, series: Floats) -> Floats:
        """Return each event's column of ``[y X]``, less its usual value."""
        return _departures(series, self.columns, self.usual)

    def sizes(self, adjusted: Floats) -> Floats:
        """Return what multiplies the effects, at each row of an adjusted ``[y X]``."""
        return _sizes(adjusted, self.columns, self.reach)

    def total(self, series: Floats, sizes: Floats) -> Floats:
        """Return the sum of the effects at each row of ``[y X]``."""
        return sizes * (self.departures(series) @ self.fit.coef)

    def at(self, series: Floats, sizes: Any = 1.0) -> Estimates:
        """Estimate the total effect at each row, less its mean over the series."""
        weights = self.departures(series) * np.reshape(sizes, (-1, 1))
        return self.estimates(weights - self.center)

    def estimates(self, weights: Floats) -> Estimates:
        """Estimate combinations of the mean effects, allowing for their spreads."""
        found = self.fit.estimate(np.insert(weights, 0, 0.0, axis=1))
        varying = weights * self.spreads / np.sqrt(np.maximum(self.counts, 1))
        errors = ClassicalErrors(1.0, found.df)
        loadings = np.hstack([found.root, varying])
        return replace(found, loadings=loadings, error_model=errors)


def _usual(series: Floats, columns: tuple[int, ...]) -> Floats:
    """Return the value of each event's column when nothing happens: its median."""
    return np.nanquantile(series[:, list(columns)], 0.5, axis=0, method="lower")


def _departures(series: Floats, columns: tuple[int, ...], usual: Floats) -> Floats:
    """Return the events' `columns` of ``[y X]``, less their `usual` values."""
    return np.nan_to_num(series[:, list(columns)] - usual)


def _sizes(adjusted: Floats, columns: tuple[int, ...], reach: int | None) -> Floats:
    """Return the mean y of the ordinary steps near each row, or else ones."""
    if reach is None:
        return np.ones(len(adjusted))
    values = adjusted[:, 0]
    ordinary = np.flatnonzero(~event_dates(adjusted, columns) & ~np.isnan(values))
    sums = np.append(0.0, np.cumsum(values[ordinary]))
    places = ordinary.searchsorted(np.arange(len(values)))
    first, last = (places - reach).clip(0), (places + reach).clip(max=len(ordinary))
    return (sums[last] - sums[first]) / (last - first)
