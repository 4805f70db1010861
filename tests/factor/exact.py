"""Least squares in rational arithmetic, which has no rounding error at all."""

from fractions import Fraction

import numpy as np


def exact_regression(X, y):
    """Return the slopes and the RSS of a regression with an intercept."""
    data = np.column_stack([np.ones(len(y)), X, y])
    data = np.array([[Fraction(value) for value in row] for row in data])
    table = data.T @ data
    for k in range(len(table) - 1):
        table[k] /= table[k, k]
        for i in set(range(len(table))) - {k}:
            table[i] -= table[i, k] * table[k]
    return table[1:-1, -1].astype(float), float(table[-1, -1])
