"""One point in the space of the features, given by its values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats
from ._encoding import Encoding
from ._features import feature_position, is_collection
from ._messages import quote_all


def numeric_column(option: str, feature: Any, encoding: Encoding) -> int:
    """Return the position among the encoded columns of a feature that is a number."""
    position = feature_position(option, feature, encoding.names)
    if position in encoding.levels:
        raise ValueError(
            f"{option} names {encoding.names[position]!r}, which is a category. It "
            "must name a numeric feature."
        )
    return int(np.searchsorted(encoding.feature_of, position))


def read_point(option: str, values: Any, encoding: Encoding, varying: int) -> Floats:
    """Return the encoded row of a point, with zero in the column `varying`.

    `values` maps features to values, or is a row with or without the varying one.
    """
    names, skipped = encoding.names, int(encoding.feature_of[varying])
    given = {
        feature_position(option, feature, names): value
        for feature, value in _by_feature(option, values, len(names), skipped).items()
    }
    given[skipped] = 0.0
    if missing := [name for i, name in enumerate(names) if i not in given]:
        raise ValueError(
            f"{option} has no value for {quote_all(missing)}. Say where every other "
            f"feature is held, as in {option}={{{missing[0]!r}: ...}}."
        )
    if several := [names[i] for i, value in given.items() if np.ndim(value)]:
        raise ValueError(
            f"{option} has several values for {quote_all(several)}. Give one for each."
        )
    row = encoding.encode(pd.DataFrame({i: [given[i]] for i in range(len(names))}))
    encoding.check_finite(row)
    return row[:][0].astype(np.float64)


def _by_feature(option: str, values: Any, n_features: int, skipped: int) -> Any:
    if values is None:
        return {}
    if isinstance(values, pd.DataFrame) and len(values) == 1:
        return values.to_dict("records")[0]
    if isinstance(values, Mapping | pd.Series):
        return values
    row = np.ravel(
        np.array(values if is_collection(values) else [values], dtype=object)
    )
    if len(row) == n_features:
        return dict(enumerate(row))
    if len(row) == n_features - 1:
        return {i + (i >= skipped): value for i, value in enumerate(row)}
    raise ValueError(
        f"{option} has {len(row)} values, but X has {n_features} features. Give one "
        "row of X, or a dict from each other feature to its value."
    )
