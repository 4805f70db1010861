"""Simulate the heights of a `RadialMixture`, until its quantile is precise enough.

The draws are one Sobol sequence, scrambled by an independent digital shift for each
replicate. The spread of the replicates gives the standard error.
"""

from collections.abc import Iterator
from itertools import count
from typing import Protocol

import numpy as np
from scipy import special
from scipy.stats import qmc

from .._typing import Floats
from ._f import scheffe_constant
from ._radial import RadialMixture

N_REPLICATES = 32
MARGIN = 0.9  # The standard error is itself an estimate, so aim below the limit.

# Each height is shared between the two nearest of these, which moves a quantile by
# about 1e-4 and makes every later sum short.
GRID = np.linspace(-1, 1, 2049)

_MAX_DRAWS = 2**21
_BITS = 30
_BATCH_SIZE = 2**19  # Numbers in the largest array of one batch.


class Supremum(Protocol):
    """The largest of a family of linear functions of unit length.

    Attributes
    ----------
    dimension : int
        Of the space that the functions span.
    width : int
        Numbers held in memory for each draw, which limits the size of a batch.
    """

    dimension: int
    width: int

    def heights(
        self, draws: Floats, uniforms: Floats, guess: float
    ) -> tuple[Floats, Floats | float]:
        """Return the supremum in the direction of each draw, and its weight.

        A uniform number comes with each draw, and a `guess` at the quantile wanted.
        """


def simulate(
    supremum: Supremum, df: float, alpha: float, tolerance: float, seed: int
) -> RadialMixture:
    """Double the draws until the quantile has a standard error within `tolerance`.

    It stops at two million draws whether or not it does.
    """
    totals = np.zeros((N_REPLICATES, len(GRID)))
    guess = scheffe_constant(alpha / 4, 1, df)
    for n_draws, batches in sobol_rounds(1, supremum.dimension, supremum.width, seed):
        for uniforms, draws in batches:
            totals += histograms(*supremum.heights(draws, uniforms[:, 0], guess))
        distribution = mixture_of(totals / n_draws, supremum.dimension, df)
        guess, se = distribution.isf(alpha)
        if se <= MARGIN * tolerance or n_draws * N_REPLICATES >= _MAX_DRAWS:
            break
    return distribution


def sobol_rounds(
    n_uniform: int, n_normal: int, width: int, seed: int, first: int = 2**7
) -> Iterator[tuple[int, Iterator[tuple[Floats, Floats]]]]:
    """Yield rounds that double the draws: the count per replicate, and batches.

    A batch has uniform and normal numbers, with a run of rows for each replicate. It
    leaves room for `width` numbers for each draw.
    """
    size = n_uniform + n_normal
    sobol = qmc.Sobol(size, scramble=False, bits=_BITS)
    rng = np.random.default_rng(seed)
    shifts = rng.integers(2**_BITS, size=(N_REPLICATES, 1, size))
    batch = max(_BATCH_SIZE // (N_REPLICATES * width), 4)
    batch = 1 << (batch.bit_length() - 1)

    def batches(n_draws: int) -> Iterator[tuple[Floats, Floats]]:
        while (missing := n_draws - sobol.num_generated) > 0:
            digits = (sobol.random(min(batch, missing)) * 2**_BITS).astype(np.int64)
            points = ((digits ^ shifts).reshape(-1, size) + 0.5) / 2**_BITS
            yield points[:, :n_uniform], special.ndtri(points[:, n_uniform:])

    return ((first << k, batches(first << k)) for k in count())


def histograms(heights: Floats, weights: Floats | float) -> Floats:
    """Return a weighted histogram of the heights on `GRID`, for each replicate."""
    positions = np.clip(heights, -1, 1 - 1e-12, dtype=np.float64) + 1
    positions *= len(GRID) // 2
    below = positions.astype(np.intp)
    upper = weights * (positions - below)
    below += np.arange(N_REPLICATES).repeat(len(heights) // N_REPLICATES) * len(GRID)
    totals = np.bincount(
        np.append(below, below + 1),
        np.append(weights - upper, upper),
        minlength=N_REPLICATES * len(GRID),
    )
    return totals.reshape(N_REPLICATES, -1).astype(np.float64)


def mixture_of(weights: Floats, dimension: int, df: float) -> RadialMixture:
    """Return the `RadialMixture` whose heights have these weights on `GRID`."""
    seen = weights.any(axis=0)
    return RadialMixture(GRID[seen], dimension, weights[:, seen], df)
