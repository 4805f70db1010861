"""Rows that repeat each other's features, and the scatter of y among them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._factor import row_blocks
from ..._inputs import Sample
from ..._typing import Floats, Ints


class PureError(NamedTuple):
    """For each group of replicates: the mean, sum of squares and df of some values."""

    means: Floats
    sums_of_squares: Floats
    df: Floats


def replicate_groups(sample: Sample, tolerance: float = 0.0) -> Ints:
    """Return the group of each used row, where rows equal in X share a group.

    Values agree if they are within `tolerance` standard deviations.
    """
    rows, used = sample.rows, sample.used
    if not (tolerance or isinstance(rows, np.ndarray)):  # Spares a dense copy.
        hashes = np.concatenate([_hashes(rows[block]) for block in row_blocks(rows)])
        return pd.factorize(hashes[used])[0]
    rows, counts = rows[:], sample.counts[used]
    groups = np.zeros(len(counts), dtype=np.intp)
    for column in rows.T:
        column = column[used].astype(np.float64)
        labels = _bins(column, counts, tolerance) if tolerance else column
        codes, distinct = pd.factorize(labels)
        groups, found = pd.factorize(groups * len(distinct) + codes)
        if len(found) == len(counts):
            break
    return groups


def pure_error(
    values: Floats, groups: Ints, weights: Floats, counts: Floats
) -> PureError:
    """Measure the weighted scatter of `values` about the mean of each group."""
    first = values[np.unique(groups, return_index=True)[1]]
    shifted = values - first[groups]  # Makes equal values differ by exactly zero.
    means = _sums(groups, weights * shifted) / _sums(groups, weights)
    squares = _sums(groups, weights * (shifted - means[groups]) ** 2)
    return PureError(first + means, squares, _sums(groups, counts) - 1)


def _hashes(rows: Floats) -> Any:
    """Return 64 bits for each row, which different rows almost never share."""
    multipliers = pd.util.hash_array(np.arange(rows.shape[1])) | np.uint64(1)
    values = rows.astype(np.float64).ravel() + 0.0  # Makes -0.0 into 0.0.
    return pd.util.hash_array(values).reshape(rows.shape) @ multipliers


def _sums(groups: Ints, values: Floats) -> Floats:
    """Add up some values by the number of their group."""
    return np.bincount(groups, values).astype(np.float64)


def _bins(values: Floats, counts: Floats, tolerance: float) -> Ints:
    """Cut sorted values at each gap past the tolerance, and longer runs evenly."""
    distinct, which = np.unique(values, return_inverse=True)
    if len(distinct) == 1:
        return which
    scaled = (distinct - distinct[0]) / (distinct[-1] - distinct[0])
    width = tolerance * np.sqrt(np.cov(scaled[which], aweights=counts, ddof=0))
    starts = np.flatnonzero(np.diff(scaled, prepend=-np.inf) > width)
    sizes = np.diff(starts, append=len(scaled))
    low = np.repeat(scaled[starts], sizes)
    span = np.repeat(scaled[starts + sizes - 1], sizes) - low
    n_parts = np.maximum(np.ceil(span / width), 1)
    share = (scaled - low) / np.where(span > 0, span, 1.0)
    # The nudge keeps a value that is exactly on a cut from going where rounding says.
    part = np.minimum(np.floor(share * n_parts + 1e-6), n_parts - 1)
    is_new = (np.diff(low, prepend=-1) != 0) | (np.diff(part, prepend=0) != 0)
    return np.cumsum(is_new)[which]
