"""Null distributions that are known only from draws: random signs, or permutations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Floats
from ._null import SimulatedValue

_MIN_EXCEEDANCES = 800  # Expected at alpha, when a p-value is too near it to decide.
_MAX_DRAWS = 2**18
_CLEAR = 3.0  # Standard errors from alpha at which a decision is clear.


@dataclass(frozen=True, eq=False)
class Resampled:
    """The largest statistic of each draw. The data themselves count as one more.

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
        return counted_pvalues(counts, n_draws, self.least)

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the least statistic whose p-value is at most `alpha`."""
        n = len(self.maxima) + 1
        if (allowed := int(alpha * n)) < 1 or self.least > alpha:
            return SimulatedValue(np.inf, 0.0)
        spread = round(np.sqrt(n * alpha * (1 - alpha)))
        places = n - 1 - allowed + np.array([-spread, 0, spread])
        low, value, high = self.maxima.take(places, mode="clip")
        return SimulatedValue(np.nextafter(value, np.inf), (high - low) / 2)


def counted_pvalues(counts: Any, n_draws: int, least: float = 0.0) -> SimulatedValue:
    """Return p-values from the numbers of draws that reached the statistics."""
    pvalues = np.maximum((1 + counts) / (1 + n_draws), least)
    return SimulatedValue(pvalues, np.sqrt(pvalues * (1 - pvalues) / (1 + n_draws)))


def is_decided(pvalues: Any, n_draws: int, alpha: float) -> bool:
    """Tell whether every p-value is clear of `alpha`, or the draws must stop."""
    margin = _CLEAR * np.sqrt(alpha * (1 - alpha) / (1 + n_draws))
    is_enough = 1 + n_draws > min(_MIN_EXCEEDANCES / alpha, _MAX_DRAWS)
    return bool(is_enough or np.all(np.abs(pvalues - alpha) > margin))


def random_signs(rng: np.random.Generator, n_draws: int, n_units: int) -> Any:
    """Return a row of signs for each draw, as small integers."""
    return 2 * rng.integers(2, size=(n_draws, n_units), dtype=np.int8) - 1
