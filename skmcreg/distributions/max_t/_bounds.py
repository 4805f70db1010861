"""Bounds on the chance that any of some correlated two-sided t ratios is large.

Where they settle a question, nothing needs to be simulated.
"""

import numpy as np
from scipy import special

from ..._typing import Floats
from .._f import f_isf, f_sf

# A simulated p-value is precise to a few percent near alpha, so with this much room
# above it the simulation would agree with the bound.
_ROOM = 1.1
_MAX_ROWS = 100  # Any subset gives a lower bound, and the pairs of more are slow.
_N_BINS = 32  # Of correlations, which are rounded to the safe side.


def is_surely_insignificant(
    level: float, rows: Floats, df: float, alpha: float
) -> bool:
    """Tell whether some ratio has a p-value below `level` with a chance above `alpha`.

    `rows` have length one, and their products are the correlations. By Chung and
    Erdős's inequality, the chance is at least the squared mean of the number of such
    ratios, over its mean square. False means only that this doesn't show it.
    """
    if level > _ROOM * alpha or len(rows) * level <= _ROOM * alpha:
        return bool(level > _ROOM * alpha)
    rows = rows[:_MAX_ROWS]
    sizes = np.abs(rows @ rows.T)[np.triu_indices(len(rows), 1)]
    bins = np.minimum(sizes * _N_BINS, _N_BINS - 1).astype(np.intp)
    counts = np.bincount(bins, minlength=_N_BINS)
    edges = np.linspace(0, 1, _N_BINS + 1)
    # If two ratios both pass c, their sum or their difference passes 2 c. Those have
    # the variances 2 (1 + r) and 2 (1 - r), each taken at its largest in the bin.
    square = f_isf(level, 1, df)
    by_sum = f_sf(2 * square / (1 + edges[1:]), 1, df)
    by_difference = f_sf(2 * square / (1 - edges[:-1]), 1, df)
    of_pairs = counts @ np.minimum(by_sum + by_difference, level)
    mean = len(rows) * level
    return bool(mean**2 / (mean + 2 * of_pairs) > _ROOM * alpha)


def effect_of_correlations(levels: Floats, count: int, sum_of_squares: float) -> Floats:
    """Estimate by how much weak correlations lower the chance that any ratio is large.

    `levels` are the chances for one ratio, and `sum_of_squares` is that of the pairs'
    correlations. To second order in r, two normal ratios both pass c more often than
    independent ones by ``2 (r c density(c))**2`` (Mehler's formula). That counts only
    if none of the others passes.
    """
    limits = -special.ndtri(np.clip(levels, 1e-300, 1) / 2)
    densities = np.exp(-(limits**2) / 2) / np.sqrt(2 * np.pi)
    of_pairs = 2 * sum_of_squares * (limits * densities) ** 2
    return of_pairs * (1 - levels) ** (count - 2)
