"""The labels of estimates: as text, and split by their first parts."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._inputs import as_list, distinct, level_position, quote_all
from .._typing import Ints


def splits(
    index: pd.Index, n_by: int
) -> Iterator[tuple[tuple[Any, ...], Ints, tuple[Any, ...]]]:
    """Split an index by its first levels. Yield each key, its rows and labels."""
    rows: dict[tuple[Any, ...], list[int]] = {}
    for position, label in enumerate(index):
        rows.setdefault(label[:n_by] if n_by else (), []).append(position)
    within = index.droplevel(list(range(n_by)))
    for key, positions in rows.items():
        yield key, np.array(positions), tuple(within[positions])


def as_text(label: Any, digits: int = 6) -> str:
    """Write the label of an estimate, which may have several parts."""
    if isinstance(label, tuple):
        return ", ".join(as_text(part, digits) for part in label)
    return f"{label:.{digits}g}" if isinstance(label, float) else str(label)


def as_texts(labels: Sequence[Any]) -> list[str]:
    """Write some labels, with as many digits as it takes to tell them apart."""
    for digits in 6, 9, 12, 17:
        texts = [as_text(label, digits) for label in labels]
        if len(set(texts)) == len(texts):
            return texts
    return distinct([as_text(label) for label in labels])


def as_operands(labels: Sequence[Any]) -> list[str]:
    """Write each label as one side of a difference or a ratio."""
    operands = []
    for label, text in zip(labels, as_texts(labels), strict=True):
        has_operator = " - " in text or " / " in text or text.startswith("-")
        operands.append(
            f"({text})" if has_operator or isinstance(label, tuple) else text
        )
    return operands


def chosen_rows(labels: list[Any], items: Any, like: Any, regex: Any) -> Ints:
    """Return the positions of the labels that `JointEstimates.filter` keeps."""
    given = {"items": items, "like": like, "regex": regex}
    given = {name: value for name, value in given.items() if value is not None}
    if len(given) != 1:
        raise ValueError("filter needs exactly one of items, like and regex.")
    ((option, value),) = given.items()
    if option == "items":
        known = tuple(labels)
        wanted = (
            [items] if isinstance(items, tuple) and items in known else as_list(items)
        )
        rows = [level_position("items", label, known, "label") for label in wanted]
    else:
        try:
            pattern = re.compile(re.escape(value) if option == "like" else value)
        except (TypeError, re.error) as error:
            raise ValueError(
                f"{option}={value!r} is not allowed: {error}. To match a text as it "
                "stands, give it as like=."
            ) from None
        rows = [i for i, text in enumerate(as_texts(labels)) if pattern.search(text)]
    if not rows:
        raise ValueError(
            f"{option}={value!r} matches no estimate. They are {quote_all(labels)}."
        )
    return np.array(list(dict.fromkeys(rows)))
