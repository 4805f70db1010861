"""Matrices and columns that are made a block of rows at a time, so X is not copied."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._factor import Rows
from ..._typing import Floats, Ints
from ._columns import as_floats


@dataclass(frozen=True)
class Converted:
    """A nullable, Arrow or object column, read as floats."""

    values: Any

    def __getitem__(self, rows: slice | Ints) -> Floats:
        return as_floats(self.values[rows])


@dataclass(frozen=True)
class Indicators:
    """A category read as one row of indicators for each level in `coded`.

    `codes` is NaN where a label is missing, and -1 for an unseen one, which gets an
    equal share of every level.
    """

    codes: Floats
    coded: Ints

    def __getitem__(self, rows: slice | Ints) -> Floats:
        codes = self.codes[rows]
        others = np.where(codes < 0, 1 / (self.coded[-1] + 1), np.nan)
        return np.where(codes >= 0, codes == self.coded[:, np.newaxis], others)


class SideBySide:
    """Separately stored features, read as one matrix."""

    def __init__(self, parts: list[Any], shape: tuple[int, int]) -> None:
        self.shape = shape
        self._parts = parts

    def __getitem__(self, rows: slice | Ints) -> Floats:
        pieces = [part[rows] for part in self._parts]
        block = np.concatenate(pieces, axis=None, dtype=np.float64)
        return block.reshape(self.shape[1], -1).T


@dataclass(frozen=True, eq=False)
class Taken:
    """Some rows of a matrix, gathered as they are asked for."""

    whole: Rows
    positions: Ints

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and of columns."""
        return len(self.positions), self.whole.shape[1]

    def __getitem__(self, rows: slice | Ints) -> Floats:
        wanted = self.positions[rows]
        if len(wanted) and (np.diff(wanted) == 1).all():  # A run of rows needs no copy.
            return self.whole[wanted[0] : wanted[-1] + 1]
        return self.whole[wanted]


@dataclass(frozen=True, eq=False)
class Mapped:
    """A lazy matrix: indexing it applies `function` to those rows of `whole`."""

    whole: Rows
    function: Callable[[Any], Floats]
    n_columns: int

    @property
    def shape(self) -> tuple[int, ...]:
        """Numbers of rows and of columns."""
        return self.whole.shape[0], self.n_columns

    def __getitem__(self, rows: slice | Ints) -> Floats:
        return self.function(self.whole[rows])
