"""A seasonal pattern, by classical decomposition with recent cycles weighted most."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import convolve

from .._typing import Floats
from ..distributions import f_sf

_LEVEL = 0.05
_MEMORY = 0.8  # The weight of a cycle, beside the one after it.


@dataclass(frozen=True, eq=False)
class SeasonalPattern:
    """An effect for each place in the season, counted from the first observation.

    Attributes
    ----------
    effects : ndarray of shape (season_length,)
        Added to the series or, if `multiplicative`, to its logarithm.
    se : float
        Of each effect.
    pvalue : float
        Of the F test that there are none.
    misfit : float
        The spread about the trend and the pattern, in the units of the series.
    """

    effects: Floats
    multiplicative: bool
    se: float
    pvalue: float
    misfit: float

    @classmethod
    def estimate(
        cls, values: Floats, length: int, multiplicative: bool
    ) -> "SeasonalPattern":
        """Average what a moving average over one season leaves, and shrink that."""
        series = np.log(values) if multiplicative else values
        unit = np.ptp(series) or 1.0
        scaled = (series - series[0]) / unit
        window = np.ones(length) if length % 2 else np.r_[0.5, np.ones(length - 1), 0.5]
        times = np.arange(len(window) // 2, len(values) - len(window) // 2)
        rest = scaled[times] - convolve(scaled, window / length, "valid")
        phases = times % length

        counts = np.bincount(phases)
        means, df = np.bincount(phases, rest) / counts, len(rest) - length
        variance = np.sum((rest - means[phases]) ** 2) / df + 1e-24  # Over rounding.
        ratio = counts @ (means - rest.mean()) ** 2 / (length - 1) / variance

        weights = _MEMORY ** ((times[-1] - times) / length)
        totals = np.bincount(phases, weights)
        effects = np.bincount(phases, weights * rest) / totals
        effects -= effects.mean()
        error = variance * np.mean(np.bincount(phases, weights**2) / totals**2)
        effects *= unit * (1 - error / max(effects.var(), error))
        misfit = (
            unit * np.sqrt(variance) * (np.exp(series.mean()) if multiplicative else 1)
        )
        pvalue = float(f_sf(ratio, length - 1, df))
        return cls(effects, multiplicative, unit * np.sqrt(error), pvalue, misfit)

    def parts(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Return the factor and the term that the pattern gives some times."""
        effects = self.effects[np.arange(start, stop) % len(self.effects)]
        if self.multiplicative:
            return np.exp(effects), np.zeros(len(effects))
        return np.ones(len(effects)), effects


NO_PATTERN = SeasonalPattern(np.zeros(1), False, 0.0, 1.0, np.inf)


def is_long_enough(n_values: int, length: int) -> bool:
    """Tell whether a series can show a pattern: it needs over two whole seasons."""
    return length > 1 and n_values > 2 * length


def choose_treatment(values: Floats, length: int) -> str:
    """Return the kind of pattern that fits better, if it is significant."""
    if not is_long_enough(len(values), length):
        return "none"
    kinds = [True, False] if values.min() > 0 else [False]
    patterns = [SeasonalPattern.estimate(values, length, kind) for kind in kinds]
    best = min(patterns, key=lambda pattern: pattern.misfit)
    if best.pvalue > _LEVEL:
        return "none"
    return "multiplicative" if best.multiplicative else "additive"


def adjust(
    values: Floats, length: int, treatment: str
) -> tuple[Floats, SeasonalPattern]:
    """Return a series without its seasonal pattern, and the pattern."""
    if treatment == "none":
        return values, NO_PATTERN
    pattern = SeasonalPattern.estimate(values, length, treatment == "multiplicative")
    factors, terms = pattern.parts(0, len(values))
    return values / factors - terms, pattern
