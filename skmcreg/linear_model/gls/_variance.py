"""The error variance as a function of one variable (Draper and Smith, 9.4).

Curves are fitted to mean squares, each on some degrees of freedom, at positions that
are mapped to [-1, 1].
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy import optimize

from ..._estimator import stored_as
from ..._factor import DEPENDENT, Rows, row_blocks, triangularize, unit_columns
from ..._typing import Floats

_MIN_QUADRATIC = 1e-3  # Of its maximum. Any lower, and a few rows take all the weight.
_LEAST_DF = 2.0
_EXPONENTS = [(2.0, 2.0), (0.1, 6.0)]  # Of a power: a constant CV, and any other.
_RESOLUTION = 1e-6  # Positions closer than this count as one.


@stored_as("variance curve")
@dataclass(frozen=True, eq=False)
class VarianceCurve:
    """A curve along a linear function of the columns, constant beyond its range.

    Attributes
    ----------
    origin, slopes : ndarray of shape (n_columns,)
        A row's position is ``(row - origin) @ slopes``.
    limits : (float, float)
        The positions that are mapped to -1 and 1.
    quantity : {"variance", "standard deviation", "log variance", "power", "levels"}
        What the polynomial gives. For "levels" the coefficients are the variances at
        positions 0, 1, and so on. For "power" they are a, b and c in the variance
        ``exp(a) * abs(x - c) ** b``.
    coefficients : ndarray of shape (degree + 1,)
        Of the polynomial, lowest power first.
    bounds : (float, float)
        The least and the greatest variance.
    root : ndarray of shape (n_coefficients, n_estimated) or None
        A root of the covariance of the coefficients. None takes them as known.
    """

    origin: Floats
    slopes: Floats
    limits: tuple[float, float]
    quantity: str
    coefficients: Floats
    bounds: tuple[float, float] = (0.0, np.inf)
    root: Floats | None = None

    def __call__(self, rows: Rows) -> Floats:
        """Return the variance at each row."""
        positions = curve_positions(rows, self.origin, self.slopes)
        if self.quantity == "levels":
            return np.clip(self.coefficients[positions.astype(np.intp)], *self.bounds)
        x = _standardize(positions, self.limits)
        with np.errstate(over="ignore"):
            variances = _variances(x, self.quantity, self.coefficients)
        return np.clip(variances, *self.bounds)

    def df(self, rows: Rows) -> Any:
        """Return Satterthwaite's degrees of freedom of the variance at each row."""
        if self.root is None:
            return np.inf
        x = _standardize(curve_positions(rows, self.origin, self.slopes), self.limits)
        changes = _gradients(x, self.quantity, self.coefficients) @ self.root
        return np.maximum(2 / np.square(changes).sum(axis=1), _LEAST_DF)

    def with_covariance(self, positions: Floats, df: Floats) -> "VarianceCurve":
        """Add a root of the coefficients' covariance, for mean squares on `df`."""
        x = _standardize(positions, self.limits)
        gradients = _gradients(x, self.quantity, self.coefficients)
        if self.quantity == "power" and self.coefficients[1] == 2:
            gradients[:, 1] = 0.0  # The exponent wasn't estimated.
        unit, lengths = unit_columns(gradients * np.sqrt(df / 2)[:, np.newaxis])
        root = np.linalg.pinv(triangularize(unit), DEPENDENT)
        return replace(self, root=root / np.where(lengths, lengths, 1)[:, np.newaxis])


def curve_positions(rows: Rows, origin: Floats, slopes: Floats) -> Floats:
    """Return the variable along which the variance changes."""
    return np.concatenate([(rows[part] - origin) @ slopes for part in row_blocks(rows)])


