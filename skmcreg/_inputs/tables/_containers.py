"""Every kind of container for X, as a numeric array, dense or sparse, or a frame."""

import re
import sys
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from ..._typing import Ints
from .._messages import quote_all

Table: TypeAlias = np.ndarray | sparse.csr_array | pd.DataFrame
SAVED_INDEX = re.compile(r"__index_level_\d+__")  # As Arrow names the index of a frame.


def as_table(X: Any, *, allow_empty: bool = False) -> Table:
    """Check the shape of X and standardize its container, without copying numbers."""
    if is_plain_array(X, ndim=2):
        return X
    if is_dask(X):
        raise ValueError(
            "X is a Dask collection, but this needs all its rows in memory. If they "
            "fit there, call frame = frame.compute(), and take both X and y from that. "
            "Or work on each partition with X.map_partitions or X.map_blocks."
        )
    if is_a(X := without_saved_index(X), "polars", "DataFrame"):
        X = pd.DataFrame({s.name: _from_polars(s) for s in X}, copy=False)
    elif _is_arrow(X):
        X = X.to_pandas(split_blocks=True, ignore_metadata=True)
    if not isinstance(X, pd.DataFrame):
        array = check_array(
            _unmixed(X),
            accept_sparse="csr",
            dtype=None,
            ensure_all_finite=False,
            ensure_min_samples=0 if allow_empty else 1,
            input_name="X",
        )
        return array if array.dtype.kind in "biuf" else pd.DataFrame(array)

    if X.empty and not (allow_empty and X.shape[1]):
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


def as_frame(X: Any) -> pd.DataFrame:
    """Return any table as a dense pandas frame."""
    table: Any = as_table(X, allow_empty=True)
    return pd.DataFrame(
        table.toarray() if sparse.issparse(table) else table, copy=False
    )


def foreign_names(X: Any) -> list[str] | None:
    """Return the names of the features of a polars or Arrow table, and else None."""
    if is_a(X, "polars", "LazyFrame"):
        raise ValueError(
            "Got a polars LazyFrame, which has no rows yet. Call .collect()."
        )
    if is_a(X, "polars", "DataFrame") or _is_arrow(X):
        names = X.schema.names if _is_arrow(X) else X.columns
        return [name for name in names if not SAVED_INDEX.fullmatch(name)]
    return None


def without_saved_index(X: Any) -> Any:
    """Drop the column in which a polars or Arrow table keeps the index of pandas."""
    names = foreign_names(X)
    if names is None or len(names) == X.shape[1]:
        return X
    return X.select(names) if _is_arrow(X) else X[names]


def has_no_rows(values: Any) -> bool:
    """Tell whether a table or a vector is known to be empty."""
    if hasattr(values, "shape"):
        return tuple(values.shape[:1]) == (0,)
    return hasattr(values, "__len__") and len(values) == 0


def as_series(values: Any, name: str) -> pd.Series:
    """Standardize the container of one value for each row."""
    if is_a(values, "polars", "Series"):
        return _from_polars(values)
    if isinstance(values, pd.Series):
        return values
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        return pd.Series(pd.Categorical(values))
    if foreign_names(values) is not None:
        values = as_frame(values)
    elif sparse.issparse(values):
        values = values.toarray()
    array = np.asarray(_unmixed(values))
    if array.dtype.kind == "S":
        array = array.astype(object)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if array.ndim == 2 and array.shape[1] == 1:
        is_frame = isinstance(values, pd.DataFrame)
        return values.iloc[:, 0] if is_frame else pd.Series(array[:, 0], copy=False)
    if array.ndim != 1:
        raise ValueError(
            f"{name} should be a 1d array with one value for each row of X, but it "
            f"has shape {array.shape}."
            + " MultiResponseRegressor takes several responses."
            * (name == "y")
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
    """Tell whether X is a frame whose columns are all named with text."""
    return isinstance(X, pd.DataFrame) and all(isinstance(name, str) for name in X)


def column_names(table: Table) -> tuple[str, ...]:
    """Name the columns as scikit-learn does: x0, x1, ... unless the names are text."""
    if has_names(table):
        return tuple(map(str, table))
    return tuple(f"x{i}" for i in range(table.shape[1]))


def row_index(X: Any, n_rows: int) -> pd.Index:
    """Return the index for a result that has a row for each row of X."""
    return X.index if isinstance(X, pd.DataFrame | pd.Series) else pd.RangeIndex(n_rows)


def with_column(X: Any, position: int, names: Any, value: Any) -> pd.DataFrame:
    """Return X with one value in a column that it may have or lack.

    `names` are those of all the columns, that one included.
    """
    frame = as_frame(X)
    is_named = has_names(frame)
    if is_named:
        frame = frame.drop(columns=names[position], errors="ignore")
    elif frame.shape[1] == len(names):
        frame = frame.drop(columns=frame.columns[position])
    frame = frame.copy(deep=False)
    frame.insert(min(position, frame.shape[1]), names[position], value)
    return frame if is_named else frame.set_axis(range(frame.shape[1]), axis=1)


def take_columns(X: Any, positions: Ints) -> Any:
    """Return some columns of X as they are, in its own kind of container."""
    if isinstance(X := without_saved_index(X), pd.DataFrame):
        return X.iloc[:, positions]
    if is_a(X, "polars", "DataFrame"):
        return X[:, positions.tolist()]
    if _is_arrow(X):
        return X.select(positions.tolist())
    return (X.tocsr() if sparse.issparse(X) else np.asarray(_unmixed(X)))[:, positions]


def take_numbers(X: Any, positions: Ints) -> Any:
    """Return some columns of a numeric frame as an array, of the dtype of them all."""
    frame = as_frame(X)
    if not len(positions):
        return np.empty((len(frame), 0))
    options = {"dtype": None, "ensure_min_samples": 0}
    values = check_array(frame.iloc[:, positions], **options)
    dtypes = {t if isinstance(t, np.dtype) else values.dtype for t in frame.dtypes}
    numeric = [dtype for dtype in dtypes if dtype.kind in "biuf"]
    return np.array(values, dtype=np.result_type(values.dtype, *numeric))


def _unmixed(values: Any) -> Any:
    """Keep NumPy from dropping a mask, or from turning a mixed list into text."""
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


def _is_arrow(X: Any) -> bool:
    """Tell whether X is a table of pyarrow."""
    return is_a(X, "pyarrow", "Table") or is_a(X, "pyarrow", "RecordBatch")


def _from_polars(column: Any) -> pd.Series:
    """Convert through NumPy, since polars' own `to_pandas` needs pyarrow."""
    polars = sys.modules["polars"]
    is_long = str(column.dtype).endswith("Int128")  # NumPy has no such type.
    values = np.array(column.to_list(), dtype=object) if is_long else column.to_numpy()
    if column.dtype == polars.Enum:
        values = pd.Categorical(values, categories=column.dtype.categories.to_list())
    elif column.dtype == polars.Categorical:
        values = pd.Categorical(values)
    elif zone := getattr(column.dtype, "time_zone", None):
        values = pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(zone)
    elif values.ndim > 1:
        values = column.to_list()
    return pd.Series(values, copy=False)
