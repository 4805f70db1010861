"""Trace the unit loadings of a fit as one variable moves through an interval."""

from collections.abc import Callable

import numpy as np

from ..._factor import unit_rows
from ..._typing import Floats

# Between points this many radians apart, a maximum is missed by about 1e-4 at most.
_SPACING = 0.015
_MAX_POINTS = 20_000
_MAX_HALVINGS = 50  # A step in the basis is never resolved, and needs no more.
_NEAR = 8.0  # On the scale of arcsinh: 1,500 spreads.
_FAR = 230.0  # 1e100 spreads stand for infinity.


class UntraceableError(ValueError):
    """The curve is undefined somewhere, or too long to follow."""


def trace(
    loadings_at: Callable[[Floats], Floats],
    low: float,
    high: float,
    center: float,
    spread: float,
) -> tuple[Floats, Floats]:
    """Return closely spaced values of the variable, and the unit loadings at each.

    The first grid is even on the interval, and even in ``arcsinh`` of the distance
    from the data, which reaches any end. Each gap is then halved until the curve turns
    little in it.
    """

    def directions(grid: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.clip(center + spread * np.sinh(grid), low, high)
            return unit_rows(loadings_at(values))

    ends = np.arcsinh((np.array([low, high]) - center) / spread)
    grid = np.r_[np.linspace(-_NEAR, _NEAR, 513), np.linspace(-_FAR, _FAR, 93)]
    if np.isfinite(ends).all():
        even = np.linspace(np.sinh(ends[0]), np.sinh(ends[1]), 257)
        grid = np.r_[grid, np.arcsinh(even)]
    grid = np.unique(np.clip(grid, *ends))
    points = directions(grid)
    # Far out, a polynomial overflows long after its direction has settled.
    reached = np.isfinite(points).all(axis=1) | (np.abs(grid) <= _NEAR)
    grid, points = grid[reached], points[reached]

    for _ in range(_MAX_HALVINGS):
        if len(points) == 0 or not np.isfinite(points).all():
            raise UntraceableError("it gives NaN or infinity there")
        gaps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        if not len(wide := np.flatnonzero(gaps > _SPACING / 2)):
            break
        if len(points) + len(wide) > _MAX_POINTS:
            raise UntraceableError(f"that needs more than {_MAX_POINTS} points")
        middles = (grid[wide] + grid[wide + 1]) / 2
        grid = np.insert(grid, wide + 1, middles)
        points = np.insert(points, wide + 1, directions(middles), axis=0)
    return np.clip(center + spread * np.sinh(grid), low, high), points


def thinned(points: Floats) -> Floats:
    """Thin a traced curve to one point for each `_SPACING` of its length."""
    lengths = np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))
    kept = np.unique(np.append(0.0, lengths) // _SPACING, return_index=True)[1]
    return points[np.union1d(kept, len(points) - 1)]
