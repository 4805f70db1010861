"""Sums over the rows of products of columns, with a small matrix between them."""

from typing import NamedTuple

import numpy as np

from ...._typing import Floats


class RowMatrices(NamedTuple):
    """For each row, a `diagonal`, and ``sign * outer(factor, factor)`` off it.

    The variance of a row's class indicators has that form, and so has the square of its
    residuals. With one linear predictor it is a number, and there is no factor.

    Attributes
    ----------
    diagonal : ndarray of shape (n_rows, width)
    factor : ndarray of shape (n_rows, width) or None
    sign : float
    """

    diagonal: Floats
    factor: Floats | None = None
    sign: float = -1.0

    @classmethod
    def squares(cls, vectors: Floats) -> "RowMatrices":
        """Return the outer product of each row with itself."""
        return cls(np.square(vectors), vectors if vectors.shape[1] > 1 else None, 1.0)

    def times(self, weights: Floats) -> "RowMatrices":
        """Multiply each row's matrix by its weight."""
        weights = weights[:, np.newaxis]
        factor = None if self.factor is None else self.factor * np.sqrt(weights)
        return RowMatrices(self.diagonal * weights, factor, self.sign)

    def products(self, left: Floats, right: Floats) -> Floats:
        """Return the sum over the rows of ``kron(outer(left, right), matrix)``.

        It has a row for each column of `left` and each linear predictor in turn, and
        columns likewise.
        """
        if self.factor is None:
            if left is right:  # BLAS does half the work for a matrix and itself.
                weighted = left * np.sqrt(self.diagonal)
                return weighted.T @ weighted
            return left.T @ (right * self.diagonal)

        spread = _row_kron(right, self.factor)
        other = spread if left is right else _row_kron(left, self.factor)
        total = self.sign * (other.T @ spread)
        width = self.diagonal.shape[1]
        diagonal = left.T @ _row_kron(right, self.diagonal)
        for predictor in range(width):
            own = slice(predictor, None, width)
            total[own, own] = diagonal[:, own]
        return total

    def own_products(self, squares: Floats) -> Floats:
        """Return each column's `products` with itself, given the columns' squares."""
        width = self.diagonal.shape[1]
        total = (squares.T @ self.diagonal)[:, :, np.newaxis] * np.eye(width)
        if self.factor is not None:
            outer = squares.T @ _row_kron(self.factor, self.factor)
            total += self.sign * outer.reshape(total.shape) * (1 - np.eye(width))
        return total


def with_intercept(x: Floats) -> Floats:
    """Put a column of ones before some columns."""
    columns = np.empty_like(x, shape=(len(x), x.shape[1] + 1))
    columns[:, 0] = 1.0
    columns[:, 1:] = x
    return columns


def _row_kron(first: Floats, second: Floats) -> Floats:
    """Return, for each row, the product of each column of one with each of another."""
    return np.einsum("ij,ik->ijk", first, second, order="C").reshape(len(first), -1)
