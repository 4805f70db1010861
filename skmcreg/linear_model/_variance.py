"""The error variance as a smooth function of one variable (section 9.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from .._factor import Rows, row_blocks
from .._typing import Floats

_MIN_QUADRATIC = 1e-3  # Of its maximum. Any lower, and a few rows take all the weight.
_DF_PER_TERM = 4  # Degrees of freedom needed for each term of a curve.
_RESOLUTION = 1e-6  # Places closer than this share of their range count as one.


@dataclass(frozen=True, eq=False)
class VarianceCurve:
    """A polynomial in a linear function of the columns, constant beyond its range.

    Attributes
    ----------
    origin, slopes : ndarray of shape (n_columns,)
        A row's place is ``(row - origin) @ slopes``.
    limits : (float, float)
        The range of places over which the curve is used.
    coefficients : ndarray of shape (degree + 1,)
        Lowest power first, with the range mapped to [-1, 1].
    logarithmic : bool
        Whether the polynomial gives the logarithm of the variance.
    """

    origin: Floats
    slopes: Floats
    limits: tuple[float, float]
    coefficients: Floats
    logarithmic: bool

    def __call__(self, rows: Rows) -> Floats:
        """Return the variance at each row."""
        where = _standardize(places(rows, self.origin, self.slopes), self.limits)
        values = polynomial.polyval(where, self.coefficients)
        return np.asarray(np.exp(values) if self.logarithmic else values, dtype=float)


def places(rows: Rows, origin: Floats, slopes: Floats) -> Floats:
    """Return the variable along which the variance changes."""
    return np.concatenate([(rows[part] - origin) @ slopes for part in row_blocks(rows)])


def fit_curve(
    where: Floats, mean_squares: Floats, df: Floats, reach: Floats | None
) -> tuple[tuple[float, float], Floats, bool]:
    """Fit mean squares, and return the last three fields of a `VarianceCurve`.

    Given the places it must `reach`, try Draper and Smith's quadratic first. The
    degree is less than two if there are too few places or degrees of freedom.
    """
    limits = float(where.min()), float(where.max())
    x = _standardize(where, limits)
    n_places = int(np.count_nonzero(np.diff(np.sort(x)) > _RESOLUTION)) + 1
    n_terms = min(int(df.sum() / _DF_PER_TERM + 1e-6) or 1, n_places, 3)

    if reach is not None:
        wider = float(reach.min()), float(reach.max())
        curve = polynomial.polyfit(
            _standardize(where, wider), mean_squares, n_terms - 1
        )
        turns = np.clip(polynomial.polyroots(polynomial.polyder(curve)), -1, 1)
        extremes = polynomial.polyval(np.r_[-1, turns, 1], curve)
        if extremes.min() > _MIN_QUADRATIC * extremes.max():
            return wider, curve.astype(float), False
    basis = x[:, np.newaxis] ** np.arange(n_terms)
    return limits, _gamma_regression(basis, mean_squares, df), True


def _standardize(where: Floats, limits: tuple[float, float]) -> Floats:
    low, high = limits
    return 2 * (np.clip(where, low, high) - low) / (high - low or 1.0) - 1


def _gamma_regression(basis: Floats, mean_squares: Floats, df: Floats) -> Floats:
    """Maximise the chi-squared likelihood of a log-linear variance, by Newton's method.

    The problem is convex. A mean square of zero could leave it without a solution, so
    it counts as the least of the others.
    """
    shares = df / df.sum()
    unit = shares @ mean_squares
    squares = mean_squares / unit
    squares = np.maximum(squares, squares[squares > 1e-20].min())

    def loss(coefficients: Floats) -> float:
        logs = basis @ coefficients
        with np.errstate(over="ignore"):
            return float(shares @ (squares * np.exp(-logs) + logs))

    coefficients = np.zeros(basis.shape[1])
    for _ in range(200):
        ratios = squares * np.exp(-basis @ coefficients)
        gradient = (shares * (ratios - 1)) @ basis
        hessian = (basis.T * (shares * ratios)) @ basis
        step = np.linalg.lstsq(hessian, gradient, rcond=None)[0]
        if step @ gradient < 1e-14:
            coefficients += step
            break
        current = loss(coefficients)
        while loss(coefficients + step) > current:
            step /= 2
        coefficients += step
    coefficients[0] += np.log(unit)
    return coefficients
