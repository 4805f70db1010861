"""Slopes that all the groups share, fitted to what each group's own line leaves.

By the theorem of Frisch, Waugh and Lovell, their errors are independent of the errors
that each group's regression would have if they were known.
"""

from dataclasses import dataclass

import numpy as np

from ..._estimator import stored_as
from ..._factor import Factor, Geometry, solve, unit_columns
from ..._typing import Bools, Floats, Ints


@stored_as("shared slopes")
@dataclass(frozen=True, eq=False)
class SharedSlopes:
    """The slopes of some columns, and what their errors add to each group's mean.

    Attributes
    ----------
    columns : ndarray of bool
    coef : ndarray of shape (n_shared,)
    centers : ndarray of shape (n_groups, n_columns)
    transfers : ndarray of shape (n_groups, n_columns, rank)
        The loadings of each column's distance from its center.
    aliased : ndarray of int
        The shared columns that have no slope, since others determine them.
    """

    columns: Bools
    coef: Floats
    centers: Floats
    transfers: Floats
    aliased: Ints

    @classmethod
    def of(cls, factors: list[Factor], columns: Bools) -> "SharedSlopes":
        """Regress y on the shared columns, both as residuals within the groups."""
        own, rest = np.flatnonzero(~columns), np.append(np.flatnonzero(columns), -1)
        residuals, rounding, moves = [], [], []
        for factor in factors:
            geometry = Geometry.from_factor(factor, factor.n_rows, True)
            line, vectors = solve(geometry, own), geometry.vectors[rest]
            coordinates = line.basis.directions @ vectors.T
            slopes, sizes = line.basis.inverse @ coordinates, geometry.scale[rest]
            lengths = sizes * geometry.varies[rest] * np.sqrt(factor.weight_sum)
            residuals.append(
                (vectors.T - line.basis.directions.T @ coordinates) * lengths
            )
            rounding.append(
                (
                    geometry.rounding[rest]
                    + geometry.rounding[line.columns] @ np.abs(slopes)
                )
                * lengths
            )
            move = np.eye(len(columns))[:, columns]
            move[line.columns] = -(
                slopes * sizes / geometry.scale[line.columns, np.newaxis]
            )[:, :-1]
            moves.append(move)

        unit, lengths = unit_columns(np.vstack(residuals))
        scale = np.where(lengths > 0, lengths, 1.0)
        rounding_error = unit_columns(np.array(rounding))[1] / scale
        within = Geometry(unit.T, rounding_error, np.zeros(len(rest)), scale, 1.0, 0)
        fit = solve(within, np.arange(len(rest) - 1))
        loadings = fit.basis.inverse / scale[fit.columns, np.newaxis]
        return cls(
            columns,
            fit.padded_coef(len(rest) - 1),
            np.array([factor.mean[:-1] for factor in factors]),
            np.array(moves)[:, :, fit.columns] @ loadings,
            np.delete(rest[:-1], fit.columns),
        )

    @property
    def rank(self) -> int:
        """Number of slopes estimated."""
        return self.transfers.shape[2]

    @property
    def equations(self) -> Floats:
        """Those that hold each shared slope at its estimate."""
        rows = np.eye(len(self.columns), len(self.columns) + 2, 1)[self.columns]
        rows[:, -1] = self.coef
        return rows

    def loadings(self, group: int, functions: Floats) -> Floats:
        """Return those of some functions of a group's coefficients."""
        return (
            functions[:, 1:] - functions[:, :1] * self.centers[group]
        ) @ self.transfers[group]
