"""The largest standardized error over each kind of region, for a simulation."""

from dataclasses import dataclass

import numpy as np

from .._typing import Floats
from ._projection import project

_UNTILTED = 0.125  # Share of the draws left as they are, which bounds every weight.


@dataclass(frozen=True, eq=False)
class Cones:
    """The largest over several cones, each in a subspace: Liu's equation 4.

    Attributes
    ----------
    bases : ndarray of shape (n_cones, m, dimension)
        Orthonormal rows for each subspace.
    normals : ndarray of shape (n_cones, n_faces, m)
    two_sided : bool
        Whether the negative of each cone counts too.
    df : float
    """

    bases: Floats
    normals: Floats
    two_sided: bool
    df: float

    @property
    def dimension(self) -> int:
        """Of the space that the cones span."""
        return self.bases.shape[2]

    @property
    def width(self) -> int:
        """Numbers held for each draw."""
        n_cones, n_faces, m = self.normals.shape
        return max(n_cones * (m + n_faces), n_faces * m)

    def heights(
        self, normals: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, Floats | float]:
        """Return the supremum for each draw, and its weight.

        With many cones, few directions come near any. So each draw is stretched along
        the subspace of one, as much as those that exceed the `guess` typically are, and
        is weighted by how much less likely its direction really is.
        """
        n_cones, m, dimension = self.bases.shape
        square = guess**2 + 2
        stretch = max((m + self.df) / (square + self.df) * square / m, 1.0) ** 0.5
        chosen = (uniforms / (1 - _UNTILTED) * n_cones).astype(np.intp)
        for cone, basis in enumerate(self.bases if m < dimension else []):
            rows = np.flatnonzero(chosen == cone)
            normals[rows] += (stretch - 1) * (normals[rows] @ basis.T) @ basis

        points = self.bases @ _directions(normals).T
        squares = np.einsum("jmi,jmi->ji", points, points)
        weights: Floats | float = 1.0
        if m < dimension:
            logs = np.log1p((stretch**-2 - 1) * squares) * (-dimension / 2)
            ratios = np.exp(np.minimum(logs - m * np.log(stretch), 600.0))
            weights = 1 / (_UNTILTED + (1 - _UNTILTED) * ratios.mean(axis=0))
        return np.sqrt(self._largest_square(points, squares)), weights

    def _largest_square(self, points: Floats, squares: Floats) -> Floats:
        """Project on the most promising cone, for as long as one could do better.

        No projection is longer than that on the half-space of one face.
        """
        if self.two_sided and self.normals.shape[1] == 1:
            return squares.max(axis=0)
        products = self.normals @ points
        bounds = squares - np.maximum(products.max(axis=1), 0) ** 2
        if self.two_sided:
            opposite = squares - np.minimum(products.min(axis=1), 0) ** 2
            bounds = np.vstack([bounds, opposite])

        best = np.zeros(points.shape[2])
        bounds, todo = bounds.T.copy(), np.arange(len(best))
        while len(todo):
            tries = bounds[todo].argmax(axis=1)
            hopeful = bounds[todo, tries] > best[todo]
            todo, tries = todo[hopeful], tries[hopeful]
            negative, cones = np.divmod(tries, len(points))
            signed = points[cones, :, todo] * (1 - 2 * negative[:, np.newaxis])
            found = project(signed, self.normals, cones)
            best[todo] = np.maximum(best[todo], np.einsum("im,im->i", found, found))
            bounds[todo, tries] = 0.0
        return best


@dataclass(frozen=True, eq=False)
class Curve:
    """The largest over the unit vectors in the rows of `points`."""

    points: Floats
    two_sided: bool

    @property
    def dimension(self) -> int:
        """Of the space that the curve lies in."""
        return self.points.shape[1]

    @property
    def width(self) -> int:
        """Numbers held for each draw."""
        return max(self.points.shape)

    def heights(
        self, normals: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, float]:
        """Return the supremum for each draw, and its weight."""
        products = _directions(normals) @ self.points.T
        highest = products.max(axis=1)
        if self.two_sided:
            highest = np.maximum(highest, -products.min(axis=1))
        return highest, 1.0


@dataclass(frozen=True)
class LargestRoot:
    """The largest over every combination of both rows and columns of a matrix."""

    n_rows: int
    n_columns: int

    @property
    def dimension(self) -> int:
        """Number of entries."""
        return self.n_rows * self.n_columns

    @property
    def width(self) -> int:
        """Numbers held for each draw."""
        return self.dimension

    def heights(
        self, normals: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, float]:
        """Return the supremum for each draw, and its weight."""
        matrices = _directions(normals).reshape(
            -1, *sorted([self.n_rows, self.n_columns])
        )
        roots = np.linalg.eigvalsh(matrices @ matrices.transpose(0, 2, 1))
        return np.sqrt(roots[:, -1]), 1.0


def _directions(normals: Floats) -> Floats:
    return normals / np.sqrt(np.einsum("ij,ij->i", normals, normals))[:, np.newaxis]
