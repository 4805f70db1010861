"""Names that are padded with spaces, made up by pandas, or given twice."""

import re
from collections.abc import Collection
from itertools import count
from typing import Any

import pandas as pd

from ._messages import warn


def as_listed(name: Any, names: Collection[Any]) -> Any:
    """Return the entry of `names` that is `name` but for padding, or else `name`."""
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


def distinct(names: list[str], own: Any = None) -> list[str]:
    """Add "(2)" and so on to repeated names. Those marked `own` are kept first."""
    if len(taken := set(names)) == len(names):
        return names
    result, seen = list(names), set()
    for i in sorted(range(len(names)), key=lambda i: own is None or not own[i]):
        if names[i] in seen:
            numbered = (f"{names[i]} ({k})" for k in count(2))
            result[i] = next(name for name in numbered if name not in taken)
            taken.add(result[i])
        seen.add(names[i])
    return result


def warn_of_saved_index(table: pd.DataFrame) -> None:
    """Warn of the row numbers that a saved frame has, which would become a feature."""
    for name in {table.columns[0], table.columns[-1]}:
        if name in ("Unnamed: 0", "__index_level_0__") and len(table) > 2:
            numbers = table[name]
            if numbers.dtype.kind in "iu" and numbers.is_unique:
                warn(
                    f"Column {name!r} looks like saved row numbers, and is used as a "
                    "feature. Read the file with index_col=0, drop it, or rename it."
                )
