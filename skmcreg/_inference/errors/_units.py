"""Rows or clusters, as the units whose errors are independent of each other.

Here a row is a weighted row of the design in the fit's orthonormal combinations, so its
squared length is its leverage. Its weighted residual may follow as a last column.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._typing import Floats, Ints

LEVERAGE_ONE = 1 - 1e-8


@dataclass(frozen=True, eq=False)
class Units:
    """Consecutive runs of `rows`, of these `sizes`."""

    rows: Floats
    sizes: Ints

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def are_rows(self) -> bool:
        """Whether each unit is one row."""
        return len(self.sizes) == len(self.rows)

    @property
    def starts(self) -> Ints:
        """The position of each unit's first row."""
        return np.cumsum(self.sizes) - self.sizes

    @classmethod
    def join(cls, parts: list["Units"]) -> "Units":
        """Put some after the others."""
        return cls(
            np.vstack([p.rows for p in parts]), np.concatenate([p.sizes for p in parts])
        )

    def positions(self, units: Any) -> Ints:
        """Return where the rows of some units are."""
        sizes = self.sizes[units]
        shifts = self.starts[units] - (np.cumsum(sizes) - sizes)
        return np.arange(sizes.sum()) + shifts.repeat(sizes)

    def take(self, units: Any) -> "Units":
        """Return some of the units."""
        return Units(self.rows[self.positions(units)], self.sizes[units])

    def sums(self, values: Floats, operation: Any = np.add) -> Floats:
        """Add up, for each unit, values that have a first axis of rows."""
        return values if self.are_rows else operation.reduceat(values, self.starts)

    def by_size(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield the units of each size, and the positions of their rows as a matrix."""
        starts = self.starts
        for size in np.unique(self.sizes):
            units = np.flatnonzero(self.sizes == size)
            yield units, starts[units, np.newaxis] + np.arange(size)

    def rotated(self) -> "Units":
        """Give each unit orthogonal rows with the same products, and few of them.

        A cluster's block of the hat matrix is then diagonal, so that what holds for a
        row and its leverage holds for each of these.
        """
        if self.are_rows:
            return self
        sizes = np.minimum(self.sizes, self.rows.shape[1])
        result = Units(np.empty((sizes.sum(), self.rows.shape[1])), sizes)
        for units, positions in self.by_size():
            stack = self.rows[positions]
            if stack.shape[1] > stack.shape[2]:
                stack = np.asarray(np.linalg.qr(stack, mode="r"))
            design = stack[:, :, :-1]
            axes = np.linalg.eigh(design @ design.transpose(0, 2, 1))[1]
            rotated = axes.transpose(0, 2, 1) @ stack
            result.rows[result.positions(units)] = rotated.reshape(-1, stack.shape[2])
        return result

    def adjusted(self, residuals: Floats) -> Floats:
        """Undo, on average, the shrinking of residuals by a fit to this design.

        Several sets of residuals may be stacked in rows.
        """
        if self.are_rows:
            return residuals * enlargements(squared_lengths(self.rows))
        result = residuals.copy()
        for _, positions in self.by_size():
            axes, roots, _ = np.linalg.svd(self.rows[positions], full_matrices=False)
            parts = np.einsum("gik,...gi->...gk", axes, residuals[..., positions])
            parts *= enlargements(roots**2) - 1
            result[..., positions] += np.einsum("gik,...gk->...gi", axes, parts)
        return result


def squared_lengths(rows: Floats) -> Floats:
    """Return that of each row."""
    return np.einsum("ij,ij->i", rows, rows)


def enlargements(leverages: Floats, power: float = 0.5) -> Floats:
    """Return the multiplier of each residual. At a leverage of one there is none."""
    informative = leverages < LEVERAGE_ONE
    return informative / np.where(informative, 1 - leverages, 1.0) ** power
