"""Options and arguments that refer to groups by their labels."""

from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from .._messages import quote_all
from .._names import as_listed
from ._checks import is_number
from ._features import is_collection

_SUM_TOLERANCE = 1e-9  # Beside the sizes of the weights.


def level_position(
    option: str, label: Any, labels: tuple[Any, ...], kind: str = "group"
) -> int:
    """Return the position of a label."""
    is_label = isinstance(label, tuple) or not is_collection(label)
    if is_label and (label := as_listed(label, labels)) in labels:
        return labels.index(label)
    raise ValueError(
        f"{option} names {label!r}, which is not a {kind}. The {kind}s are "
        f"{quote_all(labels)}."
    )


def read_contrast(weights: Any, labels: tuple[Any, ...]) -> Floats:
    """Return a weight for each group, from a list or by label."""
    values = list(weights) if is_collection(weights) else []
    if isinstance(weights, Mapping | pd.Series):
        values = [0.0] * len(labels)
        for label, weight in weights.items():
            values[level_position("weights", label, labels)] = weight
    if len(values) != len(labels) or not all(
        is_number(value) and np.isfinite(float(value)) for value in values
    ):
        raise ValueError(
            f"weights={weights!r} is not allowed. It must be a finite number for each "
            f"of the groups {quote_all(labels)}, or a dict from labels to numbers."
        )
    contrast = np.array(values, dtype=np.float64)
    if not abs(contrast.sum()) < _SUM_TOLERANCE * np.abs(contrast).sum():
        raise ValueError(
            f"weights={weights!r} is not a contrast. They must add up to zero, and not "
            "all be zero. Write a third as 1 / 3, not as 0.33."
        )
    return contrast


def check_comparisons(comparisons: Any, control: Any, *names: str) -> None:
    """Require one of `names` or a list of pairs, and a control only if it is used."""
    name = comparisons if isinstance(comparisons, str) else None
    if control is not None and name != "control":
        raise ValueError(
            f"control={control!r} has no effect with comparisons={comparisons!r}. "
            "Add comparisons='control'."
        )
    is_list = is_collection(comparisons) and isinstance(comparisons, Sized)
    pairs = (
        [is_collection(p) and len(set(p)) == len(p) == 2 for p in comparisons]
        if is_list
        else []
    )
    names = "pairwise", "control", "successive", *names
    if name not in names and not (pairs and all(pairs)):
        raise ValueError(
            f"comparisons={comparisons!r} is not allowed. It must be one of "
            f"{quote_all(names)}, or a list of pairs of different groups."
        )


def named_pairs(
    name: str, labels: tuple[Any, ...], control: Any
) -> list[tuple[int, int]]:
    """Return the positions of each pair in a named family, the later level first."""
    positions = range(len(labels))
    if name == "pairwise":
        return [(a, b) for b in positions for a in positions[b + 1 :]]
    if name == "successive":
        return [(a, a - 1) for a in positions[1:]]
    b = 0 if control is None else level_position("control", control, labels)
    return [(a, b) for a in positions if a != b]


def read_pairs(
    comparisons: Any, labels: tuple[Any, ...], ordered: bool
) -> list[tuple[int, int]]:
    """Return the positions of the distinct pairs of a list, in its order."""
    pairs: dict[tuple[int, int], None] = {}
    for pair in comparisons:
        a, b = (level_position("comparisons", label, labels) for label in pair)
        if ordered or (b, a) not in pairs:
            pairs[a, b] = None
    return list(pairs)


def pair_weights(pairs: Sequence[tuple[int, int]], n_groups: int) -> Floats:
    """Return a row for each pair: 1 for its first group, and -1 for its second."""
    weights = np.zeros((len(pairs), n_groups))
    np.put_along_axis(
        weights, np.array(pairs, np.intp).reshape(-1, 2), [1.0, -1.0], axis=1
    )
    return weights
