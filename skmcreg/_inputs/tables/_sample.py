"""Read X, y and the weights: every estimator's rows come through here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator

from ..._factor import Factor, NonFiniteError, Rows, Whitener, build_factor
from ..._typing import Bools, Floats, Ints
from .._dask import in_memory
from ._containers import (
    as_table,
    column_names,
    has_names,
    is_plain_array,
    row_index,
    take_columns,
)
from ._covariance import read_covariance
from ._encoding import Encoding
from ._header import check_header
from ._level_counts import LevelCounts
from ._missing import MissingValuesError, empty_remedy, in_columns, missing_values_error
from ._vectors import (
    is_coded,
    read_clusters,
    read_response,
    read_weights,
    warn_if_misaligned,
)
from ._views import Mapped, Taken


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked rows. Missing values in `rows` are found when the factor is built.

    Attributes
    ----------
    rows : array-like of shape (n_rows, n_columns)
    response : ndarray of shape (n_rows,)
    weights : ndarray of shape (n_rows,) or None
    frequency_weights : bool
        Whether the weights count repeats.
    named : bool
        Whether X named its features.
    level_counts : dict
        The counts behind the levels of an `encoding` that was learned from these rows.
    index : Index
        The label of each row.
    scope : {"all", "chunk", "partition"}
        Whether these are all the rows, or a part from `partial_fit` or from Dask.
    variances : ndarray of shape (n_rows,) or None
        Of the errors, beyond what the weights say.
    whiten : callable or None
        Makes the errors independent, if they aren't.
    clusters : ndarray of shape (n_rows,) or None
        The label of each row's cluster.
    is_response_coded : bool
        Whether y came as integers or a category, and so may be numbered classes.
    """

    encoding: Encoding
    rows: Rows
    response: Floats
    weights: Floats | None
    frequency_weights: bool
    named: bool
    level_counts: dict[int, LevelCounts]
    index: Any
    scope: str = "all"
    variances: Floats | None = None
    whiten: Whitener | None = None
    clusters: np.ndarray | None = None
    response_name: str | None = None
    is_response_coded: bool = False

    @property
    def used(self) -> Bools:
        """Which rows have a positive weight."""
        return self.counts > 0

    @property
    def precisions(self) -> Floats:
        """The inverse variance of one observation at each row. Zero if it's unused."""
        weights = np.ones(len(self.response)) if self.weights is None else self.weights
        weights = np.sign(weights) if self.frequency_weights else weights
        return weights if self.variances is None else weights / self.variances

    @property
    def is_weighted(self) -> bool:
        """Whether some row has a precision other than one."""
        if self.weights is None and self.variances is None:
            return False
        return not np.allclose(self.precisions[self.used], 1.0)

    @property
    def counts(self) -> Floats:
        """The number of observations that each row stands for."""
        if self.weights is None:
            return np.ones(len(self.response))
        return self.weights if self.frequency_weights else np.sign(self.weights)

    @property
    def n_observations(self) -> int:
        """The number that degrees of freedom are counted from."""
        return len(self.response) if self.weights is None else round(self.counts.sum())

    def take(self, positions: Ints) -> "Sample":
        """Return some of the rows, in the same encoding, without copying X."""
        return replace(
            self,
            rows=Taken(self.rows, positions),
            response=self.response[positions],
            index=self.index[positions],
            weights=None if self.weights is None else self.weights[positions],
            variances=None if self.variances is None else self.variances[positions],
            clusters=None if self.clusters is None else self.clusters[positions],
        )

    def mapped(self, columns: Callable[[Floats], Floats], width: int) -> "Sample":
        """Return the sample with `columns` applied to its rows, a block at a time."""
        return replace(self, rows=Mapped(self.rows, columns, width))

    def check_finite(self) -> None:
        """Refuse missing values. `factor` does so too, without an extra pass."""
        self.encoding.check_finite(self.rows, whole=self.scope == "all")

    def factor(self) -> Factor:
        """Build the factor of the rows."""
        weights = self.weights
        if self.variances is not None:
            weights = (1.0 if weights is None else weights) / self.variances
        try:
            return build_factor(self.rows, self.response, weights, self.whiten)
        except NonFiniteError:
            pass
        self.check_finite()
        raise ValueError("The data are so large that they overflow. Rescale them.")


