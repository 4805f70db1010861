"""Inverse regression (Draper and Smith, 9.6): from a response or a flat spot to x."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from .._factor import Factor
from .._inference import (
    Estimates,
    LinearFit,
    UndefinedResultError,
    plausible_roots,
    real_roots,
)
from .._inputs import Coefficients, Encoding
from .._typing import Floats
from ..distributions import StudentT, scheffe_constant
from ..results import Calibration, TurningPoints
from ._hypothesis import require_estimable


class Reading(NamedTuple):
    """The standard deviation of new readings, and the df of any model behind it."""

    sd: Any
    df: Any


NO_READING = Reading(0.0, np.inf)


class Curve:
    """The fitted polynomial in one variable, whose powers are some columns of a point.

    It is held in a unit u of about one, where ``x = center + scale * u``.
    """

    def __init__(
        self,
        fit: LinearFit,
        encoding: Encoding,
        point: Floats,
        columns: list[int],
        standards: Floats | None,
    ) -> None:
        coefficients = Coefficients.of(encoding, fit.fit_intercept)
        self._fit, self._name = fit, coefficients.names[columns[0] + 1]
        self._standards: Any = None if standards is None else (*standards.tolist(),)
        self._center, self._scale = _unit_frame(fit.factor, columns[0])
        powers = _powers_of_unit(len(point), columns, self._center, self._scale)[:, 1:]
        start, steps = point + powers[0], np.equal.outer(columns, np.arange(len(point)))
        # An interaction is linear in each power, so a unit step gives its multiples.
        ends = encoding.with_products(np.vstack([start, start + steps]))
        slopes = np.hstack([steps, (ends[1:] - ends[0])[:, len(point) :]])
        rows = np.vstack([ends[0], powers[1:, columns] @ slopes])
        self._functions = np.column_stack([np.eye(len(rows), 1), rows])
        self._terms = _estimate_polynomial(
            fit, coefficients, self._functions, columns[0]
        )

    def calibrate(
        self,
        response: float,
        reading_at: Callable[..., Reading],
        n_replicates: int | None,
        alpha: float,
        count: int,
        side: str,
    ) -> Calibration:
        """Solve Draper and Smith's equation 9.6.1, for one of `count` readings.

        `reading_at` gives the error of a mean of readings at some encoded rows.
        """
        values, errors = _trimmed(self._terms)
        values[0] -= response
        roots = self._center + self._scale * real_roots(values)
        low, high = self._standards or (self._center, self._center)
        beyond = abs(roots - roots.clip(low, high))
        order = np.lexsort([abs(roots - self._center), beyond])
        estimate = float(roots[order[0]]) if len(roots) else np.nan

        place = (estimate - self._center) / self._scale if len(roots) else 0.0
        function = place ** np.arange(len(self._functions)) @ self._functions
        there = self._fit.estimate(function[np.newaxis])
        level = alpha if count == 1 else -np.expm1(np.log1p(-alpha) / count)  # Šidák's.
        sd, df = reading_at(function[np.newaxis, 1:], count=n_replicates)
        null = StudentT(np.minimum(there.df, df), side == "two-sided")
        t = np.max(null.isf(level).value)
        if n_replicates:
            errors = np.column_stack([errors, sd * np.eye(len(errors), 1)])
        elif np.ndim(there.df) == 0:  # A band for the whole curve covers any number.
            t = min(t, scheffe_constant(alpha, len(values), there.df))
        rises = np.copysign(1, polynomial.polyval(place, polynomial.polyder(values)))
        sign = {"two-sided": 0, "lower": -rises, "upper": rises}[side]
        ends = self._center + self._scale * plausible_roots(values, t * errors, sign)
        meanings = {None: "a true mean", 1: "one new reading"}
        degree = len(self._functions) - 1
        return Calibration(
            _as_intervals(ends),
            alpha,
            estimate,
            self._name,
            tuple(roots.tolist()),
            self._standards,
            degree,
            meanings.get(n_replicates, f"the mean of {n_replicates} new readings"),
        )


def turning_points(
    fit: LinearFit, coefficients: Coefficients, columns: list[int], alpha: float
) -> TurningPoints:
    """Solve Draper and Smith's equation 9.6.2, for `columns` of x, x^2 and so on."""
    center, scale = _unit_frame(fit.factor, columns[0])
    functions = _powers_of_unit(len(coefficients.names) - 1, columns, center, scale)[1:]
    functions *= np.arange(1, len(columns) + 1)[:, np.newaxis]  # The derivative by u.
    slope = _estimate_polynomial(fit, coefficients, functions, columns[0])

    values, errors = _trimmed(slope)
    roots = real_roots(values)
    powers = np.vander(roots if len(roots) else [0.0], len(functions), increasing=True)
    at_roots = fit.estimate(powers @ functions)
    t = np.max(at_roots.pointwise().isf(alpha).value)
    return TurningPoints(
        _as_intervals(center + scale * plausible_roots(values, t * errors)),
        alpha,
        tuple((center + scale * roots).tolist()),
        coefficients.names[columns[0] + 1],
    )


def _powers_of_unit(
    n_columns: int, columns: list[int], center: float, scale: float
) -> Floats:
    """Return the polynomial's coefficients in u, as functions of those in x."""
    m, k = np.ogrid[: len(columns) + 1, 1 : len(columns) + 1]
    functions = np.zeros((len(columns) + 1, n_columns + 1))
    binomial = special.comb(k, m) * center ** np.maximum(k - m, 0) * scale**m
    functions[:, np.add(columns, 1)] = binomial
    return functions


def _trimmed(terms: Estimates) -> tuple[Floats, Floats]:
    """Return a polynomial's values and covariance root, less zero top powers."""
    size = np.flatnonzero(terms.values.astype(bool) | terms.root.any(axis=1))[-1] + 1
    return terms.values[:size].copy(), terms.root[:size]


def _estimate_polynomial(
    fit: LinearFit, coefficients: Coefficients, functions: Floats, column: int
) -> Estimates:
    """Estimate the coefficients of a polynomial, and refuse one that is constant."""
    name = coefficients.names[column + 1]
    estimates = fit.estimate(functions)
    subject = f"The effect of {name!r}"
    require_estimable(subject, estimates, functions, fit, coefficients)
    slopes = functions[:, 0] == 0
    if not (estimates.values[slopes].any() or estimates.root[slopes].any()):
        raise UndefinedResultError(
            f"The constraints give {name!r} no effect, so the response says nothing "
            "about it. Fit without that constraint."
        )
    return estimates


def _unit_frame(factor: Factor, column: int) -> tuple[float, float]:
    """Return an origin and a unit in which a column's values are about one."""
    center = float(factor.mean[column])
    return center, float(factor.scale[column]) or abs(center) or 1.0


def _as_intervals(ends: Floats) -> tuple[tuple[float, float], ...]:
    """Turn an array of (low, high) rows into a tuple of pairs."""
    return tuple((low, high) for low, high in ends.tolist())
