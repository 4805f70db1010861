"""Linear equations, each solved for one of its unknowns.

Elimination finds the null space of the equations with an error that is small in each
coefficient. An orthogonal basis would only be accurate for the largest, which won't
do when the units of the columns are far apart.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Floats, Ints

_CANCELLED = 1e-11  # A difference this small, beside its terms, is taken for zero.


class ContradictionError(ValueError):
    """Some equations can't all hold. `equations` has a row for each."""

    def __init__(self, equations: Floats) -> None:
        super().__init__("The equations contradict each other.")
        self.equations = equations


@dataclass(frozen=True, eq=False)
class Echelon:
    """Independent equations in reduced row echelon form.

    Attributes
    ----------
    rows : ndarray of shape (rank, n_unknowns + 1)
        The multipliers of each equation, then its value.
    pivots : ndarray of shape (rank,)
        The unknown that each is solved for. No other row has it.
    sizes : ndarray of shape (n_unknowns,)
        How much a unit of each unknown matters. An equation is solved for the one
        whose change matters least, or the first whose size is zero.
    """

    rows: Floats
    pivots: Ints
    sizes: Floats

    @classmethod
    def empty(cls, sizes: Floats) -> "Echelon":
        """Return a system of no equations."""
        return cls(np.empty((0, len(sizes) + 1)), np.empty(0, dtype=np.intp), sizes)

    def extended(self, equations: Floats) -> "Echelon":
        """Return the system with those `equations` added that are independent of it.

        Raises
        ------
        ContradictionError
            If one of them can't hold together with those before it.
        """
        rows, pivots, sources = self.rows, self.pivots, list(self.rows)
        for equation in equations:
            row = _subtract(equation[np.newaxis], equation[np.newaxis, pivots], rows)[0]
            present = np.flatnonzero(row[:-1])
            if len(present):
                with np.errstate(divide="ignore", over="ignore"):
                    leverage = np.abs(row[present]) / self.sizes[present]
                pivot = present[leverage.argmax()]
                row /= row[pivot]
                rows = _subtract(rows, rows[:, [pivot]], row[np.newaxis])
                rows, pivots = np.vstack([rows, row]), np.append(pivots, pivot)
                sources.append(equation)
            elif row[-1]:
                raise ContradictionError(_culprits(equation, sources, pivots))
        return Echelon(rows, pivots, self.sizes)


def _subtract(rows: Floats, multiples: Floats, others: Floats) -> Floats:
    """Return ``rows - multiples @ others``, with exact zeros where terms cancel."""
    difference = rows - multiples @ others
    terms = np.abs(rows) + np.abs(multiples) @ np.abs(others)
    difference[np.abs(difference) <= _CANCELLED * terms] = 0.0
    return difference


def _culprits(equation: Floats, sources: list[Floats], pivots: Ints) -> Floats:
    """Return the earlier equations that `equation` contradicts, followed by itself."""
    earlier = np.reshape(sources, (len(pivots), len(equation)))
    square = earlier[:, pivots]
    multiples = np.linalg.solve(square.T, equation[pivots])
    parts = np.abs(multiples) * np.abs(square).max(axis=1, initial=0.0)
    return np.vstack([earlier[parts > _CANCELLED * parts.max(initial=0.0)], equation])
