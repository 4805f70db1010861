"""A box in the space of the features."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._factor import Rows, row_blocks
from ..._typing import Bools, Floats
from ..tables._encoding import Encoding
from ._checks import is_number
from ._features import feature_position, is_collection
from ._point import encode_values

_SLACK = 8 * np.finfo(np.float64).eps  # So that a grid's last point counts as inside.


@dataclass(frozen=True, eq=False)
class Region:
    """The ends of each encoded column. They may be infinite, or equal."""

    low: Floats
    high: Floats

    @classmethod
    def everywhere(cls, n_columns: int) -> "Region":
        """Return all of space."""
        return cls(np.full(n_columns, -np.inf), np.full(n_columns, np.inf))

    @property
    def varies(self) -> Bools:
        """Which columns aren't held at one value."""
        return self.low < self.high

    @property
    def bounded(self) -> Bools:
        """Which columns have a finite end."""
        return np.isfinite(self.low) | np.isfinite(self.high)

    def only_feature(self, numeric: Bools, encoding: Encoding) -> int:
        """Return the feature to follow, if only one of some columns could be it."""
        choices = numeric & self.varies if numeric.sum() > 1 else numeric
        if choices.sum() != 1:
            raise ValueError(
                f"{choices.sum()} numeric features vary, and one is needed. Say "
                "which to follow with feature=, and hold others with at=."
            )
        return int(encoding.feature_of[choices][0])

    def contains(self, rows: Rows) -> Bools:
        """Tell which rows are inside."""
        sizes = np.nan_to_num(np.abs([self.low, self.high]), posinf=0.0)
        slack = _SLACK * sizes.max(axis=0)
        low, high = self.low - slack, self.high + slack
        blocks = (rows[block] for block in row_blocks(rows))
        return np.concatenate([((low <= x) & (x <= high)).all(axis=1) for x in blocks])


def read_region(region: Any, encoding: Encoding, box: Floats) -> Region:
    """Read the option, given the `box` of the data. Groups are left unbounded."""
    result = Region.everywhere(len(encoding.feature_of))
    if isinstance(region, str) and region in ("all", "data"):
        if region == "data":
            others = ~encoding.is_group
            result.low[others], result.high[others] = box[:, others]
        return result
    if not isinstance(region, Mapping):
        raise ValueError(
            f"region={region!r} is not allowed. It must be 'all', 'data', or a dict "
            f"such as {{{encoding.names[-1]!r}: (low, high)}}."
        )

    for feature, ends in region.items():
        i = feature_position("region", feature, encoding.names)
        name, columns = encoding.names[i], encoding.feature_of == i
        if i == encoding.group:
            raise ValueError(
                f"region names {name!r}, which holds the groups. Choose among those "
                "with comparisons=."
            )
        if i not in encoding.levels:
            result.low[columns], result.high[columns] = _read_ends(name, ends)
        elif is_collection(ends):
            raise ValueError(
                f"region gives {ends!r} for {name!r}, which is a category. Give one of "
                "its levels, or leave it out to cover them all."
            )
        else:
            level = encode_values("region", {i: ends}, encoding)[columns]
            result.low[columns] = result.high[columns] = level
    return result


def _read_ends(name: str, ends: Any) -> tuple[float, float]:
    """Return the low and high ends that the option `region` gives a feature."""
    values = list(ends) if is_collection(ends) else [ends, ends]
    if len(values) == 2 and all(map(is_number, values)):
        low, high = map(float, values)
        if low <= high and low < np.inf and high > -np.inf:
            return low, high
    raise ValueError(
        f"region gives {ends!r} for {name!r}, which is not allowed. It must be one "
        "number, or (low, high) with low <= high. An open end is -np.inf or np.inf."
    )
