"""A test of equal variances that is cheap enough for every fit.

It correlates the ranks of the residuals' sizes with each column, with its distance from
its mean, and with the same of the fitted values. Ranks keep the level whatever the
tails of the errors, and Bonferroni's bound covers the choice of the strongest.
"""

import math
from typing import Any

import numpy as np

from .._inputs import Sample
from .._typing import Floats

_CLEARLY = 0.002  # The level at which a summary speaks of it.
_MIN_ROWS = 20
_MAX_COLUMNS = 200


def spread_trend(
    sample: Sample, rows: Floats, fitted: Floats, residuals: Floats
) -> tuple[str, float, float]:
    """Return what the spread changes with most clearly, a correlation and a p-value."""
    encoding, n = sample.encoding, len(residuals)
    features, columns = encoding.feature_of, rows
    if encoding.group is not None:
        is_label = features == encoding.group
        levels = np.arange(len(encoding.levels[encoding.group]))
        columns = np.hstack([rows[:, is_label] == levels, rows[:, ~is_label]])
        features = np.append(np.full(len(levels), encoding.group), features[~is_label])
    step = -(-len(features) // _MAX_COLUMNS)
    features = np.append(features[::step], -1)
    values: Any = np.empty((2, len(features), n))
    values[0, :-1], values[0, -1] = columns[:, ::step].T, fitted
    values[0] -= values[0, :, :1].copy()  # So that a constant is exactly zero.
    values[0] -= values[0].sum(axis=1, keepdims=True) / n
    np.abs(values[0], out=values[1])
    values = values.reshape(-1, n)
    sizes = np.abs(residuals)
    ordered = np.sort(sizes)
    ranks = (
        ordered.searchsorted(sizes) + ordered.searchsorted(sizes, "right") - float(n)
    )
    squares = np.einsum("ij,ij->i", values, values)
    spreads = squares - values.sum(axis=1) ** 2 / n
    varies = spreads > 1e-9 * squares
    scales = np.sqrt(np.where(varies, spreads, np.inf) * max(ranks @ ranks, 1.0))
    correlations = np.abs(values @ ranks) / scales
    best = int(correlations.argmax())
    tail = math.erfc(correlations[best] * math.sqrt((n - 1) / 2))
    feature = features[best % len(features)]
    name = "the fitted values" if feature < 0 else repr(encoding.term_names[feature])
    return name, float(correlations[best]), min(max(int(varies.sum()), 1) * tail, 1.0)


def clear_spread_trend(
    sample: Sample,
    rows: Floats,
    fitted: Floats,
    variances: Any,
    rank: int,
    n_observations: int,
) -> tuple[str, float] | None:
    """Return what the spread clearly changes with, if anything, and the p-value.

    Residuals of a fit with many coefficients for its rows are too unlike the errors.
    """
    residuals = sample.response - fitted
    if sample.weights is not None:
        residuals *= np.sqrt(sample.precisions)
    used = slice(None) if sample.weights is None else sample.used
    residuals = (residuals / np.sqrt(variances))[used]
    if len(residuals) < _MIN_ROWS or 4 * rank > n_observations:
        return None
    if np.abs(residuals).max() <= 1e-10 * np.abs(sample.response).max():
        return None
    with np.errstate(all="ignore"):
        name, _, pvalue = spread_trend(sample, rows[used], fitted[used], residuals)
    return (name, pvalue) if pvalue < _CLEARLY else None
