"""The largest standardized error over each kind of region, for a simulation."""

from typing import Any

import numpy as np

from ..._factor import squared_lengths
from ..._inference import project
from ..._typing import Floats, Ints

_UNTILTED = 0.125  # Share of the draws left as they are, which bounds every weight.
_N_PROBES = 32
_MANY = 20  # Cones.


class ConeSupremum:
    """The largest error over several cones, each in a subspace (Liu et al., eq. 4).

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
        self._df = df
        self._signs = np.array([1.0, -1.0] if two_sided else [1.0])
        self._whole = two_sided and face_normals.shape[1] == 1
        n_cones, m, self.dimension = bases.shape
        self.width = max(n_cones * m // 2, face_normals.shape[1] * m, self.dimension)

        # The directions in which each one extends, from some fixed projections on it.
        moments = np.tile(np.eye(m), (n_cones, 1, 1))
        if not self._whole:
            probes = np.random.default_rng(0).standard_normal((_N_PROBES, m))
            probes = np.tile(_directions(np.vstack([probes, -probes])), (n_cones, 1))
            cones = np.arange(n_cones).repeat(2 * _N_PROBES)
            images = project(probes, face_normals, cones).reshape(n_cones, -1, m)
            moments = images.transpose(0, 2, 1) @ images
        extents, principal = np.linalg.eigh(moments)
        self._extents = np.maximum(extents, 0) / extents.sum(axis=1, keepdims=True)

        # Those are the axes of all that follows.
        self._bases = principal.transpose(0, 2, 1) @ bases
        self._face_normals = face_normals @ principal
        # Single precision moves a height by 1e-7, far less than the simulation's error.
        real = np.float32 if n_cones > _MANY else np.float64
        self._rows = self._bases.reshape(-1, self.dimension).astype(real)

        # A circular cone round each one.
        edges = edges @ principal / np.linalg.norm(edges, axis=2, keepdims=True)
        axes = edges.mean(axis=1, keepdims=True)
        self._axes = axes / np.linalg.norm(axes, axis=2, keepdims=True)
        self._cosines = np.clip((edges * self._axes).sum(axis=2).min(axis=1), 0, 1)

    def heights(
        self, draws: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, Floats]:
        """Return the supremum for each draw, and its weight.

        Few directions come near a narrow cone, or any of many. So each draw is
        stretched along one cone, about as much as those that exceed the `guess` are,
        and weighted by how much less likely its direction really is.
        """
        variances, real = self._variances(guess), self._rows.dtype
        chosen = (uniforms / (1 - _UNTILTED) * len(self._bases)).astype(np.intp)
        rows = np.flatnonzero(chosen < len(self._bases))
        bases = self._bases[chosen[rows]]
        stretches = (np.sqrt(variances) - 1)[chosen[rows]]
        along = np.einsum("imd,id->im", bases, draws[rows]) * stretches
        draws[rows] += np.einsum("im,imd->id", along, bases)

        points = self._rows @ _directions(draws).T.astype(real)
        points = points.reshape(*variances.shape, -1)
        shares = np.stack([1 / variances - 1, np.ones_like(variances)], 1).astype(real)
        shrunk, squares = (shares @ np.square(points)).transpose(1, 0, 2)
        logs = np.log1p(np.maximum(shrunk, -1 + 1e-7)) * (-self.dimension / 2)
        logs -= (np.log(variances).sum(axis=1, keepdims=True) / 2).astype(real)
        ratios = np.exp(np.clip(logs, -60, 60)).mean(axis=0, dtype=np.float64)
        weights = 1 / (_UNTILTED + (1 - _UNTILTED) * ratios)
        return np.sqrt(self._largest_square(points, squares), dtype=np.float64), weights

    def _variances(self, guess: float) -> Floats:
        """Return the variances of the importance sampler along each cone's axes."""
        size = 1 / np.square(self._extents).sum(axis=1, keepdims=True)  # Its dimension.
        square = guess**2 + 2
        excess = np.maximum((size + self._df) / (square + self._df) * square - size, 0)
        return 1 + excess * self._extents

    def _largest_square(self, points: Floats, squares: Floats) -> Floats:
        """Return each draw's largest squared projection, by branch and bound."""
        if self._whole:
            return squares.max(axis=0)
        best, todo = np.zeros(points.shape[2]), np.arange(points.shape[2])

        def improve(sides: Any, cones: Ints, draws: Ints) -> None:
            signed = points[cones, :, draws] * self._signs[sides, np.newaxis]
            projections = project(signed, self._face_normals, cones)
            np.maximum.at(best, draws, squared_lengths(projections))

        if len(points) > _MANY:  # One good try leaves few others worth a bound.
            cones = squares.argmax(axis=0)
            sides = (self._axes[cones, 0] * points[cones, :, todo]).sum(axis=1) < 0
            improve(sides * (len(self._signs) - 1), cones, todo)
            cones, draws = np.nonzero(squares > best + 1e-7)
            if len(cones) < squares.size // 8:
                tried = points[cones, :, draws, np.newaxis]
                bounds = self._bounds(tried, squares[cones, draws, np.newaxis], cones)
                bounds = bounds.reshape(len(self._signs), -1)
                sides, which = np.nonzero(bounds > best[draws])
                improve(sides, cones[which], draws[which])
                return best
        bounds = self._bounds(points, squares, slice(None)).T.copy()
        while len(todo):
            tries = bounds[todo].argmax(axis=1)
            promising = bounds[todo, tries] > best[todo]
            todo, tries = todo[promising], tries[promising]
            improve(tries // len(points), tries % len(points), todo)
            bounds[todo, tries] = 0.0
        return best

    def _bounds(self, points: Floats, squares: Floats, cones: Any) -> Floats:
        """Bound each projection by those on a half-space and on a circular cone."""
        products = self._face_normals[cones] @ points
        along = (self._axes[cones] @ points)[:, 0]
        across = np.sqrt(np.maximum(squares - along**2, 0))
        cosines = self._cosines[cones, np.newaxis]
        bounds = []
        for sign in self._signs:
            beyond = products.max(axis=1) if sign > 0 else -products.min(axis=1)
            outside = across * cosines - sign * along * np.sqrt(1 - cosines**2)
            beyond = np.maximum(beyond, outside * (cosines > 0))
            bounds.append(squares - np.maximum(beyond, 0) ** 2)
        return np.vstack(bounds)


class CurveSupremum:
    """The largest error along curves, given by closely spaced unit vectors in rows."""

    def __init__(self, points: Floats, two_sided: bool) -> None:
        self._points, self._two_sided = points, two_sided
        self.dimension, self.width = points.shape[1], max(points.shape)

    def heights(
        self, draws: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, float]:
        """Return the supremum for each draw, and its weight."""
        products = _directions(draws) @ self._points.T
        return (np.abs(products) if self._two_sided else products).max(axis=1), 1.0


class LargestRoot:
    """The largest singular value of a normal matrix, which covers all contrasts."""

    def __init__(self, n_rows: int, n_columns: int) -> None:
        self._shape = sorted([n_rows, n_columns])
        self.dimension = self.width = n_rows * n_columns

    def heights(
        self, draws: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, float]:
        """Return the supremum for each draw, and its weight."""
        matrices = _directions(draws).reshape(-1, *self._shape)
        roots = np.linalg.eigvalsh(matrices @ matrices.transpose(0, 2, 1))
        return np.sqrt(roots[:, -1]), 1.0


def _directions(draws: Floats) -> Floats:
    """Scale each normal draw to length one."""
    return draws / np.sqrt(squared_lengths(draws))[:, np.newaxis]
