"""Slow sellers: series that are zero on many steps, and never negative.

Such a series is mostly noise. Differencing it makes the last few values its level, so
its level is instead followed by exponential smoothing, as slowly as the data ask. And
its errors are far from normal, so its limits come from a negative binomial.
"""

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from ..._typing import Floats

# Syntetos, Boylan and Croston (2005) call demand intermittent if it comes every 1.32
# steps or less often.
_SHARE_OF_ZEROS = 1 - 1 / 1.32
# A steady level, and memories from 200 steps down to three.
_GAINS = np.append(0.0, 0.005 * 2.0 ** np.arange(7))


def is_intermittent(values: Floats, season_length: int) -> bool:
    """Tell whether a series is never negative, and zeros often follow its sales.

    Zeros that come in runs, or with the season, are a stock-out or a closure instead.
    """
    if np.nanmin(values) != 0:
        return False
    for lag in {1, season_length if 2 * season_length < len(values) else 1}:
        after_sales = values[lag:][values[:-lag] > 0]
        known = after_sales[~np.isnan(after_sales)]
        if np.count_nonzero(known == 0) < _SHARE_OF_ZEROS * len(known):
            return False
    return bool(_SHARE_OF_ZEROS < np.mean(values[~np.isnan(values)] == 0) < 1)


def sale_unit(values: Floats) -> float:
    """Return what all the sales are whole multiples of, such as an item or a pack."""
    sales = np.unique(values[values > 0])
    if (sales % 1 == 0).all() and sales[-1] < 2**53:
        return float(np.gcd.reduce(sales.astype(np.int64)))
    multiples = sales / sales[0]
    is_pack = np.allclose(multiples, np.rint(multiples), rtol=0, atol=1e-6)
    return float(
        sales[0] if is_pack else sales.mean() / 100
    )  # Or as good as any amount.


def smoothed_levels(residuals: Floats, gain: float) -> Floats:
    """Return the level of some residuals before each of them, and after the last.

    It starts from zero, and moves by `gain` times each surprise, if that is known.
    """
    is_known = ~np.isnan(residuals)
    after_each = lfilter([gain], [1.0, gain - 1.0], residuals[is_known])
    n_seen = np.append(0, np.cumsum(is_known))
    return np.append(0.0, after_each)[n_seen]


def choose_gain(residuals: Floats) -> float:
    """Return the mean of some gains, each weighted by its normal likelihood.

    Sparse data seldom tell the gains apart, and the best one alone is then erratic.
    """
    known = residuals[~np.isnan(residuals)]
    errors = [known - smoothed_levels(known, gain)[:-1] for gain in _GAINS]
    sums_of_squares = np.square(errors).sum(axis=1)
    if not sums_of_squares.min():
        return 0.0
    likelihoods = (sums_of_squares.min() / sums_of_squares) ** (len(known) / 2)
    return float(np.average(_GAINS, weights=likelihoods))


def count_quantiles(chances: Floats, means: Floats, dispersions: Floats) -> Floats:
    """Return quantiles of a negative binomial, whose variance is dispersion x mean.

    A dispersion of one or less gives those of a Poisson distribution.
    """
    excess = np.maximum(dispersions - 1, 1e-9)
    sizes = np.maximum(means, 1e-9) / excess
    return stats.nbinom.ppf(
        np.clip(chances, 1e-300, 1 - 1e-15), sizes, 1 / (1 + excess)
    )
