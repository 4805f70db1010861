"""Missing values, and the empty rows and columns that need another remedy."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from ..._typing import Bools
from .._messages import quote_all

_MAX_NAMED = 100  # Columns with missing values.
_MIN_ROWS = 5  # With fewer, a column may be all NaN by chance.


class MissingValuesError(ValueError):
    """Some input holds NaN, infinity or a missing label."""


def missing_values_error(subject: str, remedy: str | None = None) -> ValueError:
    """Return the error for NaN or infinity in `subject`, by default some features."""
    remedy = remedy or (
        "Rows are never dropped silently: drop them yourself, or fill the features in, "
        "for example with sklearn.impute.SimpleImputer, whose strategy='most_frequent' "
        "also takes text. Intervals then take the filled values as known."
    )
    return MissingValuesError(
        f"Found NaN, infinity or a missing value in {subject}. {remedy}"
    )


def in_columns(names: Sequence[str], subject: str) -> str:
    """Write ``columns 'a', 'b' of X``."""
    return f"column{'s' * (len(names) > 1)} {quote_all(names, _MAX_NAMED)} of {subject}"


def empty_remedy(
    blocks: Iterable[Bools], names: Sequence[str], whole: bool
) -> str | None:
    """Say how to drop empty rows or columns, given where each block of rows is NaN."""
    n_rows, n_empty, is_empty = 0, 0, np.ones(len(names), dtype=bool)
    for is_missing in blocks:
        n_rows += len(is_missing)
        n_empty += int(is_missing.all(axis=1).sum())
        is_empty &= is_missing.all(axis=0)
    remedies = []
    if whole and n_rows >= _MIN_ROWS and len(names) > 1 and is_empty.any():
        empty = dict.fromkeys(compress(names, is_empty))
        remedies.append(
            f"Nothing at all is in {quote_all(empty)}: drop empty columns with "
            "table.dropna(axis=1, how='all')."
        )
    if len(set(names)) > 1 and n_empty:
        remedies.append(
            f"{n_empty} row(s) are empty: drop them with table.dropna(how='all'), "
            "before you take X and y from the table."
        )
    return " ".join(remedies) or None