def fit_curve(
    positions: Floats,
    mean_squares: Floats,
    df: Floats,
    row_range: tuple[float, float],
    shapes: str,
) -> tuple[tuple[float, float], str, Floats]:
    """Return the limits, quantity and coefficients of a `VarianceCurve`.

    `shapes` is the option `curve`. Draper and Smith's quadratic is used over the range
    of all the rows, and the other curves only as far as the mean squares go.
    """
    x = _standardize(positions, row_range)
    degree = min(int(np.count_nonzero(np.diff(np.sort(x)) > _RESOLUTION)), 2)
    if shapes == "quadratic":
        curve = polynomial.polyfit(x, mean_squares, degree)
        turns = np.clip(polynomial.polyroots(polynomial.polyder(curve)), -1, 1)
        extremes = polynomial.polyval(np.r_[-1, turns, 1], curve)
        if extremes.min() > _MIN_QUADRATIC * extremes.max():
            return row_range, "variance", curve.astype(float)
    limits = float(positions.min()), float(positions.max())
    x = _standardize(positions, limits)
    return limits, *_most_likely(x, mean_squares, df, degree, shapes == "auto")


def level_variances(
    positions: Floats, mean_squares: Floats, df: Floats, n_levels: int
) -> Floats:
    """Pool the mean squares by level. A level with no scatter gets the overall one."""
    levels = np.rint(positions).astype(np.intp)
    sums, counts = (np.bincount(levels, v, n_levels) for v in (mean_squares * df, df))
    pooled = sums.sum() / counts.sum()
    has_scatter = sums > 1e-12 * pooled * counts
    return np.where(has_scatter, sums / np.maximum(counts, 1e-300), pooled)


def _standardize(positions: Floats, limits: tuple[float, float]) -> Floats:
    """Map positions onto [-1, 1] between two limits, and clip those beyond."""
    low, high = limits
    return 2 * (np.clip(positions, low, high) - low) / (high - low or 1.0) - 1


def _variances(x: Floats, quantity: str, coefficients: Floats) -> Floats:
    """Evaluate a curve of some `quantity`, such as the log variance, as variances."""
    if quantity == "power":
        level, exponent, zero = coefficients
        return np.exp(level) * np.abs(x - zero) ** exponent
    values = np.asarray(polynomial.polyval(x, coefficients), dtype=float)
    if quantity == "log variance":
        return np.exp(values)
    return values if quantity == "variance" else values**2


def _gradients(x: Floats, quantity: str, coefficients: Floats) -> Floats:
    """Return the derivatives of the log variance at each x, by each coefficient."""
    if quantity == "power":
        _, exponent, zero = coefficients
        return np.column_stack([x**0, np.log(abs(x - zero)), exponent / (zero - x)])
    powers: Any = polynomial.polyvander(x, len(coefficients) - 1)
    if quantity == "log variance":
        return powers
    exponent = 1 if quantity == "variance" else 2
    return powers * exponent / (powers @ coefficients)[:, np.newaxis]


def _most_likely(
    x: Floats, mean_squares: Floats, df: Floats, degree: int, try_powers: bool
) -> tuple[str, Floats]:
    """Fit a few curves that can't be negative, and choose among them by BIC.

    A mean square of zero could leave the likelihood without a maximum, so it counts
    as the least of the others.
    """
    shares = df / df.sum()
    floor = mean_squares[mean_squares > 1e-20 * (shares @ mean_squares)].min()
    squares = np.maximum(mean_squares, floor)
    curves = [("variance", np.array([shares @ squares]))]
    curves += [
        ("log variance", _log_polynomial(x, squares, shares, d + 1))
        for d in range(degree)
    ]
    if degree == 2:  # Through two positions, it is the same as the log-linear one.
        curves.append(("standard deviation", _straight_sd(x, squares, df)))

    if degree == 2 and try_powers:
        end = -np.copysign(1.0, curves[1][1][1])  # Where the variance is least.
        curves += [("power", _power(x, squares, df, end, b)) for b in _EXPONENTS]

    def bic(curve: tuple[str, Floats]) -> float:
        size: float = len(curve[1])
        if curve[0] == "power":  # It must do better than a line that it may equal.
            size += 1e-6 - (curve[1][1] == 2)
        deviance = _deviance(squares, _variances(x, *curve), df)
        return deviance + size * max(np.log(df.sum()), 2.0)

    return min(curves, key=bic)


