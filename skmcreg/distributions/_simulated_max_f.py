"""The most significant of several correlated F ratios (Payne, 8.4), by simulation.

Each of q ratios has a p-value below some level with probability that level. Choose
one at random, draw the data given that it does, and count the S ratios that do. Then
``q * level / S`` is unbiased for the probability that any does. No draw is wasted on
data that exceed nothing, so the relative error is small even for small probabilities.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._factor import squared_lengths
from .._typing import Floats, Ints
from ._f import f_isf, f_sf
from ._null import SimulatedValue

_MIN_DRAWS = 256  # Or two batches, if there are thousands of ratios.
_MAX_DRAWS = 2**15
_BATCH_SIZE = 2**20  # Numbers in one batch of projections.
_REPORTING_ERROR = 0.05  # Relative standard error of a probability that is reported.
_DECIDING_ERROR = 0.005  # The same, for one too close to alpha to decide with less.
_MANY = 100
_CLEAR = 4.0  # Standard errors from alpha at which the decision is clear.


class SimulatedMaxF:
    """Null distribution of the most significant F ratio of some subspaces.

    A statistic is quoted with the `df_num` of its own ratio, as for `IndependentMaxF`.

    Parameters
    ----------
    directions : ndarray of shape (sum(sizes), m)
        An orthonormal basis of each subspace, one after the other.
    sizes : ndarray of shape (n_ratios,)
        Dimension of each subspace.
    rank : int
        Dimension of the span of them all.
    df : float
        If `shared`, degrees of freedom of the denominator, which may be infinite.
        Otherwise the dimension of the space in which the response lies.
    shared : bool
        Whether there is one independent denominator. If not, each ratio divides by
        what its own subspace leaves of the response.
    seed : int
    """

    def __init__(
        self,
        directions: Floats,
        sizes: Ints,
        rank: int,
        df: float,
        shared: bool,
        seed: int,
    ) -> None:
        self._directions, self._rank, self._axes = directions, rank, None
        if rank == len(directions) > _MANY:  # Far quicker than finding axes.
            self._directions = _triangular(directions).astype(directions.dtype)
        else:
            self._axes = _standard_axes(directions, rank)
        self._sizes = sizes
        self._starts = np.cumsum(sizes) - sizes
        self._df = df
        self._shared = shared
        self._seed = seed

    def sf(self, statistic: float, df_num: int, alpha: float) -> SimulatedValue:
        """Estimate the p-value, precisely enough to compare it with `alpha`."""

        def decided(p: SimulatedValue) -> bool:
            clear = abs(p.value - alpha) > _CLEAR * p.se
            clear = clear or p.se < _DECIDING_ERROR * alpha
            return clear and p.se <= _REPORTING_ERROR * p.value

        level = float(f_sf(statistic, df_num, self._df_denom(df_num)))
        return self._tail(level, decided)

    def test(
        self, statistic: float, df_num: int, alpha: float
    ) -> tuple[SimulatedValue, SimulatedValue]:
        """Return the p-value of a statistic, and a critical value that agrees with it.

        On log scales the tail is almost a straight line in the level of one ratio, of
        slope just below one. So secants from the observed level arrive in a few steps.
        """
        df_denom = self._df_denom(df_num)
        level = observed = float(f_sf(statistic, df_num, df_denom))
        pvalue = tail = self.sf(statistic, df_num, alpha)
        ends = (1 + 1e-9) * observed, alpha
        if pvalue.value > alpha:
            ends = alpha / len(self._sizes), (1 - 1e-9) * observed
        slope = 1.0
        for _ in range(10):
            step = np.log(alpha / tail.value) / slope
            level = np.clip(level * np.exp(step), *ends)
            if abs(step) < 4 * _REPORTING_ERROR:
                break
            previous = tail
            tail = self._tail(level, lambda p: p.se <= _REPORTING_ERROR * p.value)
            slope = np.clip(np.log(tail.value / previous.value) / step, 0.3, 1.0)
        levels = level * np.exp([0.0, -tail.se / tail.value / slope])
        value, shifted = f_isf(levels, df_num, df_denom)
        return pvalue, SimulatedValue(float(value), float(shifted - value))

    def _df_denom(self, df_num: Any) -> Any:
        return self._df if self._shared else self._df - df_num

    def _tail(
        self, level: float, enough: Callable[[SimulatedValue], bool]
    ) -> SimulatedValue:
        """Estimate the probability that some p-value is below `level`."""
        rng = np.random.default_rng([1, self._seed])  # Apart from the mixture's stream.
        sizes, which = np.unique(self._sizes, return_inverse=True)
        limits = f_isf(level, sizes, self._df_denom(sizes))[which]
        bound = len(self._sizes) * level
        batch = int(np.clip(_BATCH_SIZE // len(self._directions), 32, _MIN_DRAWS))

        n, total, squares = 0, 0.0, 0.0
        while True:
            shares = 1 / self._count_exceedances(level, limits, batch, rng)
            n += batch
            total += float(shares.sum())
            squares += float(shares @ shares)
            mean = total / n
            # One imagined draw of half the mean keeps a run of equal counts from
            # passing for certainty.
            variance = (squares - total * mean + mean**2 / 4) / n
            estimate = SimulatedValue(bound * mean, bound * np.sqrt(variance / n))
            if n >= _MAX_DRAWS or (
                n >= min(_MIN_DRAWS, 2 * batch) and enough(estimate)
            ):
                return estimate

    def _count_exceedances(
        self, level: float, limits: Floats, n: int, rng: np.random.Generator
    ) -> Ints:
        """Count the ratios above their `limits` in `n` draws, given that one is."""
        chosen = rng.integers(len(self._sizes), size=n)
        size = self._sizes[chosen]
        ratio = f_isf(level * (1 - rng.random(n)), size, self._df_denom(size))
        response = rng.standard_normal((n, self._rank))
        if self._axes is not None:
            response = response @ self._axes
        inside = self._project(response, chosen)
        response -= inside

        # Stretch the part inside the chosen subspace until it gives that ratio.
        if self._shared:
            variance = np.ones(n)
            if self._df < np.inf:  # Numerator plus denominator is independent of F.
                variance = rng.chisquare(size + self._df) / (size * ratio + self._df)
            explained = size * ratio * variance
            denominator, thresholds = variance, self._sizes * limits
        else:
            unspanned = self._df - self._rank
            outside = squared_lengths(response) + 2 * rng.standard_gamma(
                unspanned / 2, n
            )
            explained = size * ratio * outside / (self._df - size)
            odds = self._sizes * limits / (self._df - self._sizes)
            denominator, thresholds = explained + outside, odds / (1 + odds)
        response += inside * np.sqrt(explained / squared_lengths(inside))[:, np.newaxis]
        response /= np.sqrt(denominator)[:, np.newaxis]

        ss = response.astype(self._directions.dtype, copy=False) @ self._directions.T
        ss *= ss
        if len(self._sizes) < len(self._directions):
            ss = np.add.reduceat(ss, self._starts, axis=1)
        exceeds = ss >= thresholds
        exceeds[np.arange(n), chosen] = True  # By construction, whatever the rounding.
        return np.bincount(np.flatnonzero(exceeds) // len(self._sizes), minlength=n)

    def _project(self, response: Floats, chosen: Ints) -> Floats:
        """Project each response on the subspace chosen for it."""
        first = self._directions[self._starts[chosen]]
        inside = first * np.einsum("ij,ij->i", first, response)[:, np.newaxis]
        for group in np.unique(chosen[self._sizes[chosen] > 1]):
            start = self._starts[group]
            basis = self._directions[start : start + self._sizes[group]]
            inside[chosen == group] = response[chosen == group] @ basis.T @ basis
        return inside


def _standard_axes(vectors: Floats, rank: int) -> Floats:
    """Span some vectors with axes that depend only on the angles between them.

    The same seed then gives the same draws whatever the order and units of the data.
    The axes are the orthogonal factor of a fixed mixture of the vectors.
    """
    rng, n = np.random.default_rng(0), len(vectors)
    if n > 4 * rank:  # A sparse mixture first, which keeps the span.
        positions = np.arange(n) % (2 * rank), np.arange(n)
        weights = rng.standard_normal(n).astype(vectors.dtype)
        vectors = sparse.csr_array((weights, positions)) @ vectors
    mixture = rng.standard_normal((rank, len(vectors)))
    left, _, right = np.linalg.svd(mixture @ vectors, full_matrices=False)
    return left @ right


def _triangular(vectors: Floats) -> Floats:
    """Rotate vectors so that they form a lower triangle."""
    try:
        return np.asarray(np.linalg.cholesky(vectors @ vectors.T), dtype=np.float64)
    except np.linalg.LinAlgError:
        upper = np.asarray(np.linalg.qr(vectors.T, mode="r"), dtype=np.float64)
        return upper.T * np.where(upper.diagonal() < 0, -1.0, 1.0)
