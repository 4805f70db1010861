"""The F distribution, for infinite denominator degrees of freedom too.

The central functions call `scipy.special`, since a search needs them at every step
and a call through `scipy.stats` costs more than the step itself.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from .._typing import Floats

_SMALLEST_TAIL = 1e-250


def f_sf(x: Any, df_num: Any, df_denom: Any, noncentrality: Any = None) -> Any:
    """Return the probability that F exceeds `x`. Arguments broadcast."""
    if noncentrality is not None:
        if _is_infinite(df_denom):
            return stats.ncx2.sf(x * df_num, df_num, noncentrality)
        return stats.ncf.sf(x, df_num, df_denom, noncentrality)
    if _is_infinite(df_denom):
        if np.ndim(df_num) == 0 and df_num == 1:  # The same, twenty times faster.
            return special.erfc(np.sqrt(x / 2))
        return special.chdtrc(df_num, x * df_num)
    if _is_partly_infinite(df_denom):
        return _in_two_parts(f_sf, x, df_num, df_denom)
    return special.fdtrc(df_num, df_denom, x)


def f_isf(tail: Any, df_num: Any, df_denom: Any, noncentrality: Any = None) -> Any:
    """Return the value that F exceeds with probability `tail`. Arguments broadcast."""
    if noncentrality is not None:
        if _is_infinite(df_denom):
            return stats.ncx2.isf(tail, df_num, noncentrality) / df_num
        return stats.ncf.isf(tail, df_num, df_denom, noncentrality)
    if _is_infinite(df_denom):
        return special.chdtri(df_num, tail) / df_num
    if _is_partly_infinite(df_denom):
        return _in_two_parts(f_isf, tail, df_num, df_denom)
    # SciPy's own inverse works from 1 - tail, which loses small tails.
    share = special.betainccinv(df_num / 2, df_denom / 2, tail)
    if (share < 0.99).all():
        return share * df_denom / ((1 - share) * df_num)
    rest = special.betaincinv(df_denom / 2, df_num / 2, tail)
    with np.errstate(divide="ignore", over="ignore"):
        return share * df_denom / (rest * df_num)


def scheffe_constant(alpha: float, rank: float, df: Any) -> Any:
    """Return the multiple of a standard error that covers `rank` dimensions at once."""
    value = np.sqrt(rank * f_isf(alpha, rank, df))
    return value if np.ndim(value) else float(value)


def f_log_sf(x: Floats, df_num: Any, df_denom: Any) -> Floats:
    """Return the logarithm of `f_sf`, also where the probability underflows.

    That far out it is approximate, with an error below 0.01: enough to rank by.
    """
    tail = f_sf(x, df_num, df_denom)
    result = np.log(np.maximum(tail, _SMALLEST_TAIL))
    far = tail < _SMALLEST_TAIL
    if far.any():
        # The tail is the density of log F divided by its rate of decay.
        a, b = (np.broadcast_to(df, x.shape)[far] / 2 for df in (df_num, df_denom))
        t = a * x[far]
        if _is_infinite(df_denom):
            density = a * np.log(t) - t - special.gammaln(a)
            decay = t - a
        else:
            density = a * np.log(t / b) - (a + b) * np.log1p(t / b)
            density -= special.betaln(a, b)
            decay = (a + b) * t / (t + b) - a
        result[far] = density - np.log(decay)
    return result


def _is_infinite(df: Any) -> bool:
    """Tell whether degrees of freedom are one infinite number."""
    return isinstance(df, float) and df == np.inf


def _is_partly_infinite(df: Any) -> bool:
    """Tell whether degrees of freedom are an array with some infinite."""
    return isinstance(df, np.ndarray) and bool(np.isinf(df).any())


def _in_two_parts(function: Any, argument: Any, df_num: Any, df_denom: Floats) -> Any:
    """Apply `f_sf` or `f_isf` for a vector of df, of which some are infinite."""
    is_infinite = np.isinf(df_denom)
    finite = function(argument, df_num, np.where(is_infinite, 1.0, df_denom))
    return np.where(is_infinite, function(argument, df_num, np.inf), finite)


def common_scale(ratios: Any, df: Any, target: Any) -> Any:
    """Convert chi-square / `df` ratios to those with the same p-value on `target` df.

    The cube root of each is close to normal (Wilson and Hilferty, 1931).
    """
    if np.all(df == target):
        return ratios + 0 * df
    own, other = 2 / (9 * df), 2 / (9 * target)
    z = (np.cbrt(ratios) - 1 + own) / np.sqrt(own)
    return np.maximum(1 - other + z * np.sqrt(other), 0.0) ** 3


def f_to_chi_square(ratios: Any, df_num: Any, df_denom: Any) -> Any:
    """Convert F ratios to chi-squares on `df_num` that are about as significant.

    They are the likelihood ratios of a linear model, with Bartlett's correction.
    """
    return (df_denom + df_num / 2 - 1) * np.log1p(df_num * ratios / df_denom)
