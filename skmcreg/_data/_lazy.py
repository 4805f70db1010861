"""Results for the rows of a Dask collection, computed when they are asked for."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._inputs import is_dask_array, whole_rows


def map_to_vector(function: Callable[[Any], Any], X: Any) -> Any:
    """Return a lazy array of the number that `function` gives for each row."""
    if not is_dask_array(X):
        return X.map_partitions(function, meta=np.empty(0))
    return whole_rows(X).map_blocks(function, drop_axis=1, meta=np.empty(0))


def map_to_columns(check: Callable[[Any], Any], X: Any, positions: Any) -> Any:
    """Return some columns, lazily, of partitions that have passed a `check`."""
    apply = partial(_checked, check)
    if not is_dask_array(X):
        return X.map_partitions(apply, meta=X)[list(X.columns[positions])]
    return whole_rows(X).map_blocks(apply, dtype=X.dtype, meta=X)[:, positions]


def _checked(check: Callable[[Any], Any], part: Any) -> Any:
    """Run a check on a Dask partition, and pass the partition on."""
    check(part)
    return part
