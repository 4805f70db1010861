"""A box of points as a cone of linear functions of the coefficients.

A standardized error is the same for every positive multiple of a function. So the point
``anchor + steps * u`` stands for all multiples of the coordinates ``(1, u)``, and a box
for a polyhedral cone. Points at infinity have a first coordinate of zero.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..._factor import unit_columns
from ..._inference import LinearFit, project
from ..._inputs import Region, warn
from ..._typing import Bools, Floats, Ints

MAX_BOUNDED = 10

_DECIMALS = 6  # To which two columns must agree to count as alike.
_AT_INFINITY = 1e-9  # A first coordinate this small, beside the others, is zero.
_AT_TIP = 1e-7  # So is a projection this short: a very thin cone leaves as much.


@dataclass(frozen=True, eq=False)
class Cone:
    """A region as a polyhedral cone, in standardized coordinates.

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
    def of(
        cls, region: Region, pooled: LinearFit, loadings: Callable[[Floats], Floats]
    ) -> "Cone":
        """Return the cone of a region, given the fit to the rows of all the groups.

        `loadings` gives those of some functions, in each regression. The order and the
        signs of the coordinates come from the shape of the problem, so that a
        simulation draws the same numbers whatever the order and the units of the
        columns.
        """
        columns = np.setdiff1d(np.flatnonzero(region.varies), pooled.aliased)
        anchor = np.clip(pooled.factor.mean[:-1], region.low, region.high)
        cone = cls(region, anchor, columns, pooled.factor.scale[columns])

        roots = loadings(cone.functions) * np.sqrt(pooled.factor.weight_sum)
        variances = np.square(roots).sum(axis=2)
        correlations = np.einsum("gjr,gr->gj", roots, roots[:, 0])
        correlations /= np.sqrt(variances * variances[:, :1])
        low, high = np.arctan(cone.ends)
        sign_keys = np.array([low + high, *correlations[:, 1:], np.ones(len(columns))])
        sign_keys = sign_keys.round(_DECIMALS)
        deciding = (sign_keys != 0).argmax(axis=0)
        signs = np.sign(sign_keys[deciding, np.arange(len(columns))])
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

    def face_normals(self, inverses: Floats) -> Floats:
        """Return the outward unit normal of each face, in each of some whitened bases.

        The lower ends come first, then the upper, and last the face at infinity.
        """
        identity, (low, high) = np.eye(self.dimension), self.ends
        faces = np.vstack([-identity[1:], identity[1:], -identity[:1]])
        faces[:-1, 0] = np.append(low, -high)
        return _unit_rows(faces[np.isfinite(faces[:, 0])] @ inverses)[0]

    def corners(self) -> Floats:
        """Return the coordinates of the vertices, and of the unbounded directions."""
        low, high = self.ends
        finite = [
            [end for end in pair if np.isfinite(end)] or [0.0]
            for pair in zip(low, high, strict=True)
        ]
        steps = np.eye(self.dimension)[1:]
        vertices = np.array(list(product([1.0], *finite)))
        return np.vstack([vertices, -steps[np.isinf(low)], steps[np.isinf(high)]])

    def largest_ratios(self, values: Floats, roots: Floats) -> tuple[Floats, Floats]:
        """Return the largest t ratio of each estimate over the cone, and where it is.

        Both arguments have a first axis of estimates. A ratio that is positive is the
        length of a projection. Any other is at a corner.
        """
        unit, se = _unit_rows(roots)
        triangles = np.asarray(np.linalg.qr(unit.transpose(0, 2, 1), mode="r"))
        inverses = np.linalg.inv(triangles) / se[:, :, np.newaxis]
        points, lengths = _unit_rows(np.einsum("pm,pmk->pk", values, inverses))
        best = project(points, self.face_normals(inverses), np.arange(len(points)))
        heights = np.linalg.norm(best, axis=1)
        ratios, places = heights * lengths, np.einsum("pmk,pk->pm", inverses, best)
        if len(at_tip := np.flatnonzero(heights <= _AT_TIP)):
            corners = self.corners()
            roots = triangles[at_tip].transpose(0, 2, 1) * se[at_tip, :, np.newaxis]
            found = values[at_tip] @ corners.T / _unit_rows(corners @ roots)[1]
            ratios[at_tip] = found.max(axis=1)
            places[at_tip] = corners[found.argmax(axis=1)]
        return ratios, places

    def points(self, coordinates: Floats) -> Floats:
        """Return the point for each row of coordinates. It may be infinite."""
        coordinates = coordinates / np.abs(coordinates).max(axis=1, keepdims=True)
        first, rest = coordinates[:, :1], coordinates[:, 1:]
        far = np.where(np.abs(rest) < _AT_INFINITY, 0.0, np.copysign(np.inf, rest))
        u = np.where(first < _AT_INFINITY, far, rest / np.maximum(first, _AT_INFINITY))
        points = np.tile(self.anchor, (len(u), 1))
        points[:, self.columns] += self.steps * u
        points = np.clip(points, self.region.low, self.region.high)
        reach = np.zeros(len(self.anchor))
        reach[self.columns] = _AT_INFINITY * np.abs(self.steps)
        for ends in self.region.low, self.region.high:  # Undo the rounding at a face.
            gaps = np.abs(np.where(np.isinf(ends), np.nan, ends) - points)
            points = np.where(gaps < reach, ends, points)
        return points


def _unit_rows(array: Floats) -> tuple[Floats, Floats]:
    """Apply `unit_columns` along the last axis."""
    unit, lengths = unit_columns(array.reshape(-1, array.shape[-1]).T)
    return unit.T.reshape(array.shape), lengths.reshape(array.shape[:-1])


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
    """Tell whether a box gives the region's exact constant, and not a bound.

    It is larger if it has the values between a category's levels, or ignores the ends
    of a column that other columns determine.
    """
    ignored = region.bounded[aliased] & (spreads[aliased] > 0)
    return not ((region.varies & is_indicator)[spreads > 0].any() or ignored.any())
