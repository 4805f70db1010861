"""The option `cov_type`, and the second pass over the rows that it calls for."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._data import Expansion, RowSource, SufficientStatistics
from .._factor import row_blocks, share_out
from .._inference import POWERS, LinearFit, RobustErrors, RowMap, Scores
from .._inputs import Sample
from .._typing import Floats
from ._fitting import fit_rows, robust_type

RowFunction = Callable[[Floats, Floats], Floats]
"""Takes blocks of X and y to rows of an orthonormal design, with their residuals."""


class ClustersMixin:
    """For a `LinearRegressor` that has the option `cov_type`."""

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        clusters: ArrayLike | None = None,
    ) -> Self:
        """Fit to these rows, forgetting any earlier ones.

        Parameters
        ----------
        X : array-like, DataFrame or Dask collection of shape (n_samples, n_features)
            The features. Category and text columns are encoded inside.
        y : array-like of shape (n_samples,)
            The response.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, read as `weight_type` says. Zero removes a row.
        clusters : array-like of shape (n_samples,), default=None
            A label for each row, such as its school or patient. Rows with one label may
            have correlated errors. Giving it makes the inference robust.

        Returns
        -------
        self : object
            The fitted estimator. If the data are refused, it stays as it was.
        """
        fit_rows(self, X, y, sample_weight, clusters)
        return self


def score_rows(
    rows: RowSource | None,
    data: SufficientStatistics,
    function: RowFunction,
    start: Callable[[], Scores],
) -> Scores:
    """Make the second pass. `start` gives scores with no rows in them."""
    assert rows is not None  # partial_fit refuses robust inference.
    score = partial(_score, function, start, data.cluster_sizes)
    return rows.encoded(data.encoding).reduce(score)


def robust_errors(
    rows: RowSource | None,
    data: SufficientStatistics,
    function: RowFunction,
    rank: int,
    cov_type: str = "robust",
    unit: float = 1.0,
) -> RobustErrors:
    """Return the errors of a fit whose `function` gives residuals in some `unit`."""
    scores = score_rows(rows, data, function, partial(Scores, rank, POWERS[cov_type]))
    clustered = data.cluster_sizes is not None
    return RobustErrors.of(scores, cov_type, clustered, data.n_observations, unit)


def with_errors(
    estimator: Any, fit: LinearFit, data: SufficientStatistics, rows: RowSource | None
) -> LinearFit:
    """Give a new fit the errors that were asked for, if it has any residuals."""
    if (cov_type := robust_type(estimator, data)) and fit.rank and not fit.obstacle:
        function: RowFunction = RowMap.of_fit(fit, fit.sigma)
        if data.expansion:
            function = partial(_expanded, function, data.expansion)
        fit.errors = robust_errors(rows, data, function, fit.rank, cov_type, fit.sigma)
    return fit


def _expanded(
    function: RowFunction, expand: Expansion, rows: Floats, y: Floats
) -> Floats:
    return function(expand(rows), y)


def _score(
    function: RowFunction, start: Callable[[], Scores], sizes: Any, sample: Sample
) -> Scores:
    """Score one part of the rows. `sizes` are those of the whole clusters."""
    order, codes = np.flatnonzero(sample.used), np.empty(0, dtype=np.intp)
    if sample.clusters is not None:
        codes, sizes = sizes.index.get_indexer(sample.clusters[order]), sizes.to_numpy()
        if sample.whiten is None:  # Each cluster is then finished before the next.
            by_cluster = np.lexsort([codes, sizes[codes]])
            order, codes = order[by_cluster], codes[by_cluster]
    sample = sample.take(order)
    counts = sample.counts if sample.frequency_weights else None
    roots = np.sqrt(sample.precisions * (1.0 if sizes is None else sample.counts))

    def weighted(block: slice) -> Floats:
        values = function(sample.rows[block], sample.response[block])
        if (roots[block] != 1).any():
            values *= roots[block, np.newaxis]
        return values

    def score(blocks: list[slice]) -> Scores:
        scores, first, parts = start(), blocks[0].start, map(weighted, blocks)
        for values in parts if sample.whiten is None else sample.whiten(parts):
            block = slice(first, first := first + len(values))
            if sizes is None:
                scores.add_rows(values, None if counts is None else counts[block])
            else:
                scores.add_clustered(values, codes[block], sizes[codes[block]])
        return scores

    blocks = list(row_blocks(sample.rows))
    return (
        score(blocks)
        if sample.whiten
        else reduce(Scores.merge, share_out(score, blocks))
    )
