"""A y of several columns, or of class labels."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._factor import dense
from ..._typing import Bools, Floats
from .._dask import in_memory
from ..tables._columns import as_floats, check_numbers, is_numeric
from ..tables._containers import as_frame, as_series, as_table, foreign_names
from ..tables._encoding import Encoding
from ..tables._missing import in_columns, missing_values_error
from ..tables._vectors import check_target_shape, length_error
from ._classes import MAX_INTEGER_CLASSES, warn_if_unrepeated


def read_responses(y: Any, n_rows: int) -> tuple[Floats, list[str], bool]:
    """Return a column for each response, their names, and whether y was a vector."""
    table, is_vector = _as_columns(y, n_rows)
    names = [f"y{i}" for i in range(table.shape[1])]
    if isinstance(table, pd.DataFrame):
        if not isinstance(table.columns, pd.RangeIndex):
            names = list(map(str, table))
        for i in np.flatnonzero([not is_numeric(dtype) for dtype in table.dtypes]):
            check_numbers(table.iloc[:, i], f"Column {names[i]!r} of y")
        dtypes = set(table.dtypes)
        if not all(isinstance(t, np.dtype) and t.kind != "O" for t in dtypes):
            table = np.column_stack([as_floats(column) for _, column in table.items()])
    values = np.asarray(table, dtype=np.float64)
    if (is_infinite := np.isinf(values).any(axis=0)).any():
        subject = in_columns([names[i] for i in np.flatnonzero(is_infinite)], "y")
        raise ValueError(f"Found infinity in {subject}. Correct it, or make it NaN.")
    if np.isnan(values).all():
        raise ValueError("y holds only NaN. Give some values.")
    return values, names, is_vector


def read_targets(y: Any, used: Bools) -> tuple[Floats, str]:
    """Return y as numbers or indicators of classes, and a description of it."""
    table = as_frame(_as_columns(y, len(used))[0])
    if (missing := table.isna().to_numpy().any(axis=1)).any():
        raise missing_values_error(
            f"y, first at position {missing.argmax()}", "Drop those rows."
        )

    def as_meant(column: pd.Series) -> pd.Series:
        column = column.infer_objects()
        is_few = (
            column.dtype.kind in "iu" and column[used].nunique() <= MAX_INTEGER_CLASSES
        )
        if is_few:
            warn_if_unrepeated(column[used].nunique(), used.sum(), "make them floats")
        is_label = is_few or column.dtype.kind in "OSU"
        return column.astype("category") if is_label else column

    table = pd.concat([as_meant(column) for _, column in table.items()], axis=1)
    table = table.set_axis([f"y{i}" for i in range(table.shape[1])], axis=1)
    encoding = Encoding.learn(table, used)[0]
    encoding.check_finite(rows := encoding.encode(table, used), "y")
    kinds = (
        f"{len(encoding.levels[i])} classes" if i in encoding.levels else "a number"
        for i in range(table.shape[1])
    )
    return dense(rows[:]), ", ".join(kinds)


def _as_columns(y: Any, n_rows: int) -> tuple[Any, bool]:
    """Return y as a table, and whether it was a vector."""
    if y is None:
        check_target_shape(y)
    y = in_memory(y.toarray() if sparse.issparse(y) else y, "y")
    is_table = foreign_names(y) is not None
    shape = (0, 0) if is_table else getattr(y, "shape", None) or np.asarray(y).shape
    if is_vector := len(shape) < 2:
        column = as_series(y, "y")
        y = column.to_frame("y" if column.name is None else column.name)
    if (table := as_table(y)).shape[0] != n_rows:
        raise length_error("y", n_rows, table.shape[0])
    return table, is_vector
