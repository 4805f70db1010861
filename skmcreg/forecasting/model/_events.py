"""Events: columns such as holiday flags, which act on their own dates only.

Their effects add to the seasonally adjusted series, and the autoregression is of what
is left. So they are estimated by generalized least squares, as in a regression with
autoregressive errors.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.signal import lfilter

from ..._estimator import stored_as
from ..._factor import build_factor
from ..._inference import ClassicalErrors, Estimates, LinearFit
from ..._inputs import Encoding, feature_positions, is_auto
from ..._typing import Bools, Floats
from ._lag_table import LagTerms, interpolated


def event_columns(option: Any, encoding: Encoding, X: Floats) -> tuple[int, ...]:
    """Return the columns of ``[y X]`` that are events, by the option `events`.

    "auto" takes flags that are mostly zero, and categories that are 80% one level.
    """
    X, feature_of = X[~np.isnan(X).any(axis=1)], encoding.feature_of

    def is_event(feature: int) -> bool:
        own = X[:, feature_of == feature]
        shares = own.mean(axis=0)
        is_rare = shares.sum() < 0.5
        if feature in encoding.levels:
            is_rare = max(*shares, 1 - shares.sum()) >= 0.8
        return bool(is_rare and np.isin(own, (0, 1)).all())

    if is_auto(option):
        features = list(filter(is_event, range(len(encoding.names))))
    else:
        features = list(feature_positions("events", option, encoding.names))
    return tuple((np.flatnonzero(np.isin(feature_of, features)) + 1).tolist())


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
    """

    columns: tuple[int, ...]
    usual: Floats
    center: Floats
    fit: LinearFit
    counts: Floats
    spreads: Floats

    @classmethod
    def estimate(
        cls,
        adjusted: Floats,
        columns: tuple[int, ...],
        differences: int = 1,
        terms: LagTerms = (),
        coef: Any = (),
        errors: ClassicalErrors | None = None,
    ) -> "Events":
        """Estimate the effects on y, given the equation of what is left.

        The default is a random walk, which compares each date with its neighbours.
        """
        usual, known = _usual(adjusted, columns), ~np.isnan(adjusted[:, 0])
        flags = _departures(adjusted, columns, usual)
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
        center, fit = flags[known].mean(axis=0), replace(fit, errors=errors)
        return cls(columns, usual, center, fit, counts, spreads)

    def departures(self, series: Floats) -> Floats:
        """Return each event's column of ``[y X]``, less its usual value."""
        return _departures(series, self.columns, self.usual)

    def total(self, series: Floats) -> Floats:
        """Return the sum of the effects at each row of ``[y X]``."""
        return self.departures(series) @ self.fit.coef

    def at(self, series: Floats) -> Estimates:
        """Estimate the total effect at each row, less its mean over the series."""
        return self.estimates(self.departures(series) - self.center)

    def estimates(self, weights: Floats) -> Estimates:
        """Estimate combinations of the mean effects, allowing for their spreads."""
        found = self.fit.estimate(np.insert(weights, 0, 0.0, axis=1))
        varying = weights * self.spreads / np.sqrt(np.maximum(self.counts, 1))
        errors = ClassicalErrors(1.0, found.df)
        loadings = np.hstack([found.root, varying])
        return replace(found, loadings=loadings, error_model=errors)


def _usual(series: Floats, columns: tuple[int, ...]) -> Floats:
    return np.nanquantile(series[:, list(columns)], 0.5, axis=0, method="lower")


def _departures(series: Floats, columns: tuple[int, ...], usual: Floats) -> Floats:
    return np.nan_to_num(series[:, list(columns)] - usual)
