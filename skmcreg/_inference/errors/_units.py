"""Rows or clusters, as the units whose errors are independent of each other.

Here a row is a weighted row of the design in the fit's orthonormal combinations, so its
squared length is its leverage. Its weighted residual may follow as a last column.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._factor import squared_lengths
from ..._typing import Floats, Ints

# Above this a row is fitted exactly. Its residual is mostly rounding error, which the
# correction for leverage would multiply by 10,000 or more.
LEVERAGE_ONE = 1 - 1e-8


@dataclass(frozen=True, eq=False)
class Units:
    """Rows grouped into consecutive units (rows or clusters) of these `sizes`."""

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
        """Concatenate several sets of units."""
        rows = np.vstack([part.rows for part in parts])
        return cls(rows, np.concatenate([part.sizes for part in parts]))

    def positions(self, units: Any) -> Ints:
        """Return where the rows of some units are."""
        sizes = self.sizes[units]
        starts_if_packed = np.cumsum(sizes) - sizes
        shifts = self.starts[units] - starts_if_packed
        return np.arange(sizes.sum()) + shifts.repeat(sizes)

    def take(self, units: Any) -> "Units":
        """Return some of the units."""
        return Units(self.rows[self.positions(units)], self.sizes[units])

    def sums(self, values: Floats, operation: Any = np.add) -> Floats:
        """Sum values over the rows of each unit, along the first axis."""
        return values if self.are_rows else operation.reduceat(values, self.starts)

    def by_size(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield the units of each size, and the positions of their rows as a matrix."""
        starts = self.starts
        for size in np.unique(self.sizes):
            units = np.flatnonzero(self.sizes == size)
            yield units, starts[units, np.newaxis] + np.arange(size)

    def rotated(self) -> "Units":
        """Rotate each cluster's rows to be orthogonal, at most one for each column.

        A cluster's block of the hat matrix is then diagonal, so that what holds for a
        row and its leverage holds for each of these.
        """
        if self.are_rows:
            return self
        sizes = np.minimum(self.sizes, self.rows.shape[1])
        result = Units(np.empty((sizes.sum(), self.rows.shape[1])), sizes)
        for units, positions in self.by_size():
            stack = self.rows[positions]
            if stack.shape[1] > stack.shape[2]:  # R has the same sums of products.
                stack = np.asarray(np.linalg.qr(stack, mode="r"))
            design = stack[:, :, :-1]
            hat_blocks = design @ design.transpose(0, 2, 1)
            _, axes = np.linalg.eigh(hat_blocks)
            rotated = axes.transpose(0, 2, 1) @ stack
            result.rows[result.positions(units)] = rotated.reshape(-1, stack.shape[2])
        return result

    def adjusted(self, residuals: Floats) -> Floats:
        """Return residuals with the HC2 or CR2 correction for leverage.

        Several sets of residuals may be stacked in rows.
        """
        if self.are_rows:
            return residuals * enlargements(squared_lengths(self.rows))
        result = residuals.copy()
        for _, positions in self.by_size():
            # A cluster's hat block has these axes, with the leverages roots**2. The
            # residuals' part along each is enlarged, and the rest stays as it is.
            axes, roots, _ = np.linalg.svd(self.rows[positions], full_matrices=False)
            parts = np.einsum("gik,...gi->...gk", axes, residuals[..., positions])
            parts *= enlargements(roots**2) - 1
            result[..., positions] += np.einsum("gik,...gk->...gi", axes, parts)
        return result


def enlargements(leverages: Floats, power: float = 0.5) -> Floats:
    """Return ``(1 - leverage) ** -power``, or zero at a leverage of one."""
    informative = leverages < LEVERAGE_ONE
    return informative / np.where(informative, 1 - leverages, 1.0) ** power
