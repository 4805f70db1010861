"""The most significant of several correlated F ratios (Payne, 8.4), by simulation.

Each of q ratios has a p-value below some level with probability that level. Choose
one at random, draw the data given that it does, and count the S ratios that do. Then
``q * level / S`` is unbiased for the probability that any does. No draw is wasted on
data that exceed nothing, so the relative error is small even for small probabilities.
This is importance sampling for a union of events (Owen, Maximov and Chertkov, 2019).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._factor import squared_lengths
from .._typing import Floats, Ints
from ._f import f_isf, f_sf
from ._null import DECIDING_ERROR, DECISIVE_SES, SimulatedValue

# Fewer draws would give too rough a standard error to stop by.
_MIN_DRAWS = 256  # Or two batches, if there are thousands of ratios.
_MAX_DRAWS = 2**15  # With 1 / S between 1 / q and 1, these are seldom all needed.
_REPORTING_ERROR = 0.05  # Relative standard error of a probability that is reported.
_MAX_SECANTS = 10  # Toward the critical value. Three are usual.

# These change the time and the stream of draws, but not the distribution.
_BATCH_SIZE = 2**20  # Numbers in one batch of projections.
_MANY_DIRECTIONS = 100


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
        if rank == len(directions) > _MANY_DIRECTIONS:  # Far quicker than finding axes.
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

        def decided(pvalue: SimulatedValue) -> bool:
            is_far = abs(pvalue.value - alpha) > DECISIVE_SES * pvalue.se
            is_fine = pvalue.se < DECIDING_ERROR * alpha
            return (is_far or is_fine) and _is_reportable(pvalue)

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
        observed = float(f_sf(statistic, df_num, df_denom))
        pvalue = self.sf(statistic, df_num, alpha)
        # The critical level lies between Bonferroni's and alpha. It must also be on the
        # side of the observed level that the p-value implies.
        if pvalue.value > alpha:
            ends = alpha / len(self._sizes), (1 - 1e-9) * observed
        else:
            ends = (1 + 1e-9) * observed, alpha

        level, tail, slope = observed, pvalue, 1.0
        for _ in range(_MAX_SECANTS):
            step = np.log(alpha / tail.value) / slope
            level = np.clip(level * np.exp(step), *ends)
            if abs(step) < 4 * _REPORTING_ERROR:  # The line is straight enough so near.
                break
            previous = tail
            tail = self._tail(level, _is_reportable)
            # The limits keep the noise in two close tails from spoiling the slope.
            slope = np.clip(np.log(tail.value / previous.value) / step, 0.3, 1.0)

        # The tail's relative error, carried along that line, gives the value's error.
        log_error = tail.se / tail.value / slope
        levels = level * np.exp([0.0, -log_error])
        value, shifted = f_isf(levels, df_num, df_denom)
        return pvalue, SimulatedValue(float(value), float(shifted - value))

    def _df_denom(self, df_num: Any) -> Any:
        """Return the denominator's degrees of freedom, for a subspace of some size."""
        return self._df if self._shared else self._df - df_num

    def _tail(
        self, level: float, enough: Callable[[SimulatedValue], bool]
    ) -> SimulatedValue:
        """Estimate the chance that some p-value is below `level`, until `enough`."""
        rng = np.random.default_rng([1, self._seed])  # Apart from the mixture's stream.
        sizes, size_of_ratio = np.unique(self._sizes, return_inverse=True)
        limits = f_isf(level, sizes, self._df_denom(sizes))[size_of_ratio]
        bonferroni = len(self._sizes) * level
        batch = int(np.clip(_BATCH_SIZE // len(self._directions), 32, _MIN_DRAWS))
        least_draws = min(_MIN_DRAWS, 2 * batch)

        n_draws, total, squares = 0, 0.0, 0.0
        while True:
            shares = 1 / self._count_exceedances(level, limits, batch, rng)
            n_draws += batch
            total += float(shares.sum())
            squares += float(shares @ shares)
            mean = total / n_draws
            # One imagined draw of half the mean keeps a run of equal counts from
            # passing for certainty.
            variance = (squares - total * mean + mean**2 / 4) / n_draws
            se = np.sqrt(variance / n_draws)
            estimate = SimulatedValue(bonferroni * mean, bonferroni * se)
            if n_draws >= _MAX_DRAWS or (n_draws >= least_draws and enough(estimate)):
                return estimate

    def _count_exceedances(
        self, level: float, limits: Floats, n_draws: int, rng: np.random.Generator
    ) -> Ints:
        """Count the ratios above their `limits` in each draw, given that one is."""
        chosen = rng.integers(len(self._sizes), size=n_draws)
        responses = self._draw_given_exceedance(level, chosen, rng)

        projections = (
            responses.astype(self._directions.dtype, copy=False) @ self._directions.T
        )
        sums_of_squares = np.square(projections, out=projections)
        if len(self._sizes) < len(self._directions):
            sums_of_squares = np.add.reduceat(sums_of_squares, self._starts, axis=1)
        exceeds = sums_of_squares >= self._thresholds(limits)
        exceeds[np.arange(n_draws), chosen] = True  # So it is, whatever the rounding.
        return np.count_nonzero(exceeds, axis=1)

    def _draw_given_exceedance(
        self, level: float, chosen: Ints, rng: np.random.Generator
    ) -> Floats:
        """Draw null data, given that the `chosen` ratio has a p-value below `level`.

        Each row is a vector y in the coordinates of the directions, divided by its
        estimated sd if that is shared, and else by its length.
        """
        n_draws, size = len(chosen), self._sizes[chosen]
        # A p-value is uniform, so one that is below the level is uniform there.
        pvalues = level * (1 - rng.random(n_draws))
        ratios = f_isf(pvalues, size, self._df_denom(size))

        normal = rng.standard_normal((n_draws, self._rank))
        if self._axes is not None:
            normal = normal @ self._axes
        # The ratio says nothing of the direction inside its subspace, or outside.
        inside = self._project(normal, chosen)
        outside = normal - inside

        if self._shared:
            divisors = np.ones(n_draws)
            if self._df < np.inf:  # Numerator plus denominator is independent of F.
                totals = rng.chisquare(size + self._df)
                divisors = totals / (size * ratios + self._df)
            explained = size * ratios * divisors
        else:
            # A chi-square, as twice a gamma, since there may be no dimension left.
            beyond_span = 2 * rng.standard_gamma((self._df - self._rank) / 2, n_draws)
            residual = squared_lengths(outside) + beyond_span
            explained = size * ratios * residual / (self._df - size)
            divisors = explained + residual

        # Stretch the part inside the subspace until it gives the ratio that was drawn.
        stretches = np.sqrt(explained / squared_lengths(inside))
        responses = outside + inside * stretches[:, np.newaxis]
        return responses / np.sqrt(divisors)[:, np.newaxis]

    def _thresholds(self, limits: Floats) -> Floats:
        """Turn limits on the F ratios into limits on a drawn response's projections."""
        if self._shared:
            return self._sizes * limits
        odds = self._sizes * limits / (self._df - self._sizes)
        return odds / (1 + odds)  # The R squared at which F reaches its limit.

    def _project(self, response: Floats, chosen: Ints) -> Floats:
        """Return each row's projection on the subspace of the ratio `chosen` for it."""
        first = self._directions[self._starts[chosen]]
        inside = first * np.einsum("ij,ij->i", first, response)[:, np.newaxis]
        for group in np.unique(chosen[self._sizes[chosen] > 1]):
            start = self._starts[group]
            basis = self._directions[start : start + self._sizes[group]]
            inside[chosen == group] = response[chosen == group] @ basis.T @ basis
        return inside


def _is_reportable(probability: SimulatedValue) -> bool:
    """Tell whether a simulated probability is precise enough to be shown."""
    return probability.se <= _REPORTING_ERROR * probability.value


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
    """Rotate vectors into a lower triangle, which depends only on their angles."""
    try:
        return np.asarray(np.linalg.cholesky(vectors @ vectors.T), dtype=np.float64)
    except np.linalg.LinAlgError:
        upper = np.asarray(np.linalg.qr(vectors.T, mode="r"), dtype=np.float64)
        return upper.T * np.where(upper.diagonal() < 0, -1.0, 1.0)
