"""The largest of some correlated t statistics, in absolute value."""

import numpy as np

from .._typing import Floats
from ._f import f_isf, f_sf, scheffe_constant
from ._simulated_max_f import SimulatedMaxF
from ._simulated_value import SimulatedValue

_ERROR = 0.005  # Relative, in alpha: about 0.002 in the constant.
_MAX_POINTS = 60  # At which p-values are simulated. Others are interpolated.
_BOUND_BELOW = 1e-10  # A smaller p-value is given as Bonferroni's bound.


def max_t_constant(
    errors: Floats, alpha: float, df: float, seed: int
) -> SimulatedValue:
    """Return its quantile, for the nonzero rows of a square root of the covariance."""
    rank, pointwise = min(errors.shape), scheffe_constant(alpha, 1, df)
    if rank <= 1:
        return SimulatedValue(pointwise, 0.0)
    distribution = _distribution(errors, df, seed)
    square, error = distribution.isf(alpha, 1, _ERROR)
    value = np.clip(np.sqrt(square), pointwise, scheffe_constant(alpha, rank, df))
    return SimulatedValue(float(value), error / (2 * float(value)))


def max_t_pvalues(
    errors: Floats, ratios: Floats, alpha: float, df: float, seed: int
) -> SimulatedValue:
    """Return the chance that it exceeds each of some t ratios."""
    levels = np.clip(f_sf(ratios**2, 1, df), 1e-290, 1.0)
    if min(errors.shape) <= 1:
        return SimulatedValue(levels, np.zeros(len(levels)))
    points = np.unique(np.clip(levels, _BOUND_BELOW / len(errors), 1 - 1e-9))
    if len(points) > _MAX_POINTS:
        points = np.geomspace(points[0], points[-1], _MAX_POINTS)
    distribution = _distribution(errors, df, seed)
    tails = np.array(
        [distribution.sf(f_isf(p, 1, df), 1, alpha, 2 * _ERROR) for p in points]
    )
    values, se = (
        np.exp(np.interp(np.log(levels), np.log(points), np.log(part)))
        for part in tails.T
    )
    is_far = levels < _BOUND_BELOW / len(errors)
    values = np.where(is_far, len(errors) * levels, np.clip(values, levels, 1.0))
    return SimulatedValue(values, se * ~is_far)


def _distribution(errors: Floats, df: float, seed: int) -> SimulatedMaxF:
    directions = errors / np.abs(errors).max(axis=1, keepdims=True)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    sizes = np.ones(len(directions), dtype=np.intp)
    return SimulatedMaxF(
        directions, sizes, min(errors.shape), df, shared=True, seed=seed
    )