def _deviance(squares: Floats, variances: Floats, df: Floats) -> float:
    """Return the chi-square deviance of mean squares from fitted variances."""
    ratios = squares / variances
    return float(df @ (ratios - np.log(ratios)))


def _log_polynomial(x: Floats, squares: Floats, shares: Floats, degree: int) -> Floats:
    """Maximise the likelihood, which is concave, by Newton's method."""

    def loss(coefficients: Floats) -> float:
        with np.errstate(all="ignore"):
            return _deviance(squares, np.exp(basis @ coefficients), shares)

    basis = x[:, np.newaxis] ** np.arange(degree + 1)
    coefficients = np.append(np.log(shares @ squares), np.zeros(degree))
    for _ in range(200):
        ratios = squares / np.exp(basis @ coefficients)
        gradient = (shares * (ratios - 1)) @ basis
        hessian = (basis.T * (shares * ratios)) @ basis
        step = np.linalg.lstsq(hessian, gradient, rcond=None)[0]
        if step @ gradient < 1e-12:
            return coefficients + step
        current = loss(coefficients)
        while not loss(coefficients + step) <= current:
            step /= 2
        coefficients += step
    return coefficients


def _straight_sd(x: Floats, squares: Floats, df: Floats) -> Floats:
    """Maximise the likelihood of a standard deviation ``level * (1 + tilt * x)``.

    One end is at most 1 + df times the other, or a single small residual at an end
    could draw it down to nothing.
    """
    shares = df / df.sum()

    def descent(tilt: float) -> float:
        ratios = squares / (1 + tilt * x) ** 2
        return float(shares @ ((ratios / (shares @ ratios) - 1) * x / (1 + tilt * x)))

    tilt = np.copysign(df.sum() / (df.sum() + 2), descent(0.0))
    if descent(tilt) * tilt < 0:
        tilt = optimize.brentq(descent, 0.0, tilt, xtol=1e-14)
    return np.sqrt(shares @ (squares / (1 + tilt * x) ** 2)) * np.array([1.0, tilt])


def _power(
    x: Floats, squares: Floats, df: Floats, end: float, exponents: tuple[float, float]
) -> Floats:
    """Maximise the likelihood of a power of the distance from a point beyond one `end`.

    The point is estimated, so that offsets don't matter. It keeps a fifth of the
    distance that holds four degrees of freedom, or one small residual could draw it in.
    """
    shares, distances = df / df.sum(), np.abs(x - end)
    order = np.argsort(distances)
    is_enough = (np.cumsum(df[order]) >= 3.99) & (distances[order] > _RESOLUTION)
    nearest = distances[order][is_enough].min(initial=2.0) / 5

    def loss(point: Floats) -> tuple[float, Floats]:
        gap, exponent = np.exp(point[0]), point[1]
        logs = np.log(distances + gap)
        ratios = squares * np.exp(-exponent * logs) / (shares @ squares)
        pulls = shares * (1 - ratios / (mean := shares @ ratios))
        gradient = pulls @ (exponent * gap / (distances + gap)), pulls @ logs
        return np.log(mean) + exponent * shares @ logs, np.array(gradient)

    bounds = [np.log([nearest, 2.0]), exponents]
    start = [np.log(min(5 * nearest, 2.0)), 2.0]
    options = {"ftol": 1e-15, "gtol": 1e-10}
    found = optimize.minimize(loss, start, jac=True, bounds=bounds, options=options)
    gap, exponent = np.exp(found.x[0]), found.x[1]
    level = np.log(shares @ (squares / (distances + gap) ** exponent))
    return np.array([level, exponent, end * (1 + gap)])
