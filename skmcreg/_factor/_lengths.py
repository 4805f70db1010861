"""Lengths of the rows or columns of a matrix."""

import numpy as np

from .._typing import Floats


def unit_columns(matrix: Floats, in_place: bool = False) -> tuple[Floats, Floats]:
    """Split a matrix into columns of length one (or zero) and their lengths."""
    peak = np.maximum(matrix.max(axis=0, initial=0.0), -matrix.min(axis=0, initial=0.0))
    divisors = np.where(peak > 0, peak, 1.0)  # Squares can't overflow after this.
    unit = np.divide(matrix, divisors, out=matrix if in_place else None)
    length = np.sqrt(np.einsum("ij,ij->j", unit, unit))
    unit /= np.maximum(length, 1.0)
    return unit, peak * length


def unit_rows(matrix: Floats) -> Floats:
    """Scale each row to length one. A row of zeros stays so."""
    return unit_columns(matrix.T)[0].T


def row_lengths(matrix: Floats) -> Floats:
    """Return the length of each row, without overflow."""
    return unit_columns(matrix.T)[1]


def squared_lengths(matrix: Floats) -> Floats:
    """Return the sum of squares along the last axis."""
    return np.einsum("...i,...i->...", matrix, matrix)
