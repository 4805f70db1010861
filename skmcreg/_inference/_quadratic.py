"""The range of a quadratic function over a confidence ellipsoid (Spjøtvoll, 1972)."""

import numpy as np
from scipy import optimize

from .._typing import Floats

_EPSILON = np.finfo(np.float64).eps


def quadratic_range(
    matrix: Floats, center: Floats, axes: Floats
) -> tuple[float, float, float]:
    """Return ``x @ matrix @ x`` at the centre, and its least and greatest values.

    The ellipsoid holds ``x = center + axes @ u`` for every u of length one or less. It
    may be flat, and `matrix` is any symmetric one. An end that rounding can't tell from
    zero is exactly zero, as in the two exceptions of Spjøtvoll's Theorem 1.
    """
    estimate = float(center @ matrix @ center)
    curvatures, rotation = np.linalg.eigh(axes.T @ matrix @ axes)
    gradient = center @ matrix @ axes @ rotation
    ends = np.array(
        [
            estimate + _least_change(curvatures, gradient),
            estimate - _least_change(-curvatures, gradient),
        ]
    )
    reach = np.abs(center) + np.abs(axes).sum(axis=1)
    ends[np.abs(ends) <= 8 * _EPSILON * (reach @ np.abs(matrix) @ reach)] = 0.0
    return estimate, min(float(ends[0]), estimate), max(float(ends[1]), estimate)


def _least_change(curvatures: Floats, gradient: Floats) -> float:
    """Minimise ``curvatures @ u**2 + 2 * gradient @ u`` over the unit ball.

    The minimum is the maximum of the dual, ``-sum(g**2 / (d + a)) - a``, over the
    multipliers a that leave no d + a negative. Spjøtvoll's equation 3.2 says where its
    slope is zero. If it only falls, the least a is best: that covers the exceptions of
    his Theorem 1 (a = 0) and the hard case (no gradient along the lowest curvature).
    """
    unit = max(np.abs(curvatures).max(initial=0.0), np.abs(gradient).max(initial=0.0))
    if unit == 0:
        return 0.0
    least = max(-curvatures.min() / unit, 0.0)
    gaps, squares = curvatures / unit + least, (gradient / unit) ** 2

    def slope(log_excess: float) -> float:
        return float(np.sum(squares / (gaps + np.exp(log_excess)) ** 2)) - 1

    log_excess = 2 * np.log(_EPSILON)
    if slope(log_excess) > 0:
        beyond = np.log(2 * np.sqrt(squares.sum()))  # Spjøtvoll, inequality 3.6.
        log_excess = optimize.brentq(slope, log_excess, beyond, xtol=1e-10)
    excess = np.exp(log_excess)
    return float(-unit * (np.sum(squares / (gaps + excess)) + least + excess))
