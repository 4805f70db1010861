"""Options and arguments that refer to groups by their labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from .._messages import quote_all
from .._names import as_listed
from ._checks import is_number
from ._features import is_collection

_SUM_TOLERANCE = 1e-9  # Beside the sizes of the weights.


def level_position(option: str, label: Any, labels: tuple[Any, ...]) -> int:
    """Return the position of a label."""
    if not is_collection(label) and (label := as_listed(label, labels)) in labels:
        return labels.index(label)
    raise ValueError(
        f"{option} names {label!r}, which is not a group. The groups are "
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
