"""The largest of a list of correlated t ratios, by normal theory.

The ratios are a random length times the cosines of a random direction with some fixed
ones. The length is integrated exactly, so one set of draws gives every p-value. Half
the directions are tilted toward one member of the list, as those that exceed a limit
are, and weighted to make up for it. So small p-values have a small relative error too.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .._factor import orthogonalize, squared_lengths, unit_rows
from .._typing import Floats, Ints
from ._directions import (
    GRID,
    MARGIN,
    N_REPLICATES,
    histograms,
    mixture_of,
    sobol_rounds,
)
from ._f import f_isf, f_sf
from ._null import SimulatedValue, StudentT
from ._radial import RadialMixture

TOLERANCE = 0.002  # The standard error of a critical value.


_BOUND_BELOW = 1e-10  # A smaller p-value is given as Bonferroni's bound.
_STEP_BOUND_BELOW = 1e-4  # The same for a step-down p-value.
_STEP_ERROR = 0.02  # Relative.
_CLEAR = 4.0  # Standard errors from alpha at which a decision is clear.
# Work is counted in cosines. Large p-values are refined only while that is cheap.
_CHEAP_WORK, _CHEAP_STEP_WORK, _MAX_STEP_WORK, _MAX_WORK = 2**23, 2**21, 2**26, 2**29
# The shares of the draws that aim at one level, and at some far smaller ones.
_AIMS = {1.0: 0.3, 0.03: 0.08, 1e-3: 0.04, 1e-5: 0.04, 1e-8: 0.04}


class MaxT:
    """The null distribution of the largest t ratio of correlated normal estimates.

    Parameters
    ----------
    root : ndarray of shape (n_rows, m)
        A root of their covariance, with no row of zeros.
    alpha : float
        The error rate at which the simulation should be most precise.
    sizes : ndarray of shape (n_members,), default=None
        For `step_down` alone: the number of orthogonal rows in each member. A member
        of several has an F test, which is quoted as the t ratio that is as significant.
    """

    def __init__(
        self,
        root: Floats,
        df: float,
        alpha: float,
        seed: int,
        two_sided: bool = True,
        tolerance: float = TOLERANCE,
        sizes: Ints | None = None,
    ) -> None:
        self._rows = unit_rows(root)
        self._sizes = np.ones(len(root), dtype=np.intp) if sizes is None else sizes
        self._single = StudentT(df, two_sided)
        self._alpha, self._seed, self._tolerance = alpha, seed, tolerance

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the adjusted p-value of each t ratio."""
        levels = self._single.sf(statistics).value
        smallest = min(_BOUND_BELOW, self._alpha / 100) / max(len(self._rows), 1)
        farthest = self._single.isf(smallest).value
        values, se = self._mixture.sf(np.minimum(statistics, farthest))
        values = np.clip(values, levels, self._bound(levels, len(self._rows)))
        return SimulatedValue(values, se * (levels > smallest))

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value."""
        value, se = self._mixture.isf(alpha)
        count = max(len(self._rows), 1)
        level = -np.expm1(np.log1p(-alpha) / count)  # Šidák's, or else Bonferroni's.
        levels = alpha, level if self._single.two_sided else alpha / count
        low, high = (self._single.isf(level).value for level in levels)
        return SimulatedValue(min(max(value, low), high), se)

    @cached_property
    def _mixture(self) -> RadialMixture:
        """The simulated distribution, which is exact if the list has rank one."""
        single, alpha, points = self._single, self._alpha, on_own_axes(self._rows)
        if points.shape[1] <= 1:
            if single.two_sided or not len(points) or points.min() < 0 < points.max():
                return RadialMixture(np.ones(1), 1, np.ones((1, 1)), single.df)
            return RadialMixture(np.array([-1, 1]), 1, np.full((1, 2), 0.5), single.df)
        sampler = _TiltedDirections(points, single, self._seed)
        totals, level = np.zeros((N_REPLICATES, len(GRID))), alpha / len(points)
        while True:
            for cosines, weights in sampler.draw(level):
                totals += histograms(cosines.max(axis=0), weights)
            mixture = mixture_of(totals / sampler.count, points.shape[1], single.df)
            # The weights add up to one only on average. Mend that at low heights.
            above = np.cumsum(mixture.weights[:, ::-1], axis=1)[:, ::-1]
            shares, lacking = mixture.weights * above, 1 - above[:, :1]
            shares /= shares.sum(axis=1, keepdims=True)
            mixture = replace(mixture, weights=mixture.weights + lacking * shares)

            value, se = mixture.isf(alpha)
            if sampler.work >= _MAX_WORK or (
                se <= MARGIN * self._tolerance
                and (
                    sampler.work >= _CHEAP_WORK
                    or mixture.sf(value * np.linspace(0.3, 0.9, 5)).se.max()
                    <= self._tolerance / 2
                )
            ):
                return mixture
            level = float(single.sf(value).value)

    def step_down(self, statistics: Floats) -> SimulatedValue:
        """Return step-down p-values (Westfall and Young, 1993).

        The largest statistic is tested as the largest of them all, the next as the
        largest of the rest, and so on.
        """
        order = np.argsort(statistics, kind="stable")  # The k weakest come first.
        levels = self._single.sf(statistics[order]).value
        counts = np.arange(1, len(order) + 1)
        bounds = self._bound(levels, counts)
        is_open = (bounds > min(_STEP_BOUND_BELOW, self._alpha)) & (counts > 1)
        if not is_open.any():
            values = np.maximum.accumulate(bounds[::-1])[::-1]
            return SimulatedValue(values[np.argsort(order)], np.zeros(len(order)))

        members = order[: counts[is_open].max()]
        for work, tails in self._step_tails(members, statistics[members]):
            mean, se = (np.pad(x, (0, len(order) - len(x))) for x in tails)
            own = np.where(is_open, np.clip(mean, levels, bounds), bounds)
            values = np.maximum.accumulate(own[::-1])[::-1]
            deciding = np.flatnonzero(own == values)
            se = (se * is_open)[deciding[deciding.searchsorted(counts - 1)]]
            is_rough = se > np.minimum(_STEP_ERROR * values, self._tolerance)
            is_close = np.abs(values - self._alpha) < _CLEAR * se
            is_close &= se > _STEP_ERROR / 4 * self._alpha
            if work >= _MAX_STEP_WORK or not (
                is_close.any() or (is_rough.any() and work < _CHEAP_STEP_WORK)
            ):
                break
        return SimulatedValue(values[np.argsort(order)], se[np.argsort(order)])

    def _step_tails(
        self, members: Ints, statistics: Floats
    ) -> Iterator[tuple[int, SimulatedValue]]:
        """Yield ever better estimates of the step-down tail probability at each k."""
        single, sizes = self._single, self._sizes[members]
        spans = np.split(self._rows, np.cumsum(self._sizes)[:-1])
        points = on_own_axes(np.vstack([spans[i] for i in members]))
        if points.shape[1] == 1:  # A tilt needs a second axis.
            points = np.pad(points, [(0, 0), (0, 1)])
        sampler = _TiltedDirections(points, single, self._seed)
        levels = single.sf(statistics).value
        limits = {k: np.sqrt(k * f_isf(levels, k, single.df)) for k in set(sizes) - {1}}
        limits |= {1: statistics} if 1 in sizes else {}

        # The chance that the random length exceeds each reciprocal of `reaches`.
        tails = special.expit(np.linspace(-25, 12, 600))
        reaches = (points.shape[1] * f_isf(tails, points.shape[1], single.df)) ** -0.5
        totals, masses = np.zeros((len(members), N_REPLICATES)), np.zeros(N_REPLICATES)
        while True:
            for cosines, weights in sampler.draw(self._alpha / len(members)):
                if len(sizes) < len(cosines):
                    starts = np.cumsum(sizes) - sizes
                    cosines = np.sqrt(np.add.reduceat(cosines**2, starts))
                ratios: Any = -np.inf
                for size, limit in limits.items():
                    own = np.where((sizes == size)[:, np.newaxis], cosines, -1)
                    limit = np.where(limit, limit, 1e-30)[:, np.newaxis]
                    ratios = np.maximum(ratios, np.maximum.accumulate(own) / limit)
                parts = np.interp(ratios, reaches, tails, 0.0, 1.0) * weights
                totals += parts.reshape(*totals.shape, -1).sum(axis=2)
                masses += weights.reshape(N_REPLICATES, -1).sum(axis=1)
            found = np.where(statistics[:, np.newaxis] < 0, masses - totals, totals)
            lacking = 1 - masses / sampler.count
            found = found / sampler.count + lacking * (found / masses) ** 2
            se = found.std(axis=1) / np.sqrt(N_REPLICATES - 1)
            yield sampler.work, SimulatedValue(found.mean(axis=1), se)

    def _bound(self, levels: Any, count: Any) -> Any:
        """Return Šidák's bound on a p-value, or for one side Bonferroni's."""
        count = np.maximum(count, 1)
        if not self._single.two_sided:
            return np.minimum(count * levels, 1.0)
        bounds = -np.expm1(count * np.log1p(-np.minimum(levels, 1 - 1e-16)))
        return np.maximum(bounds, levels)


class _TiltedDirections:
    """An importance sampler of directions, tilted toward each of `points`.

    Attributes
    ----------
    count : int
        The number of draws so far, in each replicate.
    """

    def __init__(self, points: Floats, single: StudentT, seed: int) -> None:
        self._points, self._single, self.count = points, single, 0
        n_points, size = points.shape
        self._cost = n_points * (1 + size // 100) + 8 * size + 100
        first = 2**7 if self._cost < 2000 else 2**5
        self._rounds = sobol_rounds(2, size, max(n_points, size), seed, first)
        edges = (GRID[1:] + GRID[:-1]) / 2
        tails = special.betainc(*[(size - 1) / 2] * 2, (1 + edges[edges < 0]) / 2)
        half = np.diff(tails, prepend=0.0)
        self._masses = np.r_[half, 1 - 2 * tails[-1], half[::-1]]  # Of each cosine.

    @property
    def work(self) -> int:
        """The work so far, in units of about one cosine."""
        return self.count * N_REPLICATES * self._cost

    def draw(self, level: float) -> Iterator[tuple[Floats, Floats]]:
        """Double the draws. Yield their cosines with the points, and their weights.

        The tilt suits a limit that one ratio exceeds with probability `level`.
        """
        points, tilt = self._points, self._tilt(level)
        cumulative = np.cumsum(self._masses * tilt)
        rounded = points.astype(np.float32)
        table = tilt.clip(max=1e30).astype(np.float32)
        self.count, batches = next(self._rounds)
        for uniforms, draws in batches:
            along = GRID[cumulative.searchsorted(uniforms[:, 0] * cumulative[-1])]
            chosen = points[(uniforms[:, 1] * len(points)).astype(np.intp)]
            draws -= chosen * np.einsum("ij,ij->i", chosen, draws)[:, np.newaxis]
            across = np.sqrt((1 - along**2) / squared_lengths(draws))
            draws = draws * across[:, np.newaxis] + chosen * along[:, np.newaxis]
            cosines = rounded @ draws.T.astype(np.float32)
            places = (cosines * (len(GRID) // 2) + len(GRID) / 2).astype(np.intp)
            weights = 1 / table.take(places, mode="clip").mean(axis=0, dtype=np.float64)
            yield np.abs(cosines) if self._single.two_sided else cosines, weights

    def _tilt(self, level: float) -> Floats:
        """Return the ratio of sampling density to true density, at each cosine."""
        size, heights = self._points.shape[1], GRID[GRID > 0]
        tilt = np.full(len(GRID), 1 - sum(_AIMS.values()))
        for factor, share in _AIMS.items():
            limit = self._single.isf(max(min(level, 0.25) * factor, 1e-300)).value
            chances = f_sf((limit / heights) ** 2 / size, size, self._single.df)
            chances = np.r_[chances[::-1] * self._single.two_sided, 0.0, chances]
            tilt += share * chances / (self._masses @ chances)
        return tilt


def on_own_axes(rows: Floats) -> Floats:
    """Rotate unit rows into coordinates that depend only on the angles between them.

    There are as many as the rank. One seed then gives the same draws, whatever the
    units and the basis of a fit.
    """
    size, spanning = min(rows.shape), rows
    if len(rows) > 2 * size:  # Mixtures of all the rows span whatever the first don't.
        mixtures = np.random.default_rng(0).standard_normal((size, len(rows)))
        spanning = np.vstack([rows[:size], mixtures @ rows / np.sqrt(len(rows))])
    return rows @ orthogonalize(spanning).directions.T
