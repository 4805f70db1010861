"""Simulate the heights of a `RadialMixture`, until its quantile is precise enough.

The draws are one Sobol sequence, scrambled by an independent digital shift for each
replicate. The spread of the replicates gives the standard error.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special
from scipy.stats import qmc

from .._typing import Floats
from ._f import scheffe_constant
from ._radial import RadialMixture

MAX_DRAWS = 2**21

_N_REPLICATES = 32
_FIRST_DRAWS = 2**7  # For each replicate.
_BITS = 30
_BATCH_SIZE = 2**19  # Numbers in the largest array of one batch.
_MARGIN = 0.9  # The standard error is itself an estimate, so aim below the limit.

# Each height is shared between the two nearest of these, which moves a quantile by
# less than 1e-4 and makes every later sum short.
_GRID = np.linspace(0, 1, 1025)


class Supremum(Protocol):
    """The largest of a family of linear functions of unit length."""

    @property
    def dimension(self) -> int:
        """Of the space that they span."""

    @property
    def width(self) -> int:
        """Numbers held for each draw."""

    def heights(
        self, draws: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, Floats | float]:
        """Turn draws into directions, and return the supremum at each, and its weight.

        A uniform number comes with each draw, and a `guess` at the quantile wanted.
        """


@dataclass(frozen=True, eq=False)
class FiniteSupremum:
    """The largest over the unit vectors in the rows of `points`."""

    points: Floats
    two_sided: bool

    @property
    def dimension(self) -> int:
        """Of the space that they lie in."""
        return self.points.shape[1]

    @property
    def width(self) -> int:
        """Numbers held for each draw."""
        return max(self.points.shape)

    def heights(
        self, draws: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, float]:
        """Return the supremum for each draw, and its weight."""
        products = draws / np.linalg.norm(draws, axis=1, keepdims=True) @ self.points.T
        highest = products.max(axis=1)
        if self.two_sided:
            highest = np.maximum(highest, -products.min(axis=1))
        return highest, 1.0


def simulate(
    supremum: Supremum, df: float, alpha: float, tolerance: float, seed: int
) -> RadialMixture:
    """Double the draws until the quantile has a standard error within `tolerance`.

    It stops at `MAX_DRAWS` whether or not it does.
    """
    size = supremum.dimension + 1
    sobol = qmc.Sobol(size, scramble=False, bits=_BITS)
    shifts = np.random.default_rng(seed).integers(
        2**_BITS, size=(_N_REPLICATES, 1, size)
    )
    batch = max(_BATCH_SIZE // (_N_REPLICATES * supremum.width), 4)
    batch = 1 << (batch.bit_length() - 1)

    totals = np.zeros((_N_REPLICATES, len(_GRID)))
    n_draws, guess = _FIRST_DRAWS, scheffe_constant(alpha / 4, 1, df)
    while True:
        while (missing := n_draws - sobol.num_generated) > 0:
            digits = (sobol.random(min(batch, missing)) * 2**_BITS).astype(np.int64)
            points = ((digits ^ shifts).reshape(-1, size) + 0.5) / 2**_BITS
            draws = special.ndtri(points[:, 1:])
            totals += _histograms(*supremum.heights(draws, points[:, 0], guess))
        seen = np.flatnonzero(totals[:, 1:].any(axis=0)) + 1
        distribution = RadialMixture(
            _GRID[seen], size - 1, totals[:, seen] / n_draws, df
        )
        guess, se = distribution.isf(alpha)
        if se <= _MARGIN * tolerance or n_draws * _N_REPLICATES >= MAX_DRAWS:
            return distribution
        n_draws *= 2


def _histograms(heights: Floats, weights: Floats | float) -> Floats:
    """Spread the heights over the grid, for each replicate in turn."""
    positions = np.clip(heights, 0, 1 - 1e-12) * (len(_GRID) - 1)
    below = positions.astype(np.intp)
    upper = weights * (positions - below)
    below += np.arange(_N_REPLICATES).repeat(len(heights) // _N_REPLICATES) * len(_GRID)
    totals = np.bincount(
        np.append(below, below + 1),
        np.append(weights - upper, upper),
        minlength=_N_REPLICATES * len(_GRID),
    )
    return totals.reshape(_N_REPLICATES, -1).astype(np.float64)
