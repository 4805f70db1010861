"""A line through a region along one feature, and where on it a band excludes zero."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inference import Estimates, plausible_roots
from ..._inputs import Region, numeric_column, read_point
from ..._typing import Floats
from ._layout import GroupColumns


@dataclass(frozen=True, eq=False)
class Line:
    """The points at which one column goes from `low` to `high`.

    Attributes
    ----------
    point : ndarray of shape (n_columns,)
        The one nearest to the middle of the data.
    step : float
        A natural unit of the column.
    """

    point: Floats
    column: int
    step: float
    low: float
    high: float

    @classmethod
    def read(
        cls, feature: Any, at: Any, layout: GroupColumns, region: Region
    ) -> "Line":
        """Read the arguments that say which feature varies, and where the rest are."""
        encoding, means, spreads = layout.encoding, layout.centers, layout.spreads
        if feature is None:
            numeric = ~encoding.is_indicator & (spreads > 0)
            own = numeric & ~layout.shared
            feature = region.only_feature(own if own.any() else numeric, encoding)
        column = numeric_column("feature", feature, encoding)
        low, high = float(region.low[column]), float(region.high[column])

        ignored = [*np.flatnonzero(encoding.is_group), column]
        held = np.where((spreads > 0) & ~layout.shared, np.nan, means)
        held = np.where(region.varies, held, region.low)
        point = read_point("at", at, encoding, ignored, held)
        point[column] = np.clip(means[column], low, high)
        if not region.contains(point[np.newaxis])[0]:
            raise ValueError(
                f"at={at!r} is outside the region, where the bands have no guarantee. "
                "Choose values inside it, or fit with a larger region."
            )
        return cls(point, column, float(spreads[column]) or 1.0, low, high)

    @property
    def functions(self) -> Floats:
        """The mean response at the point, and its change over one step."""
        functions = np.zeros((2, len(self.point) + 1))
        functions[0] = np.append(1.0, self.point)
        functions[1, self.column + 1] = self.step
        return functions

    def excluding_zero(
        self, estimates: Estimates, critical_value: float
    ) -> list[tuple[float, float, int]]:
        """Return the ends of each range where a band excludes zero, and its sign."""
        plausible = plausible_roots(estimates.values, critical_value * estimates.root)
        ranges = []
        for steps in np.r_[-np.inf, plausible.ravel(), np.inf].reshape(-1, 2):
            low, high = (self.point[self.column] + self.step * steps).tolist()
            if low < self.high and high > self.low:
                sign = int(np.sign(estimates.values @ [1.0, np.clip(0.0, *steps)]))
                ranges.append((max(low, self.low), min(high, self.high), sign))
        return ranges
