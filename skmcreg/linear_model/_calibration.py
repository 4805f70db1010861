"""Inverse regression (section 9.6): from a response, or a flat spot, back to x."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import special

from .._factor import Factor
from .._inference import (
    Estimates,
    LinearFit,
    UndefinedResultError,
    plausible_roots,
    real_roots,
)
from .._inputs import Coefficients, quote_all
from .._typing import Floats
from ..results import Calibration, TurningPoints
from ._hypothesis import require_estimable

_POWER_TOLERANCE = 1e-4  # Leaves room for powers that were rounded to a few digits.


def calibrate(
    fit: LinearFit,
    coefficients: Coefficients,
    response: float,
    point: Floats,
    column: int,
    reading_sd: Callable[[Floats], float],
    alpha: float,
) -> Calibration:
    """Solve equation 9.6.1 for one `column` of a `point`.

    `reading_sd` gives the standard deviation of `response` at an encoded row.
    """
    center, scale = _unit_frame(fit.factor, column)
    functions = np.zeros((2, len(point) + 1))
    functions[0] = np.append(1.0, point)
    functions[:, column + 1] = center, scale
    line = _estimate_polynomial(fit, coefficients, functions, column)

    level, slope = line.values - [response, 0.0]
    estimate = center - scale * (level / slope) if slope else np.nan
    row = functions[0, 1:].copy()
    row[column] = estimate if slope else center
    errors = np.column_stack([line.root, [reading_sd(row), 0.0]])
    t = np.max(fit.estimate_means(row[np.newaxis]).critical_value(alpha).value)
    roots = plausible_roots(np.array([level, slope]), t * errors)
    return Calibration(
        _as_intervals(center + scale * roots),
        alpha,
        float(estimate),
        coefficients.names[column + 1],
    )


def turning_points(
    fit: LinearFit, coefficients: Coefficients, columns: list[int], alpha: float
) -> TurningPoints:
    """Solve equation 9.6.2, for `columns` that hold x, x^2, and so on."""
    center, scale = _unit_frame(fit.factor, columns[0])
    # Row m is the coefficient of u^m in the derivative by u, for x = center + scale u.
    m, k = np.ogrid[: len(columns), 1 : len(columns) + 1]
    functions = np.zeros((len(columns), len(coefficients.names)))
    functions[:, np.add(columns, 1)] = (
        k * special.comb(k - 1, m) * center ** np.maximum(k - 1 - m, 0)
    ) * scale ** (m + 1)
    slope = _estimate_polynomial(fit, coefficients, functions, columns[0])

    degree = np.flatnonzero(slope.values.astype(bool) | slope.root.any(axis=1))[-1]
    values, errors = slope.values[: degree + 1], slope.root[: degree + 1]
    places = np.append(real_roots(values), 0.0)[: max(len(real_roots(values)), 1)]
    at_roots = fit.estimate(
        np.vander(places, len(functions), increasing=True) @ functions
    )
    t = np.max(at_roots.critical_value(alpha).value)
    return TurningPoints(
        _as_intervals(center + scale * plausible_roots(values, t * errors)),
        alpha,
        tuple((center + scale * real_roots(values)).tolist()),
        coefficients.names[columns[0] + 1],
    )


def check_powers(factor: Factor, columns: list[int], names: list[str]) -> None:
    """Refuse columns unless the mean of each is that of the last times the first.

    The moments of a factor of correlated rows are no means, and can't be checked.
    """
    mean, scale, first = factor.mean, factor.scale, columns[0]
    for lower, higher in pairwise(columns):
        correlation = factor.triangle[:, first] @ factor.triangle[:, lower]
        product = mean[first] * mean[lower] + correlation * scale[first] * scale[lower]
        size = np.hypot(mean[higher], scale[higher])
        if abs(product - mean[higher]) > _POWER_TOLERANCE * size:
            raise ValueError(
                f"{names[higher]!r} is not {names[first]!r} times {names[lower]!r}, so "
                f"{quote_all(names[i] for i in columns)} are not the powers of one "
                "variable. Give features=[x, x^2, ...], in that order, and scale x "
                "before taking its powers, not after."
            )


def _estimate_polynomial(
    fit: LinearFit, coefficients: Coefficients, functions: Floats, column: int
) -> Estimates:
    """Estimate the coefficients of a polynomial, and refuse one that says nothing."""
    name = coefficients.names[column + 1]
    estimates = fit.estimate(functions)
    require_estimable(
        f"The effect of {name!r}", estimates, functions, fit, coefficients
    )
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
    return tuple((low, high) for low, high in ends.tolist())
