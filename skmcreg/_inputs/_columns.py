"""Decide whether one column holds numbers or labels, and refuse what is neither."""

import datetime
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._typing import Bools, Floats
from ._text import check_spelling, check_text_levels, date_error, refuse_disguised

MAX_LEVELS = 2000  # Each level is a column, and the factor grows as their square.
MAX_GROUPS = 100

_TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta, pd.Period)


def is_numeric(dtype: Any) -> bool:
    """Tell whether a dtype holds real numbers or booleans."""
    numeric = types.is_numeric_dtype(dtype) or types.is_bool_dtype(dtype)
    return numeric and dtype.kind != "c" and not isinstance(dtype, pd.CategoricalDtype)


def as_floats(values: Any) -> Floats:
    """Convert numbers in any pandas container, with NaN for every missing value."""
    return values.to_numpy(dtype=np.float64, na_value=np.nan)


def check_numbers(column: pd.Series, subject: str) -> None:
    """Require numbers, of any dtype."""
    if not is_numeric(column.dtype) and (labels := _labels(column, subject)):
        raise ValueError(
            f"{subject} must hold numbers, but it holds labels such as {labels[0]!r}. "
            "Convert it, for example with pd.to_numeric."
        )


def learn_levels(
    column: pd.Series, subject: str, used: Bools | None
) -> tuple[Any, ...] | None:
    """Return the levels found in the `used` rows, or None for a column of numbers."""
    labels = _labels(column, subject)
    if not labels:
        return None
    if used is not None:
        column = column[used]
        present = set(column.unique())
        labels = [label for label in labels if label in present]
    if not _is_category(column.dtype):
        check_text_levels(labels, len(column), subject)
    if len(labels) > MAX_LEVELS:
        raise ValueError(
            f"{subject} has {len(labels)} levels, and the limit is {MAX_LEVELS}. Merge "
            "the rare ones, or encode it first, for example with a TargetEncoder."
        )
    return tuple(labels)


def learn_groups(
    column: pd.Series, subject: str, used: Bools | None
) -> tuple[Any, ...]:
    """Return the levels of a column that names groups, even with numbers."""
    present = column if used is None else column[used]
    labels = pd.factorize(present, sort=True)[1]
    if len(labels) > MAX_GROUPS:
        raise ValueError(
            f"{subject} has {len(labels)} different values, and the limit is "
            f"{MAX_GROUPS} groups. Name a column of labels in group=, or merge some."
        )
    if not _is_category(column.dtype):
        check_spelling([label for label in labels if isinstance(label, str)], subject)
    return tuple(label for label in labels.tolist() if label not in (np.inf, -np.inf))


def _is_category(dtype: Any) -> bool:
    """Tell whether the user has declared a column to be labels, in pandas or Arrow."""
    return dtype.type is pd.CategoricalDtype.type


def _labels(column: pd.Series, subject: str) -> list[Any]:
    """Return the distinct labels in order, or none if the column holds numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories().cat.categories.tolist()
    if column.dtype.kind == "c":
        raise ValueError(
            f"Complex data not supported: {subject} holds complex numbers. Split it "
            "into its real and imaginary parts."
        )
    if _is_category(column.dtype):
        return sorted(column.dropna().unique().tolist())

    values = column.dropna().to_numpy(dtype=object)
    kinds = set(map(type, values))
    if all(issubclass(kind, Real | Decimal | np.bool_) for kind in kinds):
        return []
    for kind in kinds:
        if not issubclass(kind, str | Real | Decimal | np.bool_):
            example = next(value for value in values if type(value) is kind)
            if issubclass(kind, (*_TIME_TYPES, np.datetime64)):
                raise date_error(subject, str(example))
            raise TypeError(
                f"{subject} holds {example!r}, but each value of the argument must be "
                "a string or a number. Convert the column or drop it."
            )
    counts = pd.Series(values, dtype=object).value_counts(sort=False)
    refuse_disguised(counts.index.tolist(), counts.to_numpy(), subject)
    return sorted(counts.index, key=str)
