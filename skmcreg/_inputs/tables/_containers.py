"""Every kind of container for X, as one of two: a numeric array or a pandas frame."""

import sys
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from ..._typing import Ints
from .._messages import quote_all

Table: TypeAlias = np.ndarray | pd.DataFrame


def as_table(X: Any) -> Table:
    """Check the shape of X and standardize its container, without copying numbers."""
    if is_plain_array(X, ndim=2):
        return X
    if is_dask(X):
        raise ValueError(
            "X is a Dask collection, but this needs all its rows in memory. Pass "
            "X.compute() if they fit there, or work on each partition with "
            "X.map_partitions or X.map_blocks."
        )
    if is_a(X, "polars", "DataFrame"):
        X = pd.DataFrame({s.name: _from_polars(s) for s in X}, copy=False)
    elif is_a(X, "pyarrow", "Table"):
        X = X.to_pandas(split_blocks=True, ignore_metadata=True)
    if not isinstance(X, pd.DataFrame):
        array = check_array(
            _unmixed(X), dtype=None, ensure_all_finite=False, input_name="X"
        )
        return array if array.dtype.kind in "biuf" else pd.DataFrame(array)

    if X.empty:
        raise ValueError(
            f"X has shape {X.shape}. It needs a row and a column at least."
        )
    if not X.columns.is_unique:
        repeated = X.columns[X.columns.duplicated()].unique()
        raise ValueError(
            f"X has more than one column named {quote_all(repeated)}. Rename them, or "
            "drop the repeats with X.loc[:, ~X.columns.duplicated()]."
        )
    return X


def as_series(values: Any, name: str) -> pd.Series:
    """Standardize the container of one value for each row."""
    if is_a(values, "polars", "Series"):
        return _from_polars(values)
    if isinstance(values, pd.Series):
        return values
    array = np.asarray(_unmixed(values))
    if array.ndim == 2 and array.shape[1] == 1:
        is_frame = isinstance(values, pd.DataFrame)
        return values.iloc[:, 0] if is_frame else pd.Series(array[:, 0], copy=False)
    if array.ndim != 1:
        raise ValueError(
            f"{name} should be a 1d array with one value for each row of X, but it "
            f"has shape {array.shape}."
        )
    return pd.Series(array, copy=False)


def is_plain_array(values: Any, ndim: int) -> bool:
    """Recognize the commonest input, for which general checks would cost the most."""
    if type(values) is not np.ndarray:
        return False
    return values.ndim == ndim and values.size > 0 and values.dtype.kind in "biuf"


def is_dask(values: Any) -> bool:
    """Recognize a Dask array, DataFrame or Series."""
    frames = (is_a(values, "dask.dataframe", kind) for kind in ("DataFrame", "Series"))
    return is_dask_array(values) or any(frames)


def is_dask_array(values: Any) -> bool:
    """Recognize a Dask array."""
    return is_a(values, "dask.array", "Array")


def has_names(X: Any) -> bool:
    """Tell whether X is a table whose columns are all named with text."""
    return hasattr(X, "columns") and all(isinstance(n, str) for n in as_table(X))


def column_names(table: Table) -> tuple[str, ...]:
    """Name the columns as scikit-learn does: x0, x1, ... unless the names are text."""
    if has_names(table):
        return tuple(map(str, table))
    return tuple(f"x{i}" for i in range(table.shape[1]))


def row_index(X: Any, n_rows: int) -> pd.Index:
    """Return the index for a result that has a row for each row of X."""
    return X.index if isinstance(X, pd.DataFrame) else pd.RangeIndex(n_rows)


def with_column(X: Any, position: int, names: Any, value: Any) -> pd.DataFrame:
    """Return X with one value in a column that it may have or lack.

    `names` are those of all the columns, that one included.
    """
    frame = pd.DataFrame(as_table(X), copy=False)
    is_named = has_names(frame)
    if is_named:
        frame = frame.drop(columns=names[position], errors="ignore")
    elif frame.shape[1] == len(names):
        frame = frame.drop(columns=frame.columns[position])
    frame = frame.copy(deep=False)
    frame.insert(min(position, frame.shape[1]), names[position], value)
    return frame if is_named else frame.set_axis(range(frame.shape[1]), axis=1)


def take_columns(X: Any, positions: Ints) -> Any:
    """Return some columns of X as they are, in a frame if X is one."""
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, positions]
    if is_a(X, "polars", "DataFrame"):
        return X[:, positions.tolist()]
    if is_a(X, "pyarrow", "Table"):
        return X.select(positions.tolist())
    return np.asarray(_unmixed(X))[:, positions]


def _unmixed(values: Any) -> Any:
    """Guard against the two conversions in which NumPy silently changes values."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    if isinstance(values, list | tuple):
        array = np.asarray(values)  # One string would turn every number into text.
        return np.array(values, dtype=object) if array.dtype.kind in "SU" else array
    return values


def is_a(value: Any, library: str, kind: str) -> bool:
    """Test for a class of an optional library, without importing it."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, getattr(module, kind))


def _from_polars(column: Any) -> pd.Series:
    """Convert through NumPy, since polars' own `to_pandas` needs pyarrow."""
    polars = sys.modules["polars"]
    values = column.to_numpy()
    if column.dtype == polars.Enum:
        values = pd.Categorical(values, categories=column.dtype.categories.to_list())
    elif column.dtype == polars.Categorical:
        values = pd.Categorical(values)
    elif values.ndim > 1:
        values = column.to_list()
    return pd.Series(values, copy=False)
