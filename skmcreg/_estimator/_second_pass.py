"""The option `cov_type`, and the second pass over the rows that it calls for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._data import RowSource, SufficientStatistics
from .._factor import row_blocks, share_out
from .._inference import (
    POWERS,
    LinearFit,
    RobustErrors,
    RowMap,
    Scores,
    TiedRows,
    usual_values,
)
from .._inputs import Sample
from .._typing import Floats
from ._fitting import fit_rows, robust_type


class ClustersMixin:
    """Gives the argument `clusters` to a regressor that has the option `cov_type`."""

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
    row_map: RowMap,
    start: Callable[[], Scores],
    columns: Callable[[Floats], Floats] | None = None,
) -> Scores:
    """Pass over the rows again, and sum the scores for a sandwich covariance.

    `start` gives scores with no rows in them. `columns` takes encoded rows to those of
    the model, if they differ.
    """
    assert rows is not None  # partial_fit refuses robust inference.
    usual = np.empty((0, 2))
    probe = rows.probe(data.encoding)
    if probe is not None and probe.whiten is None and probe.used.any():
        usual = usual_values(probe.response[probe.used], probe.counts[probe.used])
    score = partial(_score, row_map, columns, start, data.cluster_sizes, usual)
    scores = rows.encoded(data.encoding).reduce(score)
    if data.cluster_sizes is not None:
        scores.lone = data.cluster_sizes.index[scores.lone].tolist()
    return scores


def robust_errors(
    rows: RowSource | None,
    data: SufficientStatistics,
    row_map: RowMap,
    cov_type: str = "robust",
    unit: float = 1.0,
    columns: Callable[[Floats], Floats] | None = None,
) -> RobustErrors:
    """Return the sandwich of a fit, whose `row_map` divides residuals by `unit`."""
    start = partial(Scores, row_map.matrix.shape[1] - 1, POWERS[cov_type])
    scores = score_rows(rows, data, row_map, start, columns)
    clustered = data.cluster_sizes is not None
    return RobustErrors.of(scores, cov_type, clustered, data.n_observations, unit)


def with_errors(
    estimator: Any,
    fit: LinearFit,
    data: SufficientStatistics,
    rows: RowSource | None,
    columns: Callable[[Floats], Floats] | None = None,
) -> LinearFit:
    """Return a fit with robust errors, if they were asked for and it has residuals."""
    if not (cov_type := robust_type(estimator, data)) or not fit.rank or fit.obstacle:
        return fit
    row_map, columns = RowMap.of_fit(fit, fit.sigma), columns or data.expansion
    errors = robust_errors(rows, data, row_map, cov_type, fit.sigma, columns)
    return replace(fit, errors=errors)


def _score(
    row_map: RowMap,
    columns: Callable[[Floats], Floats] | None,
    start: Callable[[], Scores],
    sizes: Any,
    usual: Floats,
    sample: Sample,
) -> Scores:
    """Score one part of the rows, given the whole clusters' `sizes` and `usual` y."""
    order, codes = np.flatnonzero(sample.used), np.empty(0, dtype=np.intp)
    if sample.clusters is not None:
        codes, sizes = sizes.index.get_indexer(sample.clusters[order]), sizes.to_numpy()
        if sample.whiten is None:  # Each cluster is then finished before the next.
            by_cluster = np.lexsort([codes, sizes[codes]])
            order, codes = order[by_cluster], codes[by_cluster]
    sample = sample.take(order)
    if columns:
        sample = sample.mapped(columns, len(row_map.origin) - 1)
    each_count = sample.counts
    counts = each_count if sample.frequency_weights else None
    roots = np.sqrt(sample.precisions * (1.0 if sizes is None else sample.counts))

    def weighted(block: slice) -> Floats:
        values = row_map(sample.rows[block], sample.response[block])
        if (roots[block] != 1).any():
            values *= roots[block, np.newaxis]
        return values

    def score(blocks: list[slice]) -> Scores:
        scores, first, parts = start(), blocks[0].start, map(weighted, blocks)
        for values in parts if sample.whiten is None else sample.whiten(parts):
            block = slice(first, first := first + len(values))
            if len(usual):
                design = values[:, :-1]
                if sizes is not None and counts is not None:  # Of one observation.
                    design = design / np.sqrt(counts[block, np.newaxis])
                response, repeats = sample.response[block], each_count[block]
                scores.add_tied(TiedRows.at_each(usual, design, response, repeats))
            if sizes is None:
                own_counts = None if counts is None else counts[block]
                scores.add_rows(values, sample.index[block], own_counts)
            else:
                scores.add_clustered(values, codes[block], sizes[codes[block]])
        return scores

    blocks = list(row_blocks(sample.rows))
    if sample.whiten:  # It takes the rows in order.
        return score(blocks)
    return reduce(Scores.merge, share_out(score, blocks))
