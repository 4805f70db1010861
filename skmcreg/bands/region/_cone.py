"""A box of points as a cone of linear functions of the coefficients.

A standardized error is the same for every positive multiple of a function. So the point
``anchor + steps * u`` stands for all multiples of the coordinates ``(1, u)``, and a box
for a polyhedral cone. Points at infinity have a first coordinate of zero.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..._factor import OrthonormalBasis, orthogonalize, unit_columns
from ..._inference import LinearFit, project
from ..._inputs import Region, warn
from ..._typing import Bools, Floats, Ints

MAX_BOUNDED = 10

_DECIMALS = 6  # To which two columns must agree to count as alike.
_AT_INFINITY = 1e-9  # A first coordinate this small, beside the others, is zero.
_AT_TIP = 1e-7  # So is a projection this short: a very thin cone leaves as much.


@dataclass(frozen=True, eq=False)
class Cone:
    """The coordinates of a region, and its faces in them.

    Attributes
    ----------
    anchor : ndarray of shape (n_columns,)
        The point of the region that is nearest to the means.
    columns : ndarray of shape (d,)
        Those that vary in the region, and are not aliased.
    steps : ndarray of shape (d,)
        A standard deviation of each, of either sign.
    """

    region: Region
    anchor: Floats
    columns: Ints
    steps: Floats

    @classmethod
    def of(cls, region: Region, pooled: LinearFit, fits: list[LinearFit]) -> "Cone":
        """Find coordinates for the `fits`, from that of all their rows together.

        Their order and signs come from the shape of the problem, so that a simulation
        draws the same numbers whatever the order and the units of the columns.
        """
        columns = np.setdiff1d(np.flatnonzero(region.varies), pooled.aliased)
        anchor = np.clip(pooled.factor.mean[:-1], region.low, region.high)
        cone = cls(region, anchor, columns, pooled.factor.scale[columns])

        errors = np.array([cone.errors(fit) for fit in fits])
        variances = np.square(errors).sum(axis=2)
        correlations = np.einsum("gjr,gr->gj", errors, errors[:, 0])
        correlations /= np.sqrt(variances * variances[:, :1])
        low, high = np.arctan(cone.ends)
        sign_keys = np.round(
            [low + high, *correlations[:, 1:], np.ones(len(columns))], _DECIMALS
        )
        signs = np.sign(
            sign_keys[(sign_keys != 0).argmax(axis=0), np.arange(len(columns))]
        )
        keys = [*np.log(variances[:, 1:]), *(sign_keys * signs)[:-1], high - low]
        order = np.lexsort(np.round(keys, _DECIMALS))
        return replace(cone, columns=columns[order], steps=(signs * cone.steps)[order])

    @property
    def dimension(self) -> int:
        """Number of coordinates."""
        return len(self.columns) + 1

    @property
    def ends(self) -> Floats:
        """The least and the greatest u of each column, as two rows."""
        ends = np.array([self.region.low, self.region.high]) - self.anchor
        return np.sort(ends[:, self.columns] / self.steps, axis=0)

    @property
    def n_bounded(self) -> int:
        """Number of coordinates, after the first, that have a finite end."""
        return int(self.region.bounded[self.columns].sum())

    @property
    def functions(self) -> Floats:
        """The function of the coefficients that each coordinate multiplies."""
        functions = np.zeros((self.dimension, len(self.anchor) + 1))
        functions[0] = np.append(1.0, self.anchor)
        functions[np.arange(1, self.dimension), self.columns + 1] = self.steps
        return functions

    def errors(self, fit: LinearFit) -> Floats:
        """Return those functions' errors, for a mean response of standard error one."""
        return fit.estimate(self.functions).loadings * np.sqrt(fit.factor.weight_sum)

    def face_normals(self, basis: OrthonormalBasis) -> Floats:
        """Return the outward unit normal of each face, in a `basis` of the errors.

        The lower ends come first, then the upper, and last the face at infinity.
        """
        identity, (low, high) = np.eye(self.dimension), self.ends
        faces = np.vstack([-identity[1:], identity[1:], -identity[:1]])
        faces[:-1, 0] = np.append(low, -high)
        finite = faces[np.isfinite(faces[:, 0])]
        return unit_columns((finite @ basis.inverse).T)[0].T

    def corners(self) -> Floats:
        """Return the coordinates of the vertices, and of the endless directions."""
        low, high = self.ends
        finite = [
            [end for end in pair if np.isfinite(end)] or [0.0]
            for pair in zip(low, high, strict=True)
        ]
        steps = np.eye(self.dimension)[1:]
        vertices = np.array(list(product([1.0], *finite)))
        return np.vstack([vertices, -steps[np.isinf(low)], steps[np.isinf(high)]])

    def largest_ratio(self, values: Floats, errors: Floats) -> tuple[float, Floats]:
        """Return the largest ratio of an estimate to its error, and its coordinates.

        If it is positive, it is the length of a projection. If not, it is at a corner.
        """
        basis = basis_of(errors)
        unit, length = unit_columns((values @ basis.inverse)[:, np.newaxis])
        best = project(
            unit.T, self.face_normals(basis)[np.newaxis], np.zeros(1, np.intp)
        )[0]
        if (height := np.linalg.norm(best)) > _AT_TIP:
            return float(height * length[0]), basis.inverse @ best
        corners = self.corners()
        ratios = corners @ values / unit_columns((corners @ errors).T)[1]
        return float(ratios.max()), corners[ratios.argmax()]

    def point(self, coordinates: Floats) -> Floats:
        """Return the point with some coordinates. It may be infinite."""
        coordinates = coordinates / np.abs(coordinates).max()
        u = coordinates[1:] / max(coordinates[0], np.finfo(np.float64).eps)
        if coordinates[0] < _AT_INFINITY:
            u = np.where(np.abs(coordinates[1:]) < _AT_INFINITY, 0.0, u)
            u[u != 0] *= np.inf
        point = self.anchor.copy()
        point[self.columns] += self.steps * u
        point = np.clip(point, self.region.low, self.region.high)
        for ends in self.region.low, self.region.high:  # Undo the rounding at a face.
            gaps = np.abs(np.nan_to_num(ends) - point)[self.columns]
            near = self.columns[gaps < _AT_INFINITY * np.abs(self.steps)]
            point[near] = ends[near]
        return point


def basis_of(errors: Floats) -> OrthonormalBasis:
    """Return independent errors in which independent functions are triangular."""
    unit, lengths = unit_columns(errors.T)
    basis = orthogonalize(unit.T, np.zeros(len(errors)))
    return basis._replace(inverse=basis.inverse / lengths[:, np.newaxis])


def simulable_region(region: Region, aliased: Ints) -> Region:
    """Return the region, or all of space if it has too many faces to simulate."""
    count = np.delete(region.bounded & region.varies, aliased).sum()
    if count <= MAX_BOUNDED:
        return region
    warn(
        f"region bounds {count} columns, and the limit is {MAX_BOUNDED}, so the band "
        "is for all of space, as with Scheffé's constant. Bound fewer, hold some at "
        "one value, or use region='all'."
    )
    return Region.everywhere(len(region.low))


def is_exact_box(
    region: Region, is_indicator: Bools, aliased: Ints, spreads: Floats
) -> bool:
    """Tell whether the box in the independent columns is no larger than the region.

    It is larger if it has the values between a category's levels, or ignores the ends
    of a column that other columns determine.
    """
    ignored = region.bounded[aliased] & (spreads[aliased] > 0)
    return not ((region.varies & is_indicator)[spreads > 0].any() or ignored.any())
