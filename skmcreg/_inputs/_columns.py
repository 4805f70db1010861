"""Decide whether one column holds numbers or labels, and refuse what is neither."""

import datetime
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._typing import Bools, Floats
from ._messages import quote_all

MAX_LEVELS = 2000  # Each level is a column, and the factor grows as their square.

_NUMBER = re.compile(
    r"""
    [\s(<>=~$€£¥+\-\u2212]*               # sign, currency, "less than"
    [.,]?\d[\d.,'\u2019\s]*               # digits, with any separators
    ([eE][+-]?\d+)?
    [\s)%$€£¥-]*
    """,
    re.VERBOSE,
)
_DATE = re.compile(
    r"""
    \s*(
        \d{4}[-/]\d{1,2}                                  # 2024-03
      | \d{4}[-/.]\d{1,2}[-/.]\d{1,2}                     # 2024-03-31
      | \d{1,2}[-/.]\d{1,2}[-/.](\d\d){1,2}               # 31/03/2024
      | \d{1,2}[-\s][a-z]{3,9}[-\s](\d\d){1,2}            # 31-Mar-24
      | [a-z]{3,9}\s\d{1,2},\s\d{4}                       # March 31, 2024
    )([T\s]\d{1,2}:\d\d.*)?\s*
    """,
    re.VERBOSE | re.IGNORECASE,
)
# What people type for a missing number. These say nothing about a column's kind.
_PLACEHOLDER = re.compile(r"[\W_]*|\s*(#?n[/.]?a\.?|nan|null|none|missing)\s*", re.I)
_TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta, pd.Period)


def is_numeric(dtype: Any) -> bool:
    """Tell whether a dtype holds real numbers or booleans."""
    numeric = types.is_numeric_dtype(dtype) or types.is_bool_dtype(dtype)
    return numeric and dtype.kind != "c" and not isinstance(dtype, pd.CategoricalDtype)


def as_floats(values: Any) -> Floats:
    """Convert numbers in any pandas container, with NaN for every missing value."""
    return values.to_numpy(dtype=np.float64, na_value=np.nan)


def missing_values_error(subject: str) -> ValueError:
    """Return the error for NaN or infinity in `subject`."""
    return ValueError(
        f"Found NaN, infinity or a missing value in {subject}. Rows are never dropped "
        "silently: drop them yourself, or fill the values in, for example with "
        "sklearn.impute.SimpleImputer."
    )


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
        _check_text_levels(labels, len(column), subject)
    if len(labels) > MAX_LEVELS:
        raise ValueError(
            f"{subject} has {len(labels)} levels, and the limit is {MAX_LEVELS}. Merge "
            "the rare ones, or encode it first, for example with a TargetEncoder."
        )
    return tuple(labels)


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
                raise _date_error(subject, str(example))
            raise TypeError(
                f"{subject} holds {example!r}, but each value of the argument must be "
                "a string or a number. Convert the column or drop it."
            )
    counts = pd.Series(values, dtype=object).value_counts(sort=False)
    _refuse_disguised(counts.index.tolist(), counts.to_numpy(), subject)
    return sorted(counts.index, key=str)


def _refuse_disguised(labels: Sequence[Any], counts: Any, subject: str) -> None:
    """Refuse text of which half, by levels or by rows, is numbers or dates."""
    text = [str(label) for label in labels]
    telling = np.array([not _PLACEHOLDER.fullmatch(value) for value in text])

    def matches_if_most(pattern: re.Pattern[str]) -> list[Any]:
        found = np.array([bool(pattern.fullmatch(value)) for value in text])
        by_level = 2 * found.sum() >= telling.sum()
        by_row = 2 * counts[found].sum() >= counts[telling].sum()
        return list(compress(labels, found)) if by_level or by_row else []

    if dates := matches_if_most(_DATE):
        raise _date_error(subject, dates[0])
    if numbers := matches_if_most(_NUMBER):
        odd = next((v for v in labels if not _is_plain_number(v)), numbers[0])
        raise ValueError(
            f"{subject} looks numeric, but holds text such as {odd!r}."
            " Convert it, for example with pd.to_numeric or pd.read_csv(..., "
            'decimal=",", na_values=[...]), or make it a category with '
            '.astype("category") if the values are labels.'
        )


def _is_plain_number(value: Any) -> bool:
    return bool(re.fullmatch(r"-?\d+\.?\d*(e[+-]?\d+)?", str(value)))


def _date_error(subject: str, example: str) -> ValueError:
    return ValueError(
        f"{subject} holds dates or times such as {example!r}. Convert it to a number, "
        "such as the days since a start, or make it a category with "
        '.astype("category"), or drop it.'
    )


def _check_text_levels(labels: Sequence[Any], n_rows: int, subject: str) -> None:
    """Refuse text that is unlikely to be meant as the categories it would give."""
    if len(labels) > max(4, 0.8 * n_rows):
        raise ValueError(
            f"{subject} has {len(labels)} different values in {n_rows} rows, such as "
            f"{labels[0]!r}, so it looks like an identifier. Drop it, or make it a "
            'category with .astype("category") if the values are labels.'
        )
    spellings: dict[str, Any] = {}
    for label in labels:
        stripped = str(label).strip()
        if not stripped:
            raise missing_values_error(f"{subject} (the blank text {label!r})")
        if spellings.setdefault(stripped, label) is not label:
            raise ValueError(
                f"{subject} holds {quote_all([spellings[stripped], label])}, which "
                "would count as two levels. Trim it with .astype(str).str.strip(), or "
                'make it a category with .astype("category") if they really differ.'
            )
