"""The values that each feature takes in a grid of means."""

import warnings
from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs import as_list, feature_position, in_order, level_position, read_numbers
from ..._typing import Floats
from ._design import Design

MAX_VALUES = 20  # Of a numeric feature that is named without `at`.

_ROUNDING = 1e-13
_N_TRIED = 16  # Values of a numeric column, to tell whether they are labels.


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


def find_categories(design: Design, features: list[str]) -> list[str]:
    """Return the features that a model takes as labels, even if they are numbers."""
    dtypes = design.X.dtypes
    numeric = [name for name in features if dtypes[name].kind in "iuf"]
    # A column with no repeats is all but sure to be a quantity. If a tiny change in all
    # such columns at once does nothing, none needs a trial of its own.
    head = design.X[numeric].iloc[:_N_TRIED]
    values = np.sort(head.to_numpy(float, na_value=np.nan), axis=0)
    has_no_repeats: Any = (np.diff(values, axis=0) > 0).all(axis=0)
    varied = list(compress(numeric, has_no_repeats))
    quantities = set()
    if len(varied) > 1 and not _jump_share(design, design.X.iloc[:_N_TRIED], varied):
        quantities.update(varied)
    doubtful = [name for name in numeric if name not in quantities]
    quantities.update(name for name in doubtful if not _is_label(design, name))
    return [name for name in features if name not in quantities]


def _is_label(design: Design, feature: str) -> bool:
    """Tell whether a tiny change in most values of a column moves the design far."""
    values = design.X[feature].iloc[:25_600].reset_index(drop=True)
    positions = values.dropna().drop_duplicates().index[:_N_TRIED]
    if len(positions) < 2:
        return False
    return _jump_share(design, design.X.iloc[positions], [feature]) >= 0.4


def _jump_share(design: Design, rows: pd.DataFrame, features: list[str]) -> float:
    """Return the share of rows whose design jumps, or fails, after a tiny change."""
    values = rows[features].to_numpy(float)
    middles = (values.min(axis=0) + values.max(axis=0)) / 2
    moved = pd.DataFrame(values + 1e-7 * (middles - values), rows.index, features)
    before = design(rows)
    try:
        with warnings.catch_warnings(action="ignore"):  # An encoder may warn of them.
            changes = np.abs(design(with_columns(rows, moved)) - before)
    except Exception:  # Each library has an error of its own for an unknown level.
        return 1.0
    jumps = changes > 1e-3 * np.ptp(before, axis=0) + _ROUNDING * np.abs(before)
    return float(jumps.any(axis=1).mean())


def with_columns(rows: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Return a table with some columns replaced, all at once, by those of another."""
    parts = [rows.drop(columns=new.columns), new]
    both = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    return both[rows.columns]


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
