"""The steps of `fit` and `partial_fit`: read, summarize, solve and store.

An estimator takes part through the hooks of `LinearRegressor`.
"""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

from .._data import InMemory, Partitions, RowSource, SufficientStatistics, require_rows
from .._inputs import (
    Sample,
    as_table,
    check_choice,
    check_cluster_labels,
    check_flag,
    check_header,
    is_dask,
    read_sample,
)
from ._deferred import deferred_names
from ._variance_check import clear_spread_trend

Attributes = dict[str, Any]
"""Fitted attributes, by name."""

_MAX_KEPT_WIDE = 2**16  # Numbers. A factor of wide data is as large as its rows.


def fit_rows(
    estimator: Any,
    X: Any,
    y: Any,
    sample_weight: Any,
    clusters: Any = None,
    **more: Any,
) -> None:
    """Fit an estimator. If any step fails, it is left as it was."""
    estimator._check_options()
    rows, summarize = _open(estimator, "all", X, y, sample_weight, clusters, more)
    data = require_rows(rows.reduce(summarize))
    if isinstance(rows, Partitions):
        data.check_labels(complete=True)
        if is_dask(clusters):
            dtype = getattr(clusters, "dtype", None)
            check_cluster_labels(data.cluster_sizes.index, dtype)
    store(estimator, X, solve_from(estimator, data, rows))
    vars(estimator).update(check_variances(estimator, data, rows))


def add_rows(estimator: Any, X: Any, y: Any, sample_weight: Any, **more: Any) -> None:
    """Add a chunk to an estimator's summary. Solving waits until it is needed."""
    estimator._check_options()
    earlier = _earlier_data(estimator, X)
    rows, summarize = _open(estimator, "chunk", X, y, sample_weight, None, more)
    data = rows.reduce(summarize)
    if earlier is not None:
        data = earlier if data is None else earlier.merge(data)
    if data is None:
        return
    data.check_labels(complete=False)
    estimator._check_columns(data)

    if earlier is None:
        store(estimator, X, {})
    for name in [*deferred_names(estimator.__class__), "_unequal_variances"]:
        vars(estimator).pop(name, None)
    estimator._data, estimator._pending = data, estimator.get_params(deep=False)


def reader(estimator: Any) -> Callable[..., Sample]:
    """Return the function that makes a `Sample` of the arguments of `fit`."""
    fit_intercept = getattr(estimator, "fit_intercept", True)
    check_flag("fit_intercept", fit_intercept)
    check_choice("weight_type", estimator.weight_type, "precision", "frequency")
    return partial(
        read_sample,
        fit_intercept=fit_intercept,
        weight_type=estimator.weight_type,
        group=getattr(estimator, "group", None),
        interactions=getattr(estimator, "interactions", None),
    )


def solve_from(
    estimator: Any, data: SufficientStatistics, rows: RowSource | None
) -> Attributes:
    """Return the whole fitted state, with what `partial_fit` needs to go on."""
    attributes = estimator._solve(data, rows)
    if hasattr(type(estimator), "partial_fit"):
        shapes = [factor.triangle.shape for factor in data.factors.values()]
        is_bulky = any(m < p and m * p > _MAX_KEPT_WIDE for m, p in shapes)
        goes_on = not (is_bulky or robust_type(estimator, data))
        attributes |= {"_data": data if goes_on else None, "_pending": None}
    return attributes


def robust_type(estimator: Any, data: SufficientStatistics) -> str | None:
    """Return the `cov_type` in force, or None if the inference is classical."""
    cov_type = getattr(estimator, "cov_type", "classical")
    if cov_type == "classical":
        return None if data.cluster_sizes is None else "robust"
    return cov_type


def check_variances(
    estimator: Any, data: SufficientStatistics, rows: RowSource
) -> Attributes:
    """Test a few rows of a classical fit for unequal variances, for its summary."""
    finding = None
    if not (robust_type(estimator, data) or data.correlated):
        sample = rows.probe(data.encoding)
        if sample is not None and (found := estimator._probe_residuals(sample)):
            finding = clear_spread_trend(sample, data.n_observations, *found)
    return {"_unequal_variances": finding}


def store(estimator: Any, X: Any, attributes: Attributes) -> None:
    """Set the fitted attributes, once nothing else can fail."""
    check_header(estimator, X, reset=True)
    vars(estimator).update(attributes)


def for_workers(estimator: Any, X: Any) -> Any:
    """Check the columns of a Dask X, and return a copy of the estimator for tasks."""
    check_header(estimator, X)
    _ = estimator._encoding  # Solves what partial_fit put off, here and only once.
    return copy(estimator)


def _open(
    estimator: Any,
    scope: str,
    X: Any,
    y: Any,
    weights: Any,
    clusters: Any,
    more: dict[str, Any],
) -> tuple[RowSource, Callable[[Sample], SufficientStatistics]]:
    """Return the rows, and the function that summarizes a part of them."""
    read = partial(reader(estimator), **more)
    if is_dask(X) and hasattr(type(estimator), "partial_fit"):
        unfitted = type(estimator)(**estimator.get_params(deep=False))
        arguments = {"X": X, "y": y, "sample_weight": weights}
        arguments |= {} if clusters is None else {"clusters": clusters}
        return Partitions(read, arguments), unfitted._summarize
    if scope == "all":
        return InMemory(read(X, y, weights, clusters)), estimator._summarize
    rows = InMemory.of_part(partial(read, scope=scope), X, y, weights)
    return rows, estimator._summarize


def _earlier_data(estimator: Any, X: Any) -> SufficientStatistics | None:
    """Return the summary of the earlier chunks, after checking X's columns."""
    if not hasattr(estimator, "_data"):
        return None
    if estimator._data is None:
        raise ValueError(
            "Rows can't be added after a robust or clustered fit, which would have to "
            "read the earlier ones twice: fit to them all. Nor does fit keep a summary "
            "of data with far more columns than rows, since it would be as large as "
            "they are: to add rows to those, give the first ones to partial_fit too."
        )
    if getattr(X, "ndim", None) != 2:
        as_table(X, allow_empty=True)
    check_header(estimator, X)
    return estimator._data