def read_sample(
    X: Any,
    y: Any,
    sample_weight: Any,
    clusters: Any = None,
    *,
    fit_intercept: bool,
    weight_type: str,
    group: Any = None,
    interactions: Any = None,
    scope: str = "all",
    encoding: Encoding | None = None,
    error_covariance: Any = None,
) -> Sample:
    """Check the arguments of `fit`, and learn their encoding unless it is given.

    No estimator is touched, so one whose data are refused stays as it was. Of a part
    of the rows, the checks that need the others are left to `SufficientStatistics`.
    """
    table = as_table(X)
    n_rows = table.shape[0]
    y, sample_weight = in_memory(y, "y"), in_memory(sample_weight, "sample_weight")
    clusters = in_memory(clusters, "clusters")
    try:
        response = read_response(y, n_rows)
        weights = read_weights(sample_weight, n_rows, weight_type)
    except MissingValuesError as error:
        raise with_gaps_in(table, error, whole=scope == "all") from None
    if scope != "partition":  # The labels of those are compared over them all.
        warn_if_misaligned(X=X, y=y, sample_weight=sample_weight, clusters=clusters)
    used = None if weights is None else weights > 0
    counts: dict[int, LevelCounts] = {}
    if encoding is None:
        encoding, counts = Encoding.learn(
            table,
            used,
            bool(fit_intercept),
            group,
            interactions,
            partial=scope != "all",
        )
        encoding.check_size(n_rows, table.size)
    rows, is_count = encoding.encode(table, used), weight_type == "frequency"
    index: Any = row_index(table, n_rows)
    if scope == "partition" and not isinstance(table, pd.DataFrame):
        index = np.broadcast_to(np.array(None), n_rows)  # The positions aren't known.
    sample = Sample(
        encoding,
        rows,
        response,
        weights,
        is_count,
        has_names(table),
        counts,
        index,
        scope,
        is_response_coded=is_coded(y),
    )
    if isinstance(name := getattr(y, "name", None), str) and name:
        sample = replace(sample, response_name=name)
    if clusters is not None:
        sample = replace(sample, clusters=read_clusters(clusters, n_rows))
    if error_covariance is None:
        return sample
    variances, whiten = read_covariance(error_covariance, sample.counts)
    warn_if_misaligned(X=X, error_covariance=error_covariance)
    return replace(sample, variances=variances, whiten=whiten)


def with_gaps_in(table: Any, error: ValueError, whole: bool) -> ValueError:
    """Extend an error about missing values in y or weights with those in X."""
    if sparse.issparse(table) or not (gaps := np.asarray(pd.isna(table))).any():
        return error
    names = column_names(table)
    if remedy := empty_remedy([gaps], names, whole):
        return missing_values_error("X", remedy)
    others = in_columns([names[i] for i in np.flatnonzero(gaps.any(axis=0))], "X")
    return ValueError(f"{error} Values are also missing in {others}.")


def read_rows(X: Any) -> tuple[Rows, Encoding]:
    """Check an X that comes without a response, and learn its encoding."""
    table = as_table(X)
    encoding, _ = Encoding.learn(table)
    encoding.check_size(table.shape[0], table.size)
    rows = encoding.encode(table)
    encoding.check_finite(rows, whole=True)
    return rows, encoding


def read_new_rows(
    estimator: BaseEstimator,
    X: Any,
    encoding: Encoding,
    needed: Ints | None = None,
    average_unseen: bool = False,
) -> Rows:
    """Check X against what a fitted estimator saw, and return its numeric columns.

    If only some features are `needed`, the values of the others aren't looked at.
    """
    table: Any = as_table(X, allow_empty=True)
    check_header(estimator, X)
    if needed is None or len(needed) == len(encoding.names):
        rows = encoding.encode(table, average_unseen=average_unseen)
    elif not len(needed):
        if not isinstance(table, pd.DataFrame):  # scikit-learn's checks insist on it.
            encoding.check_finite(encoding.encode(table, average_unseen=average_unseen))
        return np.empty((table.shape[0], 0))
    else:
        encoding = encoding.of_features(needed)
        if is_plain_array(table, 2) and not encoding.levels:
            rows = Mapped(table, lambda block: block[:, needed], len(needed))
        else:
            table = take_columns(table, needed)
            rows = encoding.encode(table, average_unseen=average_unseen)
    encoding.check_finite(rows)
    return rows


def read_new_sample(
    estimator: Any, X: Any, y: Any, sample_weight: Any, encoding: Encoding, **more: Any
) -> Sample:
    """Check rows, with their response and weights, against what an estimator saw."""
    as_table(X)
    check_header(estimator, X)
    sample = read_sample(
        X,
        y,
        sample_weight,
        fit_intercept=encoding.fit_intercept,
        weight_type=estimator.weight_type,
        encoding=encoding,
        **more,
    )
    encoding.check_finite(sample.rows)
    return sample
