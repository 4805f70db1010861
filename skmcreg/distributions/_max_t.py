"""The largest of some correlated t statistics, in absolute value."""

import numpy as np

from .._typing import Floats
from ._f import scheffe_constant
from ._simulated_max_f import SimulatedMaxF
from ._simulated_value import SimulatedValue

_ERROR = 0.005  # Relative, in alpha: about 0.002 in the constant.


def max_t_constant(
    errors: Floats, alpha: float, df: float, seed: int
) -> SimulatedValue:
    """Return its quantile, for the nonzero rows of a square root of the covariance."""
    rank, pointwise = min(errors.shape), scheffe_constant(alpha, 1, df)
    if rank <= 1:
        return SimulatedValue(pointwise, 0.0)
    directions = errors / np.abs(errors).max(axis=1, keepdims=True)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    sizes = np.ones(len(directions), dtype=np.intp)
    distribution = SimulatedMaxF(directions, sizes, rank, df, shared=True, seed=seed)
    square, error = distribution.isf(alpha, 1, _ERROR)
    value = np.clip(np.sqrt(square), pointwise, scheffe_constant(alpha, rank, df))
    return SimulatedValue(float(value), error / (2 * float(value)))
