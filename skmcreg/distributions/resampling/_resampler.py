"""The null distribution of a family's largest statistic, from its value in draws.

A p-value is the share of the draws that reach the statistic, with the data themselves
as one more draw. Rounds of draws are added until no p-value is too near `alpha` to
tell which side it is on.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from scipy import optimize

from ..._typing import Floats, Ints
from .._null import NullDistribution, SimulatedValue
from .._step_down import finish_step_down
from ._draws import Draws

# Draws stop when this many would reach a statistic at alpha. The error of such a
# p-value is then 3.5% of it.
_ENOUGH_EXCEEDANCES = 800
_MAX_DRAWS = 2**18
# A p-value this many standard errors from alpha is on the wrong side once in 700.
_STOPPING_SES = 3.0
# A bound below this share of alpha is the p-value. One round could show nothing less.
_BOUND_SHARE = 0.02
_TIE = 1e-9  # A draw this close to a statistic, relatively, has reached it.

Statistic = Callable[[Any, Any], Iterable[Floats]]
"""Takes a batch of draws and an order of the members, and yields their statistics.

They come in blocks, with a row for each member and a column for each draw. If the order
is None, any rows with the right largest value will do.
"""
Reported = Callable[[Floats, int], tuple[Floats, Any]]
"""Takes the members' p-values and the number of draws to the p-values that are
reported, and the number of draws behind each."""


@dataclass(frozen=True, eq=False)
class DrawnMaxima(NullDistribution):
    """The distribution of the largest statistic, from draws that have been made.

    Attributes
    ----------
    maxima : ndarray of shape (n_draws,)
        In increasing order.
    least : float
        The chance that a draw repeats the data, below which no p-value can be.
    """

    maxima: Floats
    least: float = 0.0

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the share of the draws that reach each statistic."""
        n_draws = len(self.maxima)
        counts = n_draws - self.maxima.searchsorted(statistics)
        return _counted_pvalues(counts, n_draws, self.least)

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the least statistic whose p-value is at most `alpha`."""
        n_values = len(self.maxima) + 1  # With the data.
        n_above = int(alpha * n_values)
        if n_above < 1 or self.least > alpha:
            return SimulatedValue(np.inf, 0.0)
        # The rank of a quantile is binomial, so its neighbours at one standard
        # deviation of that give its standard error.
        spread = round(np.sqrt(n_values * alpha * (1 - alpha)))
        ranks = len(self.maxima) - n_above + np.array([-spread, 0, spread])
        low, value, high = self.maxima.take(ranks, mode="clip")
        return SimulatedValue(np.nextafter(value, np.inf), (high - low) / 2)


class Resampler(NullDistribution):
    """A null distribution by permutations or the wild bootstrap, drawn on demand.

    Ask it for p-values first: they decide how many draws there are, and `isf` then uses
    the same ones.

    Parameters
    ----------
    draws : Draws
    statistic : callable
        A `Statistic`.
    alpha : float
        The error rate from which the p-values must be clear.
    n_draws : int, default=None
        Take just so many.
    bound : callable, default=None
        Bounds the p-value of one statistic. If that is far below `alpha`, `sf` draws
        nothing.
    progress : callable, default=None
        Is given the number of draws in each round.
    """

    def __init__(
        self,
        draws: Draws,
        statistic: Statistic,
        alpha: float,
        *,
        n_draws: int | None = None,
        bound: Callable[[float], float] | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> None:
        self._draws = draws
        self._statistic = statistic
        self._alpha = alpha
        self._fixed_draws = n_draws
        self._bound = bound
        self._progress = progress
        self._maxima: list[Floats] = []
        self._bounded: float | None = None  # A statistic that the bound has settled.

    @property
    def n_draws(self) -> int:
        """The number of draws behind the last p-values."""
        return sum(map(len, self._maxima))

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the p-value of each statistic, as the largest of the family."""
        if self._bound is not None:
            bound = self._bound(statistics)
            if bound < _BOUND_SHARE * self._alpha:
                self._bounded = statistics
                return SimulatedValue(max(bound, self._draws.least_pvalue), 0.0)
        for _ in self._rounds(None, None):
            pvalues = self._drawn().sf(statistics)
            if _is_decided(pvalues.value, self.n_draws, self._alpha):
                break
        return pvalues

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value that agrees with the last p-values."""
        bound, statistic = self._bound, self._bounded
        if bound is None or statistic is None:
            return self._drawn().isf(alpha)
        critical = optimize.brentq(lambda value: bound(value) - alpha, 0.0, statistic)
        return SimulatedValue(critical, 0.0)

    def step_down(
        self, statistics: Floats, reported: Reported | None = None
    ) -> SimulatedValue:
        """Return step-down p-values (Westfall and Young, 1993).

        The draws go on until the `reported` ones are clear: by default, these.
        """
        order = np.argsort(statistics, kind="stable")
        limits = statistics[order, np.newaxis] * (1 - _TIE)
        counts = np.zeros(len(order))

        def tally(members: slice, block: Floats, largest: Floats) -> None:
            if limits[members][-1] <= largest.min():  # Weaker members reached them all.
                counts[members] += block.shape[1]
                return
            running = np.maximum(np.maximum.accumulate(block), largest)
            counts[members] += np.count_nonzero(running >= limits[members], axis=1)

        for _ in self._rounds(order, tally):
            steps = _counted_pvalues(counts, self.n_draws, self._draws.least_pvalue)
            pvalues = finish_step_down(order, steps)
            if self._is_clear(pvalues.value, reported):
                break
        return pvalues

    def pooled(self, statistics: Floats, reported: Reported) -> SimulatedValue:
        """Return unadjusted p-values from the draws of all the members together.

        They reach far below one over the number of draws, and each estimates the share
        of members that would pass its statistic by chance (Storey and Tibshirani,
        2003). The draws go on until the `reported` p-values are clear.
        """
        order = np.argsort(statistics, kind="stable")
        limits = statistics[order] * (1 - _TIE)
        counts = np.zeros(len(order))

        def tally(members: slice, block: Floats, largest: Floats) -> None:
            n_below = np.sort(block, axis=None).searchsorted(limits)
            counts[order] += block.size - n_below

        for _ in self._rounds(order, tally):
            n_pooled = self.n_draws * len(order)
            pvalues = _counted_pvalues(counts, n_pooled, self._draws.least_pvalue)
            if self._is_clear(pvalues.value, reported):
                break
        return pvalues

    def _rounds(
        self, order: Ints | None, tally: Callable[[slice, Floats, Floats], None] | None
    ) -> Iterator[None]:
        """Draw from the start, and pause wherever the draws may stop.

        `tally` is given each block's rows, its statistics, and the largest statistic of
        each draw in the blocks before it.
        """
        self._maxima, self._bounded = [], None
        for number in count():
            size = self._draws.round_size
            if self._fixed_draws is not None:
                size = min(size, self._fixed_draws - self.n_draws)
            for batch in self._draws.batches(number, size):
                largest, start = np.full(len(batch), -np.inf), 0
                for block in self._statistic(batch, order):
                    if tally:
                        tally(slice(start, start + len(block)), block, largest)
                    start += len(block)
                    largest = np.maximum(largest, block.max(axis=0))
                self._maxima.append(largest)
            if self._progress:
                self._progress(size)
            if self._fixed_draws is None:
                yield
            elif self.n_draws == self._fixed_draws:
                yield
                return

    def _drawn(self) -> DrawnMaxima:
        """Return the distribution of the largest statistic in the draws so far."""
        maxima = np.sort(np.concatenate(self._maxima))
        return DrawnMaxima(maxima, self._draws.least_pvalue)

    def _is_clear(self, pvalues: Floats, reported: Reported | None) -> bool:
        """Tell whether the draws so far put each reported p-value clear of alpha."""
        n_draws: Any = self.n_draws
        if reported:
            pvalues, n_draws = reported(pvalues, n_draws)
        return _is_decided(pvalues, n_draws, self._alpha)


def _counted_pvalues(counts: Any, n_draws: int, least: float = 0.0) -> SimulatedValue:
    """Return p-values from the numbers of draws that reached the statistics."""
    pvalues = np.maximum((1 + counts) / (1 + n_draws), least)
    return SimulatedValue(pvalues, np.sqrt(pvalues * (1 - pvalues) / (1 + n_draws)))


def _is_decided(pvalues: Any, n_draws: Any, alpha: float) -> bool:
    """Tell whether every p-value is clear of `alpha`, or the draws must stop."""
    se_at_alpha = np.sqrt(alpha * (1 - alpha) / (1 + n_draws))
    is_clear = np.abs(pvalues - alpha) > _STOPPING_SES * se_at_alpha
    is_enough = 1 + n_draws > min(_ENOUGH_EXCEEDANCES / alpha, _MAX_DRAWS)
    return bool(np.all(is_clear | is_enough))
