"""The largest standardized error over each kind of region, for a simulation."""

from dataclasses import dataclass

import numpy as np

from ..._inference import project
from ..._typing import Floats

_UNTILTED = 0.125  # Share of the draws left as they are, which bounds every weight.
_N_PROBES = 32


class ConeSupremum:
    """The largest over several cones, each in a subspace: Liu's equation 4.

    Parameters
    ----------
    bases : ndarray of shape (n_cones, m, dimension)
        Orthonormal rows for each subspace.
    face_normals : ndarray of shape (n_cones, n_faces, m)
        Of each cone's faces, in that basis.
    edges : ndarray of shape (n_cones, n_edges, m)
        Vectors that generate each cone.
    two_sided : bool
        Whether the negative of each cone counts too.
    df : float
    """

    def __init__(
        self,
        bases: Floats,
        face_normals: Floats,
        edges: Floats,
        two_sided: bool,
        df: float,
    ) -> None:
        self._bases, self._face_normals, self._df = bases, face_normals, df
        self._signs = np.array([1.0, -1.0] if two_sided else [1.0])
        self._whole = two_sided and face_normals.shape[1] == 1
        n_cones, m, self.dimension = bases.shape
        self.width = max(
            n_cones * (m + face_normals.shape[1]), face_normals.shape[1] * m
        )

        # A circular cone round each one.
        edges = edges / np.linalg.norm(edges, axis=2, keepdims=True)
        axes = edges.mean(axis=1, keepdims=True)
        self._axes = axes / np.linalg.norm(axes, axis=2, keepdims=True)
        self._cosines = np.clip((edges * self._axes).sum(axis=2).min(axis=1), 0, 1)

        # The directions in which each one extends, from some fixed projections on it.
        probes = np.random.default_rng(0).standard_normal((_N_PROBES, m))
        probes = np.tile(_directions(np.vstack([probes, -probes])), (n_cones, 1))
        cones = np.arange(n_cones).repeat(2 * _N_PROBES)
        images = project(probes, face_normals, cones).reshape(n_cones, -1, m)
        moments = images.transpose(0, 2, 1) @ images
        if self._whole:
            moments[:] = np.eye(m)
        extents, self._principal = np.linalg.eigh(moments)
        self._extents = np.maximum(extents, 0) / extents.sum(axis=1, keepdims=True)

    def heights(
        self, draws: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, Floats]:
        """Return the supremum for each draw, and its weight.

        Few directions come near a narrow cone, or any of many. So each draw is
        stretched along one cone, about as much as those that exceed the `guess` are,
        and weighted by how much less likely its direction really is.
        """
        variances = self._variances(guess)
        stretches = self._along_axes(np.sqrt(variances) - 1)
        chosen = (uniforms / (1 - _UNTILTED) * len(self._bases)).astype(np.intp)
        for cone, basis in enumerate(self._bases):
            rows = np.flatnonzero(chosen == cone)
            draws[rows] += draws[rows] @ basis.T @ stretches[cone] @ basis

        points = self._bases @ _directions(draws).T
        shrunk = self._along_axes(1 / variances - 1) @ points
        logs = self.dimension * np.log1p(np.einsum("jmi,jmi->ji", shrunk, points))
        logs += np.log(variances).sum(axis=1, keepdims=True)
        ratios = np.exp(np.minimum(-logs / 2, 600.0)).mean(axis=0)
        weights = 1 / (_UNTILTED + (1 - _UNTILTED) * ratios)
        return np.sqrt(self._largest_square(points)), weights

    def _variances(self, guess: float) -> Floats:
        """Return the variance along each cone's axes, of draws that exceed `guess`."""
        size = 1 / np.square(self._extents).sum(axis=1, keepdims=True)  # Its dimension.
        square = guess**2 + 2
        excess = np.maximum((size + self._df) / (square + self._df) * square - size, 0)
        return 1 + excess * self._extents

    def _along_axes(self, values: Floats) -> Floats:
        scaled = self._principal * values[:, np.newaxis]
        return scaled @ self._principal.transpose(0, 2, 1)

    def _largest_square(self, points: Floats) -> Floats:
        """Project on the most promising cone, for as long as one could do better."""
        squares = np.einsum("jmi,jmi->ji", points, points)
        if self._whole:
            return squares.max(axis=0)
        best = np.zeros(points.shape[2])
        bounds, todo = self._bounds(points, squares).T.copy(), np.arange(len(best))
        while len(todo):
            tries = bounds[todo].argmax(axis=1)
            promising = bounds[todo, tries] > best[todo]
            todo, tries = todo[promising], tries[promising]
            sides, cones = np.divmod(tries, len(points))
            signed = points[cones, :, todo] * self._signs[sides, np.newaxis]
            found = project(signed, self._face_normals, cones)
            best[todo] = np.maximum(best[todo], np.einsum("im,im->i", found, found))
            bounds[todo, tries] = 0.0
        return best

    def _bounds(self, points: Floats, squares: Floats) -> Floats:
        """Project on larger sets: a face's half-space, and the circular cone."""
        products = self._face_normals @ points
        along = (self._axes @ points)[:, 0]
        across = np.sqrt(np.maximum(squares - along**2, 0))
        cosines = self._cosines[:, np.newaxis]
        bounds = []
        for sign in self._signs:
            beyond = products.max(axis=1) if sign > 0 else -products.min(axis=1)
            outside = across * cosines - sign * along * np.sqrt(1 - cosines**2)
            beyond = np.maximum(beyond, outside * (cosines > 0))
            bounds.append(squares - np.maximum(beyond, 0) ** 2)
        return np.vstack(bounds)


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
        self, draws: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, float]:
        """Return the supremum for each draw, and its weight."""
        matrices = _directions(draws).reshape(
            -1, *sorted([self.n_rows, self.n_columns])
        )
        roots = np.linalg.eigvalsh(matrices @ matrices.transpose(0, 2, 1))
        return np.sqrt(roots[:, -1]), 1.0


def _directions(draws: Floats) -> Floats:
    return draws / np.sqrt(np.einsum("ij,ij->i", draws, draws))[:, np.newaxis]
