"""The null distribution of the largest of a list of correlated t ratios.

The largest ratio is a random length times a *height*: the largest cosine of a random
direction with the ratios' unit vectors. The two are independent, and the length has a
known distribution. So only the height is simulated, as a histogram:

1. Draw directions by importance sampling (`TiltedDirections`).
2. Add each one's weight to the histogram, at its height.
3. Integrate the length out exactly (`RadialMixture`), which gives every p-value.
4. Double the draws until the critical value is within the tolerance, or work runs out.

Each round's tilt uses the earlier rounds, so replicates are only nearly independent.
The histogram is not needed if the ratios have rank one, or are `NearlyIndependent`.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._factor import unit_rows
from ..._typing import Floats
from .._directions import GRID, MARGIN, N_REPLICATES, histograms, mixture_of
from .._null import NullDistribution, SimulatedValue, StudentT
from .._radial import RadialMixture
from ._independent import NearlyIndependent
from ._sampler import TiltedDirections, on_own_axes
from ._step_down import TOLERANCE, simulate_steps

# No tilt aims further out, so a p-value stays here until its upper bound is smaller.
_SMALLEST_SIMULATED = 1e-10
# In cosines. Large p-values get about 40 ms, and the critical value a few seconds.
_REPORTING_WORK = 2**23
_DECIDING_WORK = 2**29


class MaxT(NullDistribution):
    """The null distribution of the largest t ratio of correlated normal estimates.

    Parameters
    ----------
    root : ndarray of shape (n_estimates, m)
        A root of their covariance, with no row of zeros.
    df : float
        Of that covariance.
    alpha : float
        The error rate at which the simulation should be most precise.
    seed : int
    two_sided : bool
    tolerance : float
        The standard error that is sought for the critical value.
    """

    def __init__(
        self,
        root: Floats,
        df: float,
        alpha: float,
        seed: int,
        two_sided: bool = True,
        tolerance: float = TOLERANCE,
    ) -> None:
        self._rows = unit_rows(root)
        self._count = max(len(root), 1)
        self._single = StudentT(df, two_sided)
        self._alpha = alpha
        self._seed = seed
        self._tolerance = tolerance

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the adjusted p-value of each t ratio: its size, if two-sided."""
        lower = self._single.sf(statistics).value
        upper = self._single.bound_for_largest(lower, self._count)
        # Past this ratio the simulation is held, so that the upper bound takes over.
        smallest = min(_SMALLEST_SIMULATED, self._alpha / 100) / self._count
        farthest = self._single.isf(smallest).value
        values, se = self._distribution.sf(np.minimum(statistics, farthest))
        return SimulatedValue(np.clip(values, lower, upper), se * (lower > smallest))

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value, kept between the same bounds as the p-values."""
        single = self._single
        value, se = self._distribution.isf(alpha)
        lower = single.isf(alpha).value
        upper = single.isf(single.level_for_largest(alpha, self._count)).value
        return SimulatedValue(min(max(value, lower), upper), se)

    def step_down(self, statistics: Floats) -> SimulatedValue:
        """Return the step-down p-value of each t ratio."""
        return simulate_steps(
            statistics,
            list(self._rows[:, np.newaxis]),
            self._single,
            self._alpha,
            self._seed,
            self._tolerance,
            single_step=self.sf(statistics).value,
        )

    @cached_property
    def _distribution(self) -> NullDistribution:
        """The distribution before any bounds: in closed form if that will do."""
        found = None
        if self._single.two_sided:
            precision = self._alpha, self._tolerance
            found = NearlyIndependent.within(self._rows, self._single.df, *precision)
        return found or self._simulate()

    def _simulate(self) -> RadialMixture:
        """Draw until the distribution is precise. At rank one it is exact at once."""
        single = self._single
        points = on_own_axes(self._rows)
        n_points, dimension = points.shape
        if dimension <= 1:
            return _on_a_line(points, single)

        sampler = TiltedDirections(points, single, self._seed)
        totals = np.zeros((N_REPLICATES, len(GRID)))
        level = self._alpha / n_points  # Bonferroni's, until there is a better guess.
        while True:
            for cosines, weights in sampler.draw(level):
                totals += histograms(cosines.max(axis=0), weights)
            mixture = mixture_of(totals / sampler.count, dimension, single.df)
            mixture = _with_total_of_one(mixture)
            critical = mixture.isf(self._alpha)
            if self._is_enough(mixture, critical, sampler.work):
                return mixture
            level = float(single.sf(critical.value).value)

    def _is_enough(
        self, mixture: RadialMixture, critical: SimulatedValue, work: int
    ) -> bool:
        """Tell whether the critical value is precise, and large p-values if cheap."""
        if critical.se > MARGIN * self._tolerance:
            return work >= _DECIDING_WORK
        if work >= _REPORTING_WORK:
            return True
        large_pvalues = mixture.sf(critical.value * np.linspace(0.3, 0.9, 5))
        return large_pvalues.se.max() <= self._tolerance / 2


def _on_a_line(points: Floats, single: StudentT) -> RadialMixture:
    """Return the exact distribution for ratios that are all one t, or its negative."""
    has_both_signs = not len(points) or points.min() < 0 < points.max()
    if single.two_sided or has_both_signs:
        return RadialMixture(np.ones(1), 1, np.ones((1, 1)), single.df)
    return RadialMixture(np.array([-1, 1]), 1, np.full((1, 2), 0.5), single.df)


def _with_total_of_one(mixture: RadialMixture) -> RadialMixture:
    """Make each replicate's weights add up to one, as they do in expectation.

    The error is mostly in the heavy, untilted draws, which have low heights. So each
    height takes a share in proportion to its weight and to the weight above it, which
    leaves the precise upper tail almost alone.
    """
    weights = mixture.weights
    at_or_above = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    shortfalls = 1 - at_or_above[:, :1]
    shares = weights * at_or_above
    shares /= shares.sum(axis=1, keepdims=True)
    return replace(mixture, weights=weights + shortfalls * shares)
