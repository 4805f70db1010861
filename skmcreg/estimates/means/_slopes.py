"""The derivative of a design along a feature, with a step that suits each point."""

import numpy as np
import pandas as pd

from ..._factor import row_lengths
from ..._typing import Floats
from ._design import Design

_FIRST_STEP = 2.0**-12  # Of the feature's range, to each side.
_SHRINK = 16
_MAX_ROUNDS = 12  # Enough for a logarithm over sixteen powers of ten.
_CONVERGED = 1e-7  # A relative change from one step to the next that is final.
_SETTLING = 0.1  # Once the change is below this, its growing again is rounding error.
_NUMERICAL_ERROR = 1e-5  # The most that a converged derivative is off by.


def design_slopes(design: Design, feature: str, rows: pd.DataFrame) -> Floats:
    """Return the change in the design for a unit of a feature, by central differences.

    The step shrinks until two results agree, for each row and column.
    """
    least, greatest = design.X[feature].agg(["min", "max"]).to_numpy(float)
    x, span = rows[feature].to_numpy(float), (greatest - least) or 1.0
    steps = np.full(len(x), _FIRST_STEP * span)
    if least > 0:  # The model may take a logarithm, so no step may reach zero.
        steps = np.where((x > 0) & (x < least), np.minimum(steps, x / 2), steps)
    is_inside = (least <= x) & (x <= greatest) & (least < greatest)

    def differences(which: np.ndarray) -> Floats:
        ends = x[which] + np.outer([-1, 1], steps[which])
        # Within the range of the data they stay within it: a spline may bend there.
        low, high = np.where(is_inside[which], ends.clip(least, greatest), ends)
        own = rows.iloc[which]
        below, above = (
            design.confirmed(own.assign(**{feature: e})) for e in (low, high)
        )
        return (above - below) / (high - low)[:, np.newaxis]

    active = np.arange(len(x))
    previous = differences(active)
    best, least_change = previous.copy(), np.full(previous.shape, np.inf)
    is_open = np.ones(previous.shape, dtype=bool)
    typical = (design.ranges / span).clip(
        1e-300
    )  # So that a slope of zero can converge.
    for _ in range(_MAX_ROUNDS):
        steps = np.maximum(steps / _SHRINK, 1e-12 * np.abs(x))
        latest = differences(active)
        sizes = np.maximum(np.maximum(np.abs(latest), np.abs(previous)), typical)
        change = np.abs(latest - previous) / sizes
        is_better = is_open[active] & (change < least_change[active])
        best[active] = np.where(is_better, previous, best[active])
        least_change[active] = np.where(is_better, change, least_change[active])
        is_rounding = ~is_better & (least_change[active] < _SETTLING)
        is_open[active] &= ~is_rounding & (least_change[active] > _CONVERGED)
        goes_on = is_open[active].any(axis=1) & (steps > 1e-12 * np.abs(x))[active]
        active, previous = active[goes_on], latest[goes_on]
        if not len(active):
            break
    if (jumps := (least_change > _SETTLING).any(axis=1)).any():
        raise ValueError(
            f"The model has no slope at {feature} = {x[jumps][0]:.6g}, where it jumps "
            "or is vertical. Choose another point with at=, or compare the means at "
            "two."
        )
    return best


def without_rounding(design: Design, slopes: Floats) -> Floats:
    """Make some slopes obey the dependencies that they miss by numerical error alone.

    Splines add up to one, so their slopes add up to zero. Unless they do so exactly,
    the slope of the mean seems to be one that the data don't determine.
    """
    if not design.dependencies.size:
        return slopes
    moving = slopes.any(axis=0)
    sizes = design.sizes[moving]
    directions = design.dependencies[moving] * sizes[:, np.newaxis]
    scaled = slopes[:, moving] / sizes
    # An orthonormal basis for the directions, as far as they involve these columns.
    axes, lengths, _ = np.linalg.svd(directions, full_matrices=False)
    axes = axes[:, lengths > _NUMERICAL_ERROR]
    errors = scaled @ axes @ axes.T
    is_error = row_lengths(errors) <= _NUMERICAL_ERROR * row_lengths(scaled)
    corrected = slopes.copy()
    corrected[np.ix_(is_error, moving)] -= errors[is_error] * sizes
    return corrected
