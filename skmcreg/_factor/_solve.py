"""Least squares on some of the columns."""

from dataclasses import dataclass

import numpy as np

from .._typing import Floats, Ints
from ._basis import OrthonormalBasis, orthogonalize
from ._geometry import Geometry


@dataclass(frozen=True, eq=False)
class Solution:
    """A least-squares fit of y.

    Attributes
    ----------
    columns : ndarray of shape (rank,)
        The columns used: those asked for, less any that depend on earlier ones.
    basis : OrthonormalBasis
        Their span.
    residual : ndarray of shape (m,)
        What is left of the unit vector of y. Exactly zero for a perfect fit.
    coef : ndarray of shape (rank,)
        Slopes of `columns`, in the units of the data.
    units : ndarray of shape (rank,)
        Of a slope in the geometry.
    """

    columns: Ints
    basis: OrthonormalBasis
    residual: Floats
    df_resid: int
    coef: Floats
    intercept: float
    units: Floats

    @property
    def rank(self) -> int:
        """Number of slopes estimated."""
        return len(self.columns)

    @property
    def rss(self) -> float:
        """Residual sum of squares, as a fraction of the total."""
        return float(self.residual @ self.residual)

    @property
    def loadings(self) -> Floats:
        """The derivatives of `coef` by the coordinates of y in the basis."""
        return self.basis.inverse * self.units[:, np.newaxis]

    def padded_coef(self, n_columns: int) -> Floats:
        """Return a slope for every column, with zeros for those not used."""
        coef = np.zeros(n_columns)
        coef[self.columns] = self.coef
        return coef


def solve(geometry: Geometry, columns: Ints) -> Solution:
    """Regress y on `columns`, leaving out any that depend on those before them."""
    dimension = geometry.vectors.shape[1]
    for tried in (columns[: 2 * dimension], columns):  # Of many, a few will span all.
        basis = orthogonalize(geometry.vectors[tried], geometry.rounding[tried])
        if len(tried) == len(columns) or len(basis.independent) == dimension:
            break
    columns = columns[basis.independent]

    response = geometry.vectors[-1]
    coordinates = basis.directions @ response
    slopes = basis.inverse @ coordinates
    residual = response - coordinates @ basis.directions
    rounding_error = slopes * geometry.rounding[columns]
    rounding_ss = rounding_error @ rounding_error + geometry.rounding[-1] ** 2
    if residual @ residual <= rounding_ss:
        residual[:] = 0.0

    units = geometry.scale[-1] / geometry.scale[columns]
    coef = slopes * units
    return Solution(
        columns=columns,
        basis=basis,
        residual=residual,
        df_resid=geometry.df_total - len(columns),
        coef=coef,
        intercept=float(geometry.center[-1] - coef @ geometry.center[columns]),
        units=units,
    )


def spans_constant(geometry: Geometry, fit: Solution) -> bool:
    """Tell whether the columns of a fit with no intercept span a constant.

    In a geometry without an intercept, the first axis is that of a constant.
    """
    gap = -fit.basis.directions[:, 0] @ fit.basis.directions
    gap[0] += 1.0
    slopes = fit.basis.inverse @ fit.basis.directions[:, 0]
    rounding_error = np.linalg.norm(slopes * geometry.rounding[fit.columns])
    return bool(np.linalg.norm(gap) <= rounding_error)
