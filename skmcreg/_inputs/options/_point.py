"""Points in the space of the features, given in an option."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._typing import Floats
from .._messages import quote_all
from ..tables._containers import as_frame, as_table, foreign_names, has_names
from ..tables._encoding import Encoding
from ._checks import is_number
from ._features import as_list, feature_position, is_collection


def numeric_column(option: str, feature: Any, encoding: Encoding) -> int:
    """Return the position among the encoded columns of a feature that is a number."""
    position = feature_position(option, feature, encoding.names)
    if position in encoding.levels:
        raise ValueError(
            f"{option} names {encoding.names[position]!r}, which is a category. It "
            "must name a numeric feature."
        )
    return int(np.searchsorted(encoding.feature_of, position))


def read_numbers(option: str, values: Any) -> Floats:
    """Return one finite number, or several, as a vector."""
    numbers = list(values) if is_collection(values) and np.ndim(values) else [values]
    if not (numbers and all(is_number(x) and np.isfinite(x) for x in numbers)):
        raise ValueError(
            f"{option}={values!r:.100} is not allowed. It must be one finite number, "
            "or several."
        )
    return np.array(numbers, dtype=np.float64)


def read_point(
    option: str,
    values: Any,
    encoding: Encoding,
    ignored: Sequence[int] = (),
    defaults: Floats | None = None,
) -> Floats:
    """Return the encoded row of a point, with zero in the `ignored` columns.

    `values` maps features to values, or is a row that may lack the first ignored ones.
    A feature may be left out if its columns have `defaults` that aren't NaN.
    """
    names, feature_of = encoding.names, encoding.feature_of
    skipped = feature_of[list(ignored)].tolist()
    given = {}
    for feature, value in _by_feature(option, values, len(names), skipped).items():
        if (position := feature_position(option, feature, names)) not in skipped:
            given[position] = value
    if several := [names[i] for i, value in given.items() if np.ndim(value)]:
        raise ValueError(
            f"{option} has several values for {quote_all(several)}. Give one for each."
        )

    point = np.full(len(feature_of), np.nan) if defaults is None else defaults.copy()
    point[list(ignored)] = 0.0
    is_given = np.isin(feature_of, list(given))
    point[is_given] = encode_values(option, given, encoding)[is_given]
    if missing := [names[i] for i in np.unique(feature_of[np.isnan(point)])]:
        raise ValueError(
            f"{option} has no value for {quote_all(missing)}. Give one for each, as in "
            f"{option}={{{missing[0]!r}: ...}}."
        )
    return point


def read_rows_option(option: str, values: Any, encoding: Encoding) -> Floats:
    """Return the encoded rows of a table. Named columns may come in any order."""
    names = encoding.names
    if sparse.issparse(values) or foreign_names(values):
        values = as_frame(values)
    if len(names) == 1 and np.ndim(values) == 1:
        values = np.reshape(np.array(values, dtype=object), (-1, 1))
    if np.ndim(values) == 2 and np.shape(values)[1] == len(names) and len(values):
        table: Any = as_table(values)
        if has_names(table):
            table = table.iloc[
                :, np.argsort([feature_position(option, n, names) for n in table])
            ]
        rows = encoding.encode(table)
        encoding.check_finite(rows, option)
        return rows[:].astype(np.float64)
    raise ValueError(
        f"{option} has shape {np.shape(values)}, which is not allowed. It must be rows "
        f"with the features of X: {quote_all(names)}."
    )


def encode_values(option: str, values: dict[int, Any], encoding: Encoding) -> Floats:
    """Encode a row with these values, by position of feature, and any others."""
    filled = {
        i: [values.get(i, encoding.levels.get(i, [0.0])[0])]
        for i in range(len(encoding.names))
    }
    row = encoding.encode(pd.DataFrame(filled))
    encoding.check_finite(row, option)
    return row[:][0].astype(np.float64)


def _by_feature(option: str, values: Any, n_features: int, skipped: list[int]) -> Any:
    """Return a point, given as a dict, a list or one row, as values by feature."""
    if values is None:
        return {}
    if isinstance(values, pd.DataFrame) and len(values) == 1:
        return values.to_dict("records")[0]
    if isinstance(values, Mapping | pd.Series):
        return values
    row = np.array(as_list(values), dtype=object).ravel()
    if 0 <= (n_absent := n_features - len(row)) <= len(skipped):
        present = [i for i in range(n_features) if i not in skipped[:n_absent]]
        return dict(zip(present, row, strict=True))
    raise ValueError(
        f"{option} has {len(row)} values, but X has {n_features} features. Give one "
        "row of X, or a dict from each feature to its value."
    )
