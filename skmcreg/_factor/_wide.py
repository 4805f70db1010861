"""A pivoted model for far more columns than rows, which holds no copy of them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._typing import Floats, Ints
from ._basis import orthogonalize
from ._lengths import squared_lengths
from ._pivot import PivotedModel
from ._solve import Solution, solve

_BLOCK_SIZE = 2**17  # Numbers.
_MIN_SQUARE = 1e-3  # Below this, a subtraction from one has lost too many digits.


@dataclass(frozen=True, eq=False)
class _LazyVectors:
    """The vectors of a `PivotedModel`, each computed when it is asked for."""

    originals: Floats
    fit: Solution

    def __len__(self) -> int:
        return len(self.originals)

    def __getitem__(self, which: Any) -> Floats:
        if np.ndim(which) == 0:
            return self[np.array([which % len(self)])][0]
        columns = np.flatnonzero(which) if which.dtype == bool else which
        rows = self._left(self.originals[columns])
        positions, places = np.nonzero(columns[:, np.newaxis] == self.fit.columns)
        rows[positions] = self.fit.basis.duals[places]
        return rows

    def __matmul__(self, other: Floats) -> Floats:
        """Multiply by one product with X. Only the inactive rows are valid."""
        return self.originals @ self._left(other.T).T

    def copy(self) -> Self:
        """Return this object, since it is never changed."""
        return self

    def _left(self, rows: Floats) -> Floats:
        """Return the residuals of some vectors, after the fitted columns."""
        directions = self.fit.basis.directions
        return rows - rows @ directions.T @ directions


class WideModel(PivotedModel):
    """A `PivotedModel` that refits its few active columns at each move."""

    _explained: Floats  # Of the squared length of each column.

    def _pivot_in(self, columns: Ints) -> None:
        """Add some columns by refitting, and update each column's explained share."""
        columns = columns[self._residual_basis(columns).independent]
        fit = solve(self.geometry, np.append(self._vectors.fit.columns, columns))
        added = fit.basis.directions[self.rank :]
        self._adopt(fit, self._explained + self._shares(added))

    def _pivot_out(self, columns: Ints) -> None:
        """Remove some columns by refitting, and update the explained shares."""
        before = self._vectors.fit.columns
        fit = solve(self.geometry, before[~np.isin(before, columns)])
        lost = orthogonalize(_LazyVectors(self.geometry.vectors, fit)[columns], 0.0)
        if np.abs(lost.inverse).max(initial=0.0) ** 2 > 1 / _MIN_SQUARE:
            return self._reset(fit)
        self._adopt(fit, self._explained - self._shares(lost.directions))

    def _reset(self, fit: Solution) -> None:
        self._adopt(fit, self._shares(fit.basis.directions))

    def _adopt(self, fit: Solution, explained: Floats) -> None:
        """Make `fit` current, given the share of each column that it explains."""
        self._vectors = _LazyVectors(self.geometry.vectors, fit)
        self._explained = explained
        self._active = np.zeros(len(explained), dtype=bool)
        self._active[fit.columns] = True
        self._longest = np.zeros(len(explained))
        self._measure()

    def _shares(self, directions: Floats) -> Floats:
        """Return the squared length of each column's projection on some directions."""
        originals = self.geometry.vectors
        shares, step = np.zeros(len(originals)), max(_BLOCK_SIZE // len(originals), 8)
        for start in range(0, len(directions), step):
            products = directions[start : start + step] @ originals.T
            shares += np.einsum("ij,ij->j", products, products)
        return shares

    def _squared_lengths(self) -> Floats:
        """Return each column's residual sum of squares, recomputed where it is tiny."""
        squares = self.geometry.varies - self._explained
        doubtful = self.geometry.varies & (squares < _MIN_SQUARE)
        columns = np.append(np.flatnonzero(doubtful | self._active), len(squares) - 1)
        step = max(_BLOCK_SIZE // self.geometry.vectors.shape[1], 1)
        for part in np.split(columns, range(step, len(columns), step)):
            vectors = self._vectors[part]
            squares[part] = squared_lengths(vectors)
        return squares
