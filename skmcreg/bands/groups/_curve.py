"""The difference between two groups along one feature that goes through a basis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from ..._data import Expansion
from ..._inference import SIGNS, Estimates
from ..._typing import Floats
from ...results import Interval
from ..region._curve import trace
from ._fits import GroupFits
from ._line import Line


class CurvedDifference:
    """A contrast of the groups along a line, evaluated on an adaptive grid.

    Attributes
    ----------
    grid : ndarray of shape (n_points,)
        Values of the feature.
    directions : ndarray of shape (n_points, rank)
        The loadings there, of length one.
    """

    def __init__(
        self, groups: GroupFits, weights: Floats, line: Line, expansion: Expansion
    ) -> None:
        self._groups = groups
        self._weights = weights
        self._line = line
        self._expansion = expansion
        place = line.low, line.high, line.point[line.column], line.step
        self.grid, self.directions = trace(lambda x: self.at(x).loadings, *place)

    def at(self, values: Any) -> Estimates:
        """Estimate the contrast at some values of the feature."""
        rows = np.tile(self._line.point, (np.size(values), 1))
        rows[:, self._line.column] = values
        functions = np.insert(self._expansion(rows), 0, 1.0, axis=1)
        return self._groups.estimate(self._weights, functions)

    def largest_t_ratios(self, side: str) -> tuple[Floats, Floats]:
        """Return the largest t ratio in each direction of a `side`, and its point."""
        found = [self._maximum(lambda e, s=s: s * e.values / e.se) for s in SIGNS[side]]
        points = np.tile(self._line.point, (len(found), 1))
        points[:, self._line.column] = [self._as_ends(place) for _, place in found]
        return np.array([ratio for ratio, _ in found]), points

    def largest_size(self, critical_value: float) -> Interval:
        """Bound the largest absolute difference."""
        estimate, lower, upper = (
            self._maximum(lambda e, c=c: np.abs(e.values) + c * e.se)[0]
            for c in (0.0, -critical_value, critical_value)
        )
        return Interval(estimate, max(lower, 0.0), upper)

    def excluding_zero(self, critical_value: float) -> list[tuple[float, float, int]]:
        """Return the ends of each range where the band excludes zero, and its sign."""

        def excess(x: Any, sign: int) -> Any:
            found = self.at(x)
            ratios = (found.values / found.se).reshape(np.shape(x))
            return sign * ratios - critical_value

        line, ranges = self._line, []
        crossing = partial(
            optimize.brentq, excess, xtol=1e-12 * line.step, maxiter=1000
        )
        for sign in (1, -1):
            _, peak = self._maximum(lambda e, s=sign: s * e.values / e.se)
            grid = np.union1d(self.grid, peak)
            beyond = excess(grid, sign) > 0
            changes = np.flatnonzero(beyond[1:] != beyond[:-1])
            ends = [line.low] if beyond[0] else []
            ends += [crossing(grid[i], grid[i + 1], args=(sign,)) for i in changes]
            ends += [line.high] if beyond[-1] else []
            ranges += [(a, b, sign) for a, b in zip(ends[::2], ends[1::2], strict=True)]
        return sorted(ranges)

    def _maximum(self, measure: Callable[..., Floats]) -> tuple[float, float]:
        """Return the greatest value of a function of the estimates, and its place."""
        grid = self.grid
        for _ in range(3):
            best = int((values := measure(self.at(grid))).argmax())
            place = float(grid[best])
            low, high = grid.take([best - 1, best + 1], mode="clip")
            grid = np.union1d(np.linspace(low, high, 32), place)
        return float(values[best]), place

    def _as_ends(self, place: float) -> float:
        """Return a place on the line, as infinity if it is at the grid's far end."""
        line = self._line
        if abs(place - line.point[line.column]) <= 1e7 * line.step:
            return place
        return float(np.clip(np.copysign(np.inf, place), line.low, line.high))
