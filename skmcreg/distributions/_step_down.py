"""Step-down adjusted p-values of correlated F ratios (Westfall and Young, 1993).

The most significant ratio is tested as the best of them all, the next as the best of
the rest, and so on. Each tail is found in the cheapest way that is precise enough.
"""

import numpy as np

from .._typing import Floats, Ints
from ._f import f_isf
from ._simulated_max_f import SimulatedMaxF, triangular
from ._simulated_value import SimulatedValue

_BOUND_BELOW = 1e-4  # A smaller p-value is given as Šidák's bound.
_ERROR = 0.02  # Relative.
_CLEAR = 4.0  # Standard errors from alpha at which a decision is clear.
_NUMBERS = 2**19  # In the draws that all the steps share.


def step_down_pvalues(
    levels: Floats, spans: list[Floats], df: float, alpha: float, seed: int
) -> SimulatedValue:
    """Adjust the p-values `levels` of ratios that have one denominator, on `df`.

    Each of `spans` holds an orthonormal basis for the numerator of one.
    """
    order = np.argsort(-levels, kind="stable")  # The k weakest are then the first k.
    levels, spans = levels[order], [spans[i] for i in order]
    counts, sizes = (
        np.arange(1, len(levels) + 1),
        np.array([len(span) for span in spans]),
    )
    bounds = -np.expm1(counts * np.log1p(-np.minimum(levels, 1 - 1e-16)))
    values, errors = np.maximum(bounds, levels), np.zeros(len(levels))
    is_open = (bounds > min(_BOUND_BELOW, alpha)) & (counts > 1) & (levels < 1)
    if is_open.any():
        last = np.flatnonzero(is_open)[-1] + 1
        directions = triangular(np.vstack(spans[:last]))
        rough = _shared_draws(levels[:last], directions, sizes[:last], df, seed)

    highest = SimulatedValue(0.0, 0.0)
    for i in range(len(levels))[::-1]:
        found = SimulatedValue(values[i], 0.0)
        if is_open[i] and bounds[i] > highest.value:
            found = SimulatedValue(rough.value[i], rough.se[i])
            if (
                found.se > _ERROR * found.value
                or abs(found.value - alpha) < _CLEAR * found.se
            ):
                size = sizes[: i + 1].sum()
                tail = SimulatedMaxF(
                    directions[:size, :size], sizes[: i + 1], None, df, True, seed
                )
                found = tail.sf(f_isf(levels[i], 1, df), 1, alpha, _ERROR)
            found = found._replace(value=np.clip(found.value, levels[i], bounds[i]))
        values[i], errors[i] = highest = max(highest, found)
    return SimulatedValue(values[np.argsort(order)], errors[np.argsort(order)])


def _shared_draws(
    levels: Floats, directions: Floats, sizes: Ints, df: float, seed: int
) -> SimulatedValue:
    """Estimate, for each k, the chance that one of the first k beats the k-th level."""
    rng, n = (
        np.random.default_rng([4, seed]),
        max(_NUMBERS // max(len(directions), 16), 2**11),
    )
    ss = np.square(directions @ rng.standard_normal((directions.shape[1], n)))
    if len(sizes) < len(ss):
        ss = np.add.reduceat(ss, np.cumsum(sizes) - sizes)
    if df < np.inf:
        ss /= rng.chisquare(df, n) / df
    beaten = np.zeros(ss.shape, dtype=bool)
    for size in np.unique(sizes):
        largest = np.maximum.accumulate(ss * (sizes == size)[:, np.newaxis])
        beaten |= largest >= size * f_isf(levels, size, df)[:, np.newaxis]
    counts = np.count_nonzero(beaten, axis=1)
    return SimulatedValue(counts / n, np.sqrt((counts + 1) * (n - counts + 1) / n**3))
