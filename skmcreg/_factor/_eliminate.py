"""Look ahead along a backward elimination, without moving the model."""

import math

import numpy as np

from .._typing import Floats, Ints


def elimination_run(
    duals: Floats, slopes: Floats, closeness: tuple[float, float], max_shrinkage: float
) -> tuple[Ints, Floats]:
    """Return the order in which columns would leave, cheapest first, and their costs.

    This is a Cholesky decomposition of the covariance of the slopes, pivoted on the
    smallest cost. A step is one matrix-vector product, a small part of a full pivot.
    The run ends early at anything that needs more care: a near tie, or a variance
    that has shrunk enough to lose digits.

    Parameters
    ----------
    duals : ndarray of shape (n_columns, m)
    slopes : ndarray of shape (n_columns,)
    closeness : tuple of float
        Relative and absolute difference at which two costs nearly tie.
    max_shrinkage : float
    """
    covariance = duals @ duals.T
    variance, slopes = covariance.diagonal().copy(), slopes.copy()
    floor = variance / max_shrinkage
    factor = np.empty_like(covariance)
    relative, absolute = closeness
    order, costs = [], []
    for step in range(len(slopes)):
        cost = slopes * slopes / variance
        column = cost.argmin()
        cheapest = float(cost[column])
        if np.count_nonzero(cost <= cheapest * (1 + relative) + absolute) > 1:
            break
        order.append(column)
        costs.append(cheapest)

        pivot = math.sqrt(variance[column])
        row = (covariance[column] - factor[:step, column] @ factor[:step]) / pivot
        factor[step] = row
        slopes -= row * (slopes[column] / pivot)
        variance -= row * row
        # An infinite slope keeps the column from being chosen again.
        slopes[column], variance[column] = np.inf, covariance[column, column]
        if np.count_nonzero(variance < floor):
            break
    return np.array(order, dtype=np.intp), np.array(costs)
