"""Names as spreadsheet exports leave them: padded with spaces, or made up by pandas."""

import re
from collections.abc import Collection
from typing import Any

import pandas as pd

from ._messages import warn


def as_listed(name: Any, names: Collection[Any]) -> Any:
    """Return the one of `names` that differs only in padding, or else `name` itself."""
    if not isinstance(name, str) or name in names:
        return name
    wanted = _unpadded(name)
    alike = [
        each for each in names if isinstance(each, str) and _unpadded(each) == wanted
    ]
    return alike[0] if len(alike) == 1 else name


def _unpadded(name: str) -> str:
    """Drop the spaces round a name, and round each part of ``city[Oslo]``."""
    return "".join(part.strip() for part in re.split(r"([\[\]])", name))


def warn_of_saved_index(table: pd.DataFrame) -> None:
    """Warn of the row numbers that `to_csv` writes, which would become a feature."""
    name = table.columns[0]
    if isinstance(name, str) and name == "Unnamed: 0" and len(table) > 2:
        numbers = table[name]
        if numbers.dtype.kind in "iu" and numbers.is_unique:
            warn(
                f"Column {name!r} looks like saved row numbers, and is used as a "
                "feature. Read the file with index_col=0, or give the column a name."
            )
