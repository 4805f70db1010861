"""Orthonormal bases that skip dependent vectors: the one definition of rank."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats, Ints
from ._lengths import unit_columns

# The rounding error allowed for in a vector of length one that was computed from a fit,
# such as the loadings of an estimate. The columns of the data bring their own.
DEPENDENT = 1e-9
_MAX_BLOCK = 256  # Vectors.


class OrthonormalBasis(NamedTuple):
    """An orthonormal basis for the span of some vectors.

    Attributes
    ----------
    independent : ndarray of shape (rank,)
        Positions of the vectors that add something to those before them.
    directions : ndarray of shape (rank, m)
        The Gram-Schmidt directions of those vectors.
    inverse : ndarray of shape (rank, rank)
        Upper triangular, with ``directions = inverse.T @ vectors[independent]``.
    """

    independent: Ints
    directions: Floats
    inverse: Floats

    @property
    def duals(self) -> Floats:
        """The dual basis: its products with a response are the coefficients."""
        return self.inverse @ self.directions


def orthogonalize(vectors: Floats, rounding: Any = DEPENDENT) -> OrthonormalBasis:
    """Orthogonalize the rows of `vectors` in order.

    A vector is dependent if what remains of it is no longer than the `rounding` of
    the combination that leaves that remainder. Unlike a fixed cut-off, this keeps
    every power of a high polynomial, yet finds a copy that an offset has blurred.
    """
    size = min(vectors.shape)
    if not isinstance(rounding, np.ndarray):
        rounding = np.full(len(vectors), rounding)
    if len(vectors) == 1:
        length = math.sqrt(vectors[0] @ vectors[0])
        if length > rounding[0]:
            return OrthonormalBasis(
                np.arange(1), vectors / length, np.array([[1 / length]])
            )
    elif size > 0:
        q, r = _qr(vectors[:size].T)
        if (np.abs(r.diagonal()) > rounding[:size]).all():
            sign = np.sign(r.diagonal())[:, np.newaxis]
            inverse = invert_triangle(r * sign)
            with np.errstate(over="ignore", invalid="ignore"):
                if (rounding[:size] ** 2 @ inverse**2 < 1).all():
                    return OrthonormalBasis(np.arange(size), q.T * sign, inverse)
    return _one_at_a_time(vectors, rounding)


def basis_of(vectors: Floats, rounding: float = 0.0) -> OrthonormalBasis:
    """Orthogonalize rows of any lengths, which by default are known to be independent.

    The `inverse` of the result is in the units of the rows.
    """
    unit, lengths = unit_columns(vectors.T)
    basis = orthogonalize(unit.T, rounding)
    inverse = basis.inverse / lengths[basis.independent, np.newaxis]
    return basis._replace(inverse=inverse)


def _qr(matrix: Floats) -> tuple[Floats, Floats]:
    """Return Q and R of a tall matrix, at no cost if it is triangular already."""
    if not matrix[-1, 0] and not np.tril(matrix, -1).any():
        return np.eye(*matrix.shape), matrix[: matrix.shape[1]]
    return np.linalg.qr(matrix)


def invert_triangle(upper: Floats) -> Floats:
    """Invert an upper triangle, with each row accurate for its own length.

    Mirrored about its other diagonal the matrix is upper triangular again, so LU
    does nothing but back substitution. SciPy has a routine for this, but its BLAS
    keeps threads of its own, which fight NumPy's and make a fit several times slower.
    A large matrix goes by halves, which is faster, if they are well conditioned.
    """
    if (half := len(upper) // 2) > 32:
        corners = upper[:half, :half], upper[half:, half:]
        first, last = map(invert_triangle, corners)
        if max(np.abs(first).max(), np.abs(last).max()) < 1e2 / np.abs(upper).max():
            above = -(first @ upper[:half, half:]) @ last
            return np.block([[first, above], [np.zeros(above.shape[::-1]), last]])
    mirrored = np.linalg.inv(upper[::-1, ::-1].T)
    return np.ascontiguousarray(mirrored[::-1, ::-1].T)


def _one_at_a_time(vectors: Floats, rounding: Floats) -> OrthonormalBasis:
    """Orthogonalize by Gram-Schmidt, twice over for Householder's accuracy."""
    size = min(vectors.shape)
    independent = np.empty(size, dtype=np.intp)
    directions = np.empty((size, vectors.shape[1]))
    inverse = np.zeros((size, size))
    rank, start, step = 0, 0, 1
    while start < len(vectors) and rank < size:
        block, known = slice(start, start + step), directions[:rank]
        coordinates = vectors[block] @ known.T
        remainders = vectors[block] - coordinates @ known
        remainders -= (remainders @ known.T) @ known
        lengths = np.linalg.norm(remainders, axis=1)
        combinations = -coordinates @ inverse[:rank, :rank].T
        errors = np.linalg.norm(combinations * rounding[independent[:rank]], axis=1)
        is_new = lengths > np.hypot(errors, rounding[block])
        if not is_new.any():  # Runs of dependent vectors are passed in growing blocks.
            start, step = start + step, min(2 * step, _MAX_BLOCK)
            continue
        i = int(is_new.argmax())
        independent[rank], directions[rank] = start + i, remainders[i] / lengths[i]
        inverse[: rank + 1, rank] = np.append(combinations[i], 1.0) / lengths[i]
        rank, start, step = rank + 1, start + i + 1, 1
    return OrthonormalBasis(
        independent[:rank], directions[:rank], inverse[:rank, :rank]
    )
