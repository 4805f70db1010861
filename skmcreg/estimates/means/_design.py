"""A model's design for any rows, checked against the rows of X."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._inputs import quote_all
from ..._typing import Floats, Ints
from ..readers._predictor import Predictor

_BLOCK_SIZE = 2**18  # Numbers.
_N_ALONE = 6  # Rows whose design is computed alone, each at the cost of a call.
# Of a column's range. Single precision gives a row another rounding in another block.
_SAME = 1e-6
_DEPENDENT = 1e-13  # Of the largest singular value.

DesignFunction = Callable[[pd.DataFrame], Floats]
"""Takes rows in the user's columns to the functions that give their means."""


class Extremes(NamedTuple):
    """The rows of X at which some column of the design is least or greatest.

    A rare level's columns are nonzero there, so a change can be seen in them.

    Attributes
    ----------
    positions : ndarray of shape (n_extremes,)
    design : ndarray of shape (n_extremes, n_columns)
        As it is within X.
    """

    positions: Ints
    design: Floats


@dataclass(frozen=True, eq=False)
class Design:
    """The design of a model, for rows whose columns have the names of the features.

    Attributes
    ----------
    X : DataFrame
        The rows that the means are over.
    columns : Index
        The labels of its columns, as the model knows them.
    """

    predictor: Predictor
    X: pd.DataFrame
    columns: pd.Index

    def __call__(self, rows: pd.DataFrame) -> Floats:
        """Return the design of some rows, and refuse NaN or infinity."""
        found = self.predictor.design(self.as_given(rows))
        if len(found) != len(rows) or not np.isfinite(found).all():
            remedy = "Keep to values at which it is defined."
            if gaps := quote_all(rows.columns[rows.isna().any()]):
                remedy = f"X has missing values in {gaps}: give the fitted rows."
            raise ValueError(
                "The model gives NaN or infinity for some rows of X, or values of at. "
                f"{remedy}"
            )
        return found

    def as_given(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Give some rows the column labels that the model knows."""
        return rows.set_axis(self.columns, axis=1).reset_index(drop=True)

    def blocks(self, n_rows: int) -> Iterator[slice]:
        """Yield slices of a number of rows, each with a design of moderate size."""
        step = max(_BLOCK_SIZE // max(self._width, self.X.shape[1]), 2 * _N_ALONE)
        return (slice(start, start + step) for start in range(0, n_rows, step))

    @cached_property
    def _width(self) -> int:
        """The number of columns of the model's design."""
        return self.predictor.design(self.as_given(self.X.iloc[:100])).shape[1]

    @cached_property
    def extremes(self) -> Extremes:
        """The rows of X at which some column of the design is least or greatest."""
        positions, design = np.empty(0, dtype=np.intp), np.empty((0, self._width))
        for block in self.blocks(len(self.X)):
            found = self(self.X.iloc[block])
            positions = np.append(positions, block.start + np.arange(len(found)))
            design = np.vstack([design, found])
            kept = np.union1d(design.argmin(axis=0), design.argmax(axis=0))
            positions, design = positions[kept], design[kept]
        return Extremes(positions, design)

    @cached_property
    def ranges(self) -> Floats:
        """The range of each column of the design, over X."""
        return np.ptp(self.extremes.design, axis=0)

    @cached_property
    def sizes(self) -> Floats:
        """The largest absolute value of each column of the design, or one if none."""
        largest = np.abs(self.extremes.design).max(axis=0)
        return np.where(largest > 0, largest, 1.0)

    @cached_property
    def dependencies(self) -> Floats:
        """The combinations of the design's columns that are zero over X, as columns."""
        units = self.sizes
        triangle: Any = np.zeros((len(units), len(units)))
        for block in self.blocks(len(self.X)):
            rows = self(self.X.iloc[block]) / units
            triangle = np.linalg.qr(np.vstack([triangle, rows]), mode="r")
        _, singular_values, axes = np.linalg.svd(triangle)
        return (
            axes[singular_values <= _DEPENDENT * singular_values[0]].T / units[:, None]
        )

    @cached_property
    def difference_alone(self) -> str | None:
        """How a row's design alone differs from that within X, if it does."""
        positions, within = self.extremes
        singles = np.linspace(0, len(positions) - 1, _N_ALONE).astype(int)
        for rows in [*np.unique(singles)[:, np.newaxis], np.arange(len(positions))]:
            try:
                alone = self(self.X.iloc[positions[rows]])
            except Exception:  # Such as the quantiles or the spread of one value.
                return "For a row of X alone, it can't be computed"
            if not (same := self._is_same(alone, within[rows])).all():
                return (
                    f"For a row of X, a column is {within[rows][~same][0]:.6g} within "
                    f"X and {alone[~same][0]:.6g} alone"
                )
        return None

    def confirmed(self, rows: pd.DataFrame) -> Floats:
        """Return the design that some new rows would have had in the fit.

        A column such as ``x - x.mean()`` depends on the other rows. It is still known
        for rows that leave the design of X as it is when they are added to X.
        """
        if self.difference_alone is None:
            return self(rows)
        both = self(pd.concat([self.X, rows], ignore_index=True))
        if not self._is_same(both[: len(self.X)], self(self.X)).all():
            raise self.dependence_error()
        return both[len(self.X) :]

    def dependence_error(self) -> ValueError:
        """Return the refusal of a design that depends on the other rows."""
        return ValueError(
            "This model's design for a row depends on the other rows, as x - x.mean() "
            f"does, so its means can't be computed. {self.difference_alone}. Make that "
            "column before the fit, or use a step that remembers what it learnt: "
            "center(x) in a formula, or StandardScaler in a Pipeline."
        )

    def _is_same(self, first: Floats, second: Floats) -> np.ndarray:
        """Tell which entries of two designs are equal but for rounding."""
        return np.abs(first - second) <= _SAME * self.ranges + 1e-12 * np.abs(second)
