"""The values that each feature takes in a grid of means."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs import as_list, feature_position, in_order, level_position, read_numbers
from ..._typing import Floats
from ._design import Design

MAX_VALUES = 20  # Of a numeric feature that is named without `at`.

_ROUNDING = 1e-13


def named(option: str, features: Any, names: tuple[str, ...]) -> list[str]:
    """Return the names of one feature, several or none, in the order given."""
    if features is None:
        return []
    listed = as_list(features)
    return [names[feature_position(option, feature, names)] for feature in listed]


def read_at(at: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """Return the option `at`, with the names of the features as its keys."""
    if not isinstance(at, Mapping | pd.Series | None):
        raise ValueError(
            f"at={at!r} is not allowed. It must be a dict such as "
            f"{{{names[0]!r}: ...}}."
        )
    items = () if at is None else at.items()
    return {names[feature_position("at", k, names)]: value for k, value in items}


def is_category(design: Design, feature: str) -> bool:
    """Tell whether a model takes a column as labels, even if they are numbers.

    It does if a tiny change in most of their values is refused, or moves the design
    far.
    """
    X = design.X
    if X[feature].dtype.kind not in "iuf" or X[feature].dtype == "category":
        return True
    rows = X.iloc[:25_600].dropna(subset=feature).drop_duplicates(feature).iloc[:16]
    values, nudged = rows[feature].to_numpy(float), rows.copy()
    if len(rows) < 2:
        return False
    nudged[feature] = values + 1e-7 * (np.mean([values.min(), values.max()]) - values)
    before = design(rows)
    try:
        with warnings.catch_warnings(action="ignore"):  # An encoder may warn of them.
            changes = np.abs(design(nudged) - before)
    except Exception:  # Each library has an error of its own for an unknown level.
        return True
    jumps = changes > 1e-3 * np.ptp(before, axis=0) + _ROUNDING * np.abs(before)
    return bool(jumps.any(axis=1).mean() >= 0.4)


def grid_levels(column: pd.Series, at: dict[str, Any]) -> pd.Series:
    """Return the levels of a category to put in the grid."""
    levels = column.dropna().drop_duplicates()
    if column.dtype == "category":
        levels = levels.sort_values()
    else:
        levels = levels.iloc[pd.Index(levels).get_indexer(in_order(levels))]
    if column.name not in at:
        return levels if len(levels) else column[:1]
    wanted, labels = as_list(at[column.name]), tuple(levels.tolist())
    positions = [level_position("at", label, labels, "level") for label in wanted]
    return levels.iloc[list(dict.fromkeys(positions))]


def grid_numbers(
    column: pd.Series, counts: Floats, at: dict[str, Any], is_target: bool
) -> pd.Series:
    """Return the values of a numeric feature to put in the grid."""
    if (name := column.name) in at:
        return pd.Series(read_numbers(f"at[{name!r}]", at[name])).drop_duplicates()
    numbers = column.to_numpy(float, na_value=np.nan)
    if (
        is_missing := np.isnan(numbers)
    ).any():  # In a feature that the model may ignore.
        numbers, counts = numbers[~is_missing], counts[~is_missing]
    if not is_target:
        return pd.Series([counts @ numbers / counts.sum() if len(counts) else np.nan])
    if len(values := np.unique(numbers)) > MAX_VALUES:
        raise ValueError(
            f"{name!r} is numeric, with {len(values)} different values. Choose some, "
            "as in "
            f"at={{{name!r}: np.linspace({values[0]:.4g}, {values[-1]:.4g}, 50)}}, or "
            f"ask for slope={name!r}."
        )
    return pd.Series(values)
