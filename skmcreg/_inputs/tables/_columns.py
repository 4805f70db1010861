"""Decide whether one column holds numbers or labels, and refuse what is neither."""

import datetime
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..._typing import Bools, Floats
from ._level_counts import LevelCounts, in_order
from ._text import date_error

_TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta, pd.Period)


def is_numeric(dtype: Any) -> bool:
    """Tell whether a dtype holds real numbers or booleans."""
    numeric = types.is_numeric_dtype(dtype) or types.is_bool_dtype(dtype)
    return numeric and dtype.kind != "c" and not isinstance(dtype, pd.CategoricalDtype)


def as_floats(values: Any) -> Floats:
    """Convert numbers in any pandas container, with NaN for every missing value."""
    values = values.astype(object) if _is_category(values.dtype) else values
    return values.to_numpy(dtype=np.float64, na_value=np.nan)


def check_numbers(column: pd.Series, subject: str, remedy: str = "") -> None:
    """Require numbers, of any dtype. They may be stored as a category."""
    if is_numeric(column.dtype):
        return
    column = column.astype(object) if _is_category(column.dtype) else column
    if (
        _holds_text(column, subject, False)
        and (found := count_levels(column, None, False)).counts
    ):
        found.check_disguise(subject, may_be_labels=False)
        label = next(level for level in found.levels if isinstance(level, str))
        raise ValueError(
            f"{subject} must hold numbers, but it holds labels such as {label!r}. "
            + (remedy or "Convert them, or take them out.")
        )


def count_labels(
    column: pd.Series, subject: str, used: Bools | None = None
) -> LevelCounts | None:
    """Count the labels in the `used` rows, or return None for a column of numbers."""
    if not (_is_category(column.dtype) or _holds_text(column, subject)):
        return None
    found = count_levels(column, used, is_group=False)
    return found if found.counts else None


def count_levels(column: pd.Series, used: Bools | None, is_group: bool) -> LevelCounts:
    """Count the rows of each label. Labels of groups may be numbers too."""
    codes, labels = pd.factorize(column if used is None else column[used])
    sizes = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
    counts = dict(zip(labels.tolist(), sizes.tolist(), strict=True))
    if is_group:  # They are refused later, with missing values.
        counts = {k: n for k, n in counts.items() if k not in (np.inf, -np.inf)}
    declared = in_order(counts) if _is_category(column.dtype) else None
    if isinstance(column.dtype, pd.CategoricalDtype):
        declared = tuple(column.cat.categories.tolist())
    elif declared and column.dtype.pyarrow_dtype.ordered:
        chunks = column.array.__arrow_array__().unify_dictionaries()
        declared = tuple(chunks.chunk(0).dictionary.to_pylist())
    return LevelCounts(counts, declared, is_group)


def _is_category(dtype: Any) -> bool:
    """Tell whether the user has declared a column to be labels, in pandas or Arrow."""
    return dtype.type is pd.CategoricalDtype.type


def _holds_text(column: pd.Series, subject: str, may_be_labels: bool = True) -> bool:
    """Tell text from numbers, and refuse anything else."""
    if column.dtype.kind == "c":
        raise ValueError(
            f"Complex data not supported: {subject} holds complex numbers. Split it "
            "into its real and imaginary parts."
        )
    if column.dtype.type is str:
        return True
    values = column.dropna().to_numpy(dtype=object)
    kinds = set(map(type, values))
    for kind in kinds:
        if not issubclass(kind, str | Real | Decimal | np.bool_):
            example = next(value for value in values if type(value) is kind)
            if issubclass(kind, (*_TIME_TYPES, np.datetime64)):
                raise date_error(subject, str(example), may_be_labels)
            raise TypeError(
                f"{subject} holds {example!r}, but each value of the argument must be "
                "a string or a number. Convert the column or drop it."
            )
    return any(issubclass(kind, str) for kind in kinds)
