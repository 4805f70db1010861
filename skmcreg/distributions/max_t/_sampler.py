"""Importance sampling of the directions in which some t ratio is large.

Write the normal vector behind a list of t ratios as a length times a direction. Each
ratio is then that length, over an estimated standard deviation, times the cosine of the
direction with the ratio's own unit vector, which is called a point here.

A uniform direction is seldom near a point, so it says little about small p-values. A
draw therefore picks a point at random, draws the cosine with it from a *tilted*
density, and is uniform otherwise. Its density, over the uniform one, is the mean of the
tilt at its cosines with all the points. One over that mean is its weight. This is
mixture importance sampling (Owen and Zhou, 2000).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from ..._factor import orthogonalize, squared_lengths
from ..._typing import Floats
from .._directions import GRID, N_REPLICATES, sobol_rounds
from .._f import f_sf
from .._null import StudentT

# From a multiple of the level that is aimed at, to the share of the draws that are
# tilted for it. The other half are uniform, so no weight is above two.
_TILT_SHARES = {1.0: 0.3, 0.03: 0.08, 1e-3: 0.04, 1e-5: 0.04, 1e-8: 0.04}


class TiltedDirections:
    """An importance sampler of unit vectors, tilted toward each of some `points`.

    Parameters
    ----------
    points : ndarray of shape (n_points, dimension)
        Of length one.
    single : StudentT
        The distribution of each ratio alone.
    seed : int

    Attributes
    ----------
    count : int
        The number of draws so far, in each replicate.
    """

    def __init__(self, points: Floats, single: StudentT, seed: int) -> None:
        self._points = points
        self._single = single
        self.count = 0
        n_points, dimension = points.shape
        # The time of a draw, in cosines: its products, its normal numbers, overhead.
        self._cost = n_points * (1 + dimension // 100) + 8 * dimension + 100
        first_round = 2**7 if self._cost < 2000 else 2**5
        width = max(n_points, dimension)
        self._rounds = sobol_rounds(2, dimension, width, seed, first_round)
        self._masses = _cosine_masses(dimension)

    @property
    def work(self) -> int:
        """The work so far, in units of about one cosine."""
        return self.count * N_REPLICATES * self._cost

    def draw(self, level: float) -> Iterator[tuple[Any, Floats]]:
        """Double the draws, and yield batches of their cosines and their weights.

        The cosines have a row for each point. The tilt suits a limit that one ratio
        exceeds with probability `level`.
        """
        tilt = self._tilt(level)
        tilted_cdf = np.cumsum(self._masses * tilt)
        # Single precision is ample, since cosines are rounded to the grid anyway.
        points = self._points.astype(np.float32)
        tilt_table = tilt.clip(max=1e30).astype(np.float32)
        self.count, batches = next(self._rounds)
        for uniforms, normals in batches:
            directions = self._directions(uniforms, normals, tilted_cdf)
            cosines = points @ directions.T.astype(np.float32)
            cells = (cosines * (len(GRID) // 2) + len(GRID) / 2).astype(np.intp)
            tilts = tilt_table.take(cells, mode="clip")
            weights = 1 / tilts.mean(axis=0, dtype=np.float64)
            yield np.abs(cosines) if self._single.two_sided else cosines, weights

    def _directions(
        self, uniforms: Floats, normals: Floats, tilted_cdf: Floats
    ) -> Floats:
        """Return unit vectors, each at a tilted grid cosine with a random point."""
        along = GRID[tilted_cdf.searchsorted(uniforms[:, 0] * tilted_cdf[-1])]
        chosen = self._points[(uniforms[:, 1] * len(self._points)).astype(np.intp)]
        # What a normal vector has at right angles to the point is uniform in direction.
        overlaps = np.einsum("ij,ij->i", chosen, normals)
        across = normals - chosen * overlaps[:, np.newaxis]
        scales = np.sqrt((1 - along**2) / squared_lengths(across))
        return across * scales[:, np.newaxis] + chosen * along[:, np.newaxis]

    def _tilt(self, level: float) -> Floats:
        """Return the sampling density over the true one, at each cosine of the grid.

        Each part of it is the density of the cosine given that a ratio passes a limit.
        """
        single, dimension = self._single, self._points.shape[1]
        positive = GRID[GRID > 0]
        tilt = np.full(len(GRID), 1 - sum(_TILT_SHARES.values()))
        for multiple, share in _TILT_SHARES.items():
            limit = single.isf(max(min(level, 0.25) * multiple, 1e-300)).value
            # At cosine c the length must pass limit / c. Its square is dimension * F.
            above = f_sf((limit / positive) ** 2 / dimension, dimension, single.df)
            below = above[::-1] if single.two_sided else np.zeros(len(above))
            chances = np.concatenate([below, [0.0], above])
            # Bayes's rule: the chance at a cosine, over the chance at any.
            tilt += share * chances / (self._masses @ chances)
        return tilt


def _cosine_masses(dimension: int) -> Floats:
    """Return the chance that a uniform direction's cosine is in each grid cell.

    One plus the cosine, halved, has the symmetric beta distribution.
    """
    edges = (GRID[1:] + GRID[:-1]) / 2
    shape = (dimension - 1) / 2
    # The negative half is mirrored, since differences near one would lose the tail.
    cdf = special.betainc(shape, shape, (1 + edges[edges < 0]) / 2)
    negative = np.diff(cdf, prepend=0.0)
    middle = 1 - 2 * cdf[-1]
    return np.concatenate([negative, [middle], negative[::-1]])


def on_own_axes(rows: Floats) -> Floats:
    """Rotate unit rows into coordinates that depend only on the angles between them.

    There are as many coordinates as the rank. One seed then gives the same draws,
    whatever the units and the basis of a fit.
    """
    size = min(rows.shape)
    spanning = rows
    if len(rows) > 2 * size:  # Mixtures of all the rows span whatever the first don't.
        mixtures = np.random.default_rng(0).standard_normal((size, len(rows)))
        spanning = np.vstack([rows[:size], mixtures @ rows / np.sqrt(len(rows))])
    return rows @ orthogonalize(spanning).directions.T
