"""A test of equal variances that is cheap enough for every fit.

It correlates the ranks of the residuals' sizes with each column, with its distance from
its mean, and with the same of the fitted values. Ranks keep the level whatever the
tails of the errors, and Bonferroni's bound covers the choice of the strongest.
"""

import math
from typing import Any

import numpy as np

from .._factor import Rows, row_blocks, squared_lengths
from .._inputs import Encoding, Sample
from .._typing import Floats

_LEVEL_TO_MENTION = 0.002  # The level at which a summary speaks of it.
_MIN_ROWS = 20
_MAX_COLUMNS = 200


def spread_trend(
    encoding: Encoding, rows: Rows, fitted: Floats, residuals: Floats
) -> tuple[str, float, float]:
    """Return the variable most related to the spread, its correlation and p-value."""
    n = len(residuals)
    features, is_group, n_groups = encoding.feature_of, encoding.is_group, 0
    if encoding.group is not None:  # Its one column becomes an indicator of each group.
        n_groups = len(encoding.levels[encoding.group])
        features = np.append(np.full(n_groups, encoding.group), features[~is_group])
    step = -(-len(features) // _MAX_COLUMNS)
    features = np.append(features[::step], -1)

    def columns(block: slice, start: Any) -> Floats:
        """Return a block's columns less `start`, and room for their absolute values."""
        part = rows[block]
        if n_groups:
            indicators = part[:, is_group] == np.arange(n_groups)
            part = np.hstack([indicators, part[:, ~is_group]])
        values = np.empty((2, len(features), len(part)))
        values[0, :-1], values[0, -1] = part[:, ::step].T, fitted[block]
        values[0] -= start
        return values

    first = columns(slice(1), 0.0)[0]  # Measured from it, a constant is exactly zero.
    mean = sum(columns(b, first)[0].sum(1, keepdims=True) for b in row_blocks(rows)) / n
    sizes = np.abs(residuals)
    ordered = np.sort(sizes)
    ranks = ordered.searchsorted(sizes) - float(n)
    ranks += ordered.searchsorted(sizes, "right")
    sums, squares, products = np.zeros((3, 2 * len(features)))
    for block in row_blocks(rows):
        values = columns(block, first + mean)
        np.abs(values[0], out=values[1])
        values = values.reshape(len(sums), -1)
        sums += values.sum(axis=1)
        squares += squared_lengths(values)
        products += values @ ranks[block]
    spreads = squares - sums**2 / n
    varies = spreads > 1e-9 * squares
    scales = np.sqrt(np.where(varies, spreads, np.inf) * max(ranks @ ranks, 1.0))
    correlations = np.abs(products) / scales
    best = int(correlations.argmax())
    tail = math.erfc(correlations[best] * math.sqrt((n - 1) / 2))
    feature = features[best % len(features)]
    name = "the fitted values" if feature < 0 else repr(encoding.term_names[feature])
    return name, float(correlations[best]), min(max(int(varies.sum()), 1) * tail, 1.0)


def clear_spread_trend(
    sample: Sample,
    n_observations: int,
    rows: Floats,
    fitted: Floats,
    variances: Any,
    rank: int,
) -> tuple[str, float] | None:
    """Return the variable that the spread clearly changes with, and the p-value.

    It returns None if there is none, or if the fit has so many coefficients for its
    rows that the residuals are unlike the errors.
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
        name, _, pvalue = spread_trend(
            sample.encoding, rows[used], fitted[used], residuals
        )
    return (name, pvalue) if pvalue < _LEVEL_TO_MENTION else None
