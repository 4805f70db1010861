"""Null distributions that are known only from draws: random signs, or permutations."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Floats
from ._null import SimulatedValue

_MIN_EXCEEDANCES = 800  # Expected at alpha, when a p-value is too near it to decide.
_MAX_DRAWS = 2**18
_TIE = 1e-9  # A draw this close to a statistic, relatively, has reached it.
_CLEAR = 3.0  # Standard errors from alpha at which a decision is clear.


@dataclass(frozen=True, eq=False)
class Resampled:
    """The distribution of the largest statistic, from its value in each draw.

    The data themselves count as one more draw.

    Attributes
    ----------
    maxima : ndarray of shape (n_draws,)
        In increasing order.
    least : float
        The chance that a draw repeats the data, below which no p-value can be.
    """

    maxima: Floats
    least: float = 0.0

    @classmethod
    def until_clear(
        cls, rounds: Iterator[Floats], statistic: float, alpha: float, least: float
    ) -> "Resampled":
        """Take `rounds` of maxima until it is clear whether `statistic` is rejected."""
        null = cls(np.empty(0), least)
        for maxima in rounds:
            null = cls(np.sort(np.append(null.maxima, maxima)), least)
            if is_decided(null.sf(statistic).value, len(null.maxima), alpha):
                break
        return null

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the share of the draws that reach each statistic."""
        n_draws = len(self.maxima)
        counts = n_draws - self.maxima.searchsorted(statistics)
        return _counted_pvalues(counts, n_draws, self.least)

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the least statistic whose p-value is at most `alpha`."""
        n = len(self.maxima) + 1
        if (allowed := int(alpha * n)) < 1 or self.least > alpha:
            return SimulatedValue(np.inf, 0.0)
        spread = round(np.sqrt(n * alpha * (1 - alpha)))
        places = n - 1 - allowed + np.array([-spread, 0, spread])
        low, value, high = self.maxima.take(places, mode="clip")
        return SimulatedValue(np.nextafter(value, np.inf), (high - low) / 2)


class ResampledFamily:
    """Counts how often draws reach the statistics of a family, without keeping them.

    Attributes
    ----------
    order : ndarray of shape (n_members,)
        The members from the weakest up, which is how their draws must be given.
    """

    def __init__(self, statistics: Floats) -> None:
        self.order, self.n_draws = np.argsort(statistics, kind="stable"), 0
        self._limits = statistics[self.order] * (1 - _TIE)
        self._step_counts, self._pooled_counts = np.zeros((2, len(statistics)))
        self._maxima: list[Floats] = []

    def add(self, blocks: Iterable[Floats], pools: bool) -> None:
        """Add draws, in blocks with a row for each member and a column for each draw.

        `pools` says whether to count for `pooled`, or else for `step_down`.
        """
        largest, start = np.full(1, -np.inf), 0
        for block in blocks:
            members = slice(start, start := start + len(block))
            limits = self._limits[members, np.newaxis]
            if pools:
                below = np.sort(block, axis=None).searchsorted(self._limits)
                self._pooled_counts += block.size - below
            elif limits[-1] <= largest.min():  # Weaker members reached these already.
                self._step_counts[members] += block.shape[1]
            else:
                running = np.maximum(np.maximum.accumulate(block), largest)
                reached = running >= limits
                self._step_counts[members] += np.count_nonzero(reached, axis=1)
            largest = np.maximum(largest, block.max(axis=0))
        self._maxima.append(largest)
        self.n_draws += len(largest)

    @property
    def null(self) -> Resampled:
        """The distribution of the largest statistic."""
        return Resampled(np.sort(np.concatenate(self._maxima)))

    def step_down(self) -> Floats:
        """Return step-down p-values (Westfall and Young, 1993)."""
        pvalues = _counted_pvalues(self._step_counts, self.n_draws).value
        return np.maximum.accumulate(pvalues[::-1])[::-1][np.argsort(self.order)]

    def pooled(self) -> Floats:
        """Return unadjusted p-values from the draws of all the members together.

        They reach far below one over the number of draws, and each estimates the share
        of members that would pass its statistic by chance (Storey and Tibshirani,
        2003).
        """
        found = _counted_pvalues(self._pooled_counts, self.n_draws * len(self.order))
        return found.value[np.argsort(self.order)]


def _counted_pvalues(counts: Any, n_draws: int, least: float = 0.0) -> SimulatedValue:
    """Return p-values from the numbers of draws that reached the statistics."""
    pvalues = np.maximum((1 + counts) / (1 + n_draws), least)
    return SimulatedValue(pvalues, np.sqrt(pvalues * (1 - pvalues) / (1 + n_draws)))


def is_decided(pvalues: Any, n_draws: Any, alpha: float) -> bool:
    """Tell whether every p-value is clear of `alpha`, or the draws must stop."""
    margin = _CLEAR * np.sqrt(alpha * (1 - alpha) / (1 + n_draws))
    is_enough = 1 + n_draws > min(_MIN_EXCEEDANCES / alpha, _MAX_DRAWS)
    return bool(np.all(is_enough | (np.abs(pvalues - alpha) > margin)))


def random_signs(rng: np.random.Generator, n_draws: int, n_units: int) -> Any:
    """Return a row of signs for each draw, as small integers."""
    return 2 * rng.integers(2, size=(n_draws, n_units), dtype=np.int8) - 1


def random_orders(rng: np.random.Generator, n_draws: int, n_units: int) -> Any:
    """Return a permutation for each draw.

    Sorting random keys that end in their positions is twice as fast as a shuffle.
    """
    keys = rng.bit_generator.random_raw((n_draws, n_units)).view(np.int64)
    keys <<= (bits := int(n_units).bit_length())
    keys |= np.arange(n_units)
    keys.sort(axis=1)
    keys &= (1 << bits) - 1
    return keys
