"""A regression problem as a set of short unit vectors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._typing import Bools, Floats, Ints
from ._factor import Factor, is_wide
from ._lengths import squared_lengths, unit_columns

# What storage and arithmetic can do to a vector of length one. The first figure
# leaves room for a long run of pivots and for data saved to 15 digits. The second is
# relative to the column's mean, and matters when the mean dwarfs the spread.
_ARITHMETIC_ROUNDING = 1e-12
_STORAGE_ROUNDING = 4 * np.finfo(np.float64).eps


@dataclass(frozen=True, eq=False)
class Geometry:
    """The columns of ``[X y]`` as unit vectors, with the intercept accounted for.

    Angles between the vectors are those between the weighted columns, so any
    regression among them is that of the rows. Its sums of squares are fractions of
    `total_ss`.

    Attributes
    ----------
    vectors : ndarray of shape (n_columns + 1, m)
        A row for each column, and a last row for y. A constant is zero.
    rounding : ndarray of shape (n_columns + 1,)
        The distance by which rounding may have moved each vector. Every decision
        about rank rests on it.
    center, scale : ndarray of shape (n_columns + 1,)
        What was subtracted from each column, and what it was then divided by.
    df_total : int
        Number of observations, less one for an intercept.
    """

    vectors: Floats
    rounding: Floats
    center: Floats
    scale: Floats
    weight_sum: float
    df_total: int

    @classmethod
    def from_factor(
        cls, factor: Factor, n_observations: int, fit_intercept: bool
    ) -> "Geometry":
        """View a factor about its means, or about zero if there is no intercept."""
        mean = factor.mean
        unit, scale = factor.triangle, factor.scale
        if not fit_intercept:
            unit, scale = unit_columns(np.vstack([mean, unit * scale]))

        storage = _STORAGE_ROUNDING * np.abs(mean)
        varies = scale > storage
        scale = np.where(varies, scale, 1.0)
        vectors = unit.T  # A copy of a wide factor would be as large as the data.
        if not is_wide(*unit.shape) or unit[:, ~varies].any():
            vectors = np.multiply(vectors, varies[:, np.newaxis], order="C")
        return cls(
            vectors=vectors,
            rounding=_ARITHMETIC_ROUNDING + storage * varies / scale,
            center=mean if fit_intercept else np.zeros_like(mean),
            scale=scale,
            weight_sum=factor.weight_sum,
            df_total=n_observations - int(fit_intercept),
        )

    @property
    def n_columns(self) -> int:
        """Number of columns of X."""
        return len(self.vectors) - 1

    @cached_property
    def varies(self) -> Bools:
        """Mask of the columns, y last, that aren't constant."""
        return squared_lengths(self.vectors) > 0

    @property
    def total_ss(self) -> float:
        """The total sum of squares of y in the data's units. Here it is one."""
        scale = float(self.scale[-1])
        return self.weight_sum * scale * scale

    def trivial_columns(self, among: Ints) -> Ints:
        """Find the constants, and the copies of an earlier column."""
        later = [columns[1:] for columns in self.copies(among)]
        return np.sort(np.concatenate([among[~self.varies[among]], *later]))

    def copies(self, among: Ints) -> list[Ints]:
        """Find the sets of columns that are multiples of each other.

        Parallel vectors have equal projections on any line, so sorting by one
        projection finds them without comparing every pair.
        """
        among = among[self.varies[among]]
        line = np.sin(np.arange(1, self.vectors.shape[1] + 1))
        projection = np.abs(self.vectors @ (line / np.linalg.norm(line)))
        order = among[np.argsort(projection[among])]
        rounding = self.rounding[order]
        close = np.diff(projection[order]) <= rounding[1:] + rounding[:-1]
        edges = np.flatnonzero(np.diff(close, prepend=False, append=False))
        found = []
        for start, stop in edges.reshape(-1, 2):
            sets: dict[int, list[int]] = {}
            for column in np.sort(order[start : stop + 1]):
                first = next((c for c in sets if self._parallel(column, c)), column)
                sets.setdefault(first, []).append(column)
            found += [np.array(same) for same in sets.values() if len(same) > 1]
        return found

    def without(self, columns: Ints) -> "Geometry":
        """Return the same problem with some columns set to zero."""
        if not self.vectors[columns].any():
            return self
        vectors = self.vectors.copy()
        vectors[columns] = 0.0
        return replace(self, vectors=vectors)

    def substitute(self, pivots: Ints, multiples: Floats) -> "Geometry":
        """Eliminate the `pivots` columns, by subtracting multiples from the others.

        `multiples` has a row for each pivot, and a column for each of the others,
        with y last.
        """
        others = np.delete(np.arange(len(self.vectors)), pivots)
        columns, rounding_error = self._unscaled()
        return self._rescaled(
            columns[others] - multiples.T @ columns[pivots],
            rounding_error[others] + rounding_error[pivots] @ np.abs(multiples),
            self.center[others] - self.center[pivots] @ multiples,
        )

    def through(self, point: Floats) -> "Geometry":
        """Drop the intercept, and force every fit through a point of ``[X y]``."""
        columns, rounding_error = self._unscaled()
        gap = self.center - point
        moved = self._rescaled(
            np.column_stack([gap, columns]),
            rounding_error + _ARITHMETIC_ROUNDING * np.abs(gap),
            point,
        )
        return replace(moved, df_total=self.df_total + 1)

    def _unscaled(self) -> tuple[Floats, Floats]:
        """Return the vectors and their rounding errors, in the units of the data."""
        rounding_error = self.rounding * self.scale
        constant = ~self.vectors.any(axis=1) & (self.rounding < 1)
        rounding_error[constant] = _STORAGE_ROUNDING * np.abs(self.center[constant])
        return self.vectors * self.scale[:, np.newaxis], rounding_error

    def _rescaled(
        self, columns: Floats, rounding_error: Floats, center: Floats
    ) -> "Geometry":
        """Scale columns to length one. One no longer than its rounding becomes zero."""
        unit, length = unit_columns(columns.T)
        scale = np.maximum(length, rounding_error)
        scale[scale == 0] = 1.0
        varies = length > rounding_error
        vectors = np.multiply(unit.T, varies[:, np.newaxis], order="C")
        rounding = rounding_error / scale
        return Geometry(
            vectors, rounding, center, scale, self.weight_sum, self.df_total
        )

    def _parallel(self, first: int, second: int) -> bool:
        """Tell whether two columns are multiples of each other, but for rounding."""
        a, b = self.vectors[first], self.vectors[second]
        distance = np.linalg.norm(a - np.sign(a @ b) * b)
        return bool(distance <= np.hypot(self.rounding[first], self.rounding[second]))
