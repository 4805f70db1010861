"""Seasonal patterns, by decomposition with recent cycles weighted most.

The shortest season of a whole number of steps gets an effect for each step. A longer or
a fractional one keeps only the harmonics that stand out from their own noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import convolve

from ..._estimator import stored_as
from ..._typing import Bools, Floats, Ints
from ...distributions import f_sf

_LEVEL = 0.05
_MEMORY = 0.8  # The weight of a cycle, beside the one after it.
_SHOCK = 10  # Times the median distance from a place's median: 6.7 sd, if normal.
_MIN_CYCLES = 4  # To tell a shock from a season.
_NEIGHBOURS = 5  # Harmonics that pool their noise.
_MAX_WAVES = 50  # Harmonics whose errors reach the intervals.
_ROUNDING = 1e-24  # A variance, in a series of range one.


@stored_as("seasonal pattern")
@dataclass(frozen=True, eq=False)
class SeasonalPattern:
    """An effect for each phase of one season, counted from time zero.

    Attributes
    ----------
    length : float
    effects : ndarray of shape (round(length),)
    gains : float or ndarray
        By which the whole pattern, or each harmonic, was shrunk.
    se : float or ndarray
        Of each effect, or of the two amplitudes of each harmonic.
    pvalue : float
        Of the test that there are no effects.
    misfit : float
        The spread about the trend and the pattern.
    """

    length: float
    effects: Floats
    gains: Any
    se: Any
    pvalue: float
    misfit: float

    @classmethod
    def estimate(
        cls,
        values: Floats,
        times: Ints,
        length: float,
        by_steps: bool,
        gains: Any = None,
        shorter: Sequence[float] = (),
        is_legacy: bool = False,
    ) -> "SeasonalPattern":
        """Detrend by a moving average, average each phase, and shrink the effects.

        The test leaves out the harmonics of any `shorter` seasons. `is_legacy` is
        as in `Specification`.
        """
        known = np.flatnonzero(~np.isnan(values))
        unit = np.ptp(values[known]) or 1.0
        scaled = (values - values[known[0]]) / unit
        method = _by_steps if by_steps else partial(_by_harmonics, shorter)
        filled = scaled
        pattern = cls(length, np.zeros(2), 0.0, 0.0, 1.0, np.inf)
        for _ in range(1 if len(known) == len(values) else 3):
            if len(known) < len(values):  # Gaps are bridged for the trend alone.
                season = pattern.at(times)
                rest = (scaled - season)[known]
                filled = np.interp(np.arange(len(times)), known, rest) + season
            detrended = scaled - _trend(filled, length, not by_steps)
            pattern = method(detrended, times, length, gains, is_legacy)
        effects, se = unit * pattern.effects, unit * pattern.se
        return replace(pattern, effects=effects, se=se, misfit=unit * pattern.misfit)

    @property
    def by_steps(self) -> bool:
        """Whether each step has an effect of its own."""
        return np.ndim(self.gains) == 0

    def at(self, times: Ints) -> Floats:
        """Return the effects at some times."""
        size = len(self.effects)
        if size == self.length:
            return self.effects[times % size]
        places = times * (size / self.length)
        return np.interp(places, np.arange(size), self.effects, period=size)

    def root(self, times: Ints) -> Floats:
        """Return a root of the covariance of the effects at some times."""
        if self.by_steps:
            size = len(self.effects)
            return self.se * (np.equal.outer(times % size, np.arange(size)) - 1 / size)
        waves = np.flatnonzero(self.se)
        angles = np.outer(times * (2 * np.pi / self.length), waves)
        return np.hstack([np.cos(angles), np.sin(angles)]) * np.tile(self.se[waves], 2)


@stored_as("seasons")
@dataclass(frozen=True, eq=False)
class Seasons:
    """Patterns that add up, in the series or if `multiplicative` in its logarithm."""

    patterns: tuple[SeasonalPattern, ...] = ()
    multiplicative: bool = False

    @classmethod
    def estimate(
        cls,
        values: Floats,
        times: Ints,
        lengths: Sequence[float],
        multiplicative: bool,
        is_legacy: bool = False,
    ) -> "Seasons":
        """Take out each season in turn, shortest first."""
        if multiplicative:
            values = np.log(np.where(values > 0, values, np.nan))
        patterns: list[SeasonalPattern] = []
        for length in lengths:
            by_steps = length == lengths[0] and length == int(length)
            shorter = [pattern.length for pattern in patterns]
            form = length, by_steps, None, shorter, is_legacy
            patterns.append(SeasonalPattern.estimate(values, times, *form))
            values = values - patterns[-1].at(times)
        return cls(tuple(patterns), multiplicative)

    def like(self, values: Floats, times: Ints, is_legacy: bool) -> "Seasons":
        """Estimate another series' patterns with the same lengths and shrinkage.

        That keeps the relation between the two series.
        """
        patterns: list[SeasonalPattern] = []
        for own in self.patterns:
            form = own.length, own.by_steps, own.gains, (), is_legacy
            patterns.append(SeasonalPattern.estimate(values, times, *form))
            values = values - patterns[-1].at(times)
        return Seasons(tuple(patterns))

    @property
    def lengths(self) -> tuple[float, ...]:
        """The length of each season."""
        return tuple(pattern.length for pattern in self.patterns)

    @property
    def df(self) -> float:
        """The number of effects estimated."""
        return sum(
            len(p.effects) - 1 if p.by_steps else 2 * p.gains.sum()
            for p in self.patterns
        )

    def parts(self, times: Ints) -> tuple[Floats, Floats]:
        """Return the factor and the term that the patterns give some times."""
        zeros = np.zeros(len(times))
        effects = sum((pattern.at(times) for pattern in self.patterns), zeros)
        return (np.exp(effects), zeros) if self.multiplicative else (zeros + 1, effects)

    def remove(self, values: Floats, times: Ints) -> Floats:
        """Return the seasonally adjusted series."""
        if not self.patterns:
            return values
        factors, terms = self.parts(times)
        return values / factors - terms


def is_long_enough(times: Ints, length: float) -> bool:
    """Tell whether values at some times can show a season.

    That takes over two cycles, and over two values for each part of it that has any.
    """
    if length <= 1 or len(times) > 2 * length:
        return length > 1
    n_places = len(np.unique((times % length).astype(np.intp)))
    return bool(len(times) > 2 * n_places > 2 and np.ptp(times) >= 2 * length)


def never_seen(seen: Ints, times: Ints, lengths: Sequence[float]) -> Bools:
    """Tell which `times` fall in a part of a season that two cycles left without data.

    In a long season, a value within a hundredth of it counts.
    """
    found = np.zeros(len(times), dtype=bool)
    for length in lengths:
        if length > 1 and len(seen) <= np.ptp(seen) >= 2 * length:
            places = np.unique(seen % length)
            places = np.r_[places[-1] - length, places, places[0] + length]
            after = places.searchsorted(phases := times % length)
            gaps = np.minimum(places[after] - phases, phases - places[after - 1])
            found |= gaps > max(length / 100, 0.51)
    return found


def choose_seasons(
    values: Floats,
    times: Ints,
    lengths: Sequence[float],
    kind: str,
    may_multiply: bool = True,
) -> Seasons:
    """Return the seasons that are significant, of the kind that fits better.

    If a `kind` is given, the first season is kept whatever its test says.
    """
    known, seen = values[~np.isnan(values)], times[~np.isnan(values)]
    lengths = [length for length in lengths if is_long_enough(seen, length)]
    if kind == "none" or not lengths:
        return Seasons()
    kinds = [kind == "multiplicative"]
    if kind == "auto" and may_multiply and known.min() > 0:
        kinds = [True, False]

    def misfit(seasons: Seasons) -> float:
        if not seasons.multiplicative:
            return seasons.patterns[-1].misfit
        return np.exp(np.log(known[known > 0]).mean()) * seasons.patterns[-1].misfit

    tried = [Seasons.estimate(values, times, lengths, each) for each in kinds]
    best = min(tried, key=misfit)
    kept = [
        p.length
        for i, p in enumerate(best.patterns)
        if p.pvalue <= _LEVEL or (kind != "auto" and not i)
    ]
    if len(kept) == len(lengths):
        return best
    if not kept:
        return Seasons()
    return Seasons.estimate(values, times, kept, best.multiplicative)


def _trend(values: Floats, length: float, to_the_ends: bool) -> Floats:
    """Return a moving average over one season: NaN at the ends, or a straight line."""
    half = int(np.ceil((length - 1) / 2))
    window = np.ones(2 * half + 1)
    window[[0, -1]] = (length + 1 - 2 * half) / 2
    trend = np.full(len(values), np.nan)
    trend[half:-half] = inner = convolve(values, window / length, "valid")
    if to_the_ends:
        reach, steps = min(len(inner) - 1, 2 * half), np.arange(1, half + 1)
        trend[-half:] = inner[-1] + steps * (inner[-1] - inner[-1 - reach]) / reach
        trend[:half] = (inner[0] + steps * (inner[0] - inner[reach]) / reach)[::-1]
    return trend


def _by_steps(
    rest: Floats, times: Ints, length: float, gain: Any, is_legacy: bool
) -> SeasonalPattern:
    """Estimate an effect for each step of a season, from detrended values."""
    size, used = int(length), np.flatnonzero(~np.isnan(rest))
    rest, phases = rest[used], times[used] % size
    counts = np.bincount(phases, minlength=size)
    seen = counts > 0
    n_seen = int(seen.sum())
    df = len(rest) - n_seen
    if n_seen < 2 or df < 1:
        return SeasonalPattern(length, np.zeros(size), 0.0, 0.0, 1.0, np.inf)
    if gain is None and not is_legacy:
        rest = _without_shocks(rest, phases, counts)

    # The test is a one-way analysis of variance, in which all the cycles count alike.
    means = np.bincount(phases, rest, size) / np.maximum(counts, 1)
    variance = np.sum((rest - means[phases]) ** 2) / df + _ROUNDING
    between = counts @ (means - rest.mean()) ** 2 / (n_seen - 1)
    pvalue = float(f_sf(between / variance, n_seen - 1, df))

    # The effects are means in which recent cycles count most.
    ages = (used[-1] - used) / size
    weights = np.maximum(_MEMORY**ages, 1e-100)
    totals = np.bincount(phases, weights, size)[seen]
    effects = np.zeros(size)
    effects[seen] = np.bincount(phases, weights * rest, size)[seen] / totals
    effects[seen] -= effects[seen].mean()

    # James and Stein's shrinkage keeps the share of their variance that isn't noise.
    squared_weights = np.bincount(phases, weights**2, size)[seen]
    noise = variance * np.mean(squared_weights / totals**2)
    if gain is None:
        gain = 1 - noise / max(effects.var(), noise)
    se, misfit = np.sqrt(noise), np.sqrt(variance)
    return SeasonalPattern(length, gain * effects, gain, se, pvalue, misfit)


def _without_shocks(rest: Floats, phases: Ints, counts: Ints) -> Floats:
    """Replace each outlying value by the median of its phase of the season."""
    if counts[counts > 0].min() < _MIN_CYCLES:
        return rest
    ordered, starts = rest[np.lexsort([rest, phases])], np.cumsum(counts) - counts
    middle = (starts + (counts - 1) // 2)[phases], (starts + counts // 2)[phases]
    medians = (ordered[middle[0]] + ordered[middle[1]]) / 2
    sizes = np.abs(rest - medians)
    limit = _SHOCK * np.partition(sizes, k := len(sizes) // 2)[k]
    return np.where((sizes > limit) & (limit > 1e-9), medians, rest)


def _by_harmonics(
    shorter: Sequence[float],
    rest: Floats,
    times: Ints,
    length: float,
    gains: Any,
    is_legacy: bool,
) -> SeasonalPattern:
    """Estimate a pattern by harmonics, each shrunk by its noise between cycles."""
    cycles = _as_cycles(rest, times, length)
    n_cycles, size = cycles.shape
    known = ~np.isnan(cycles)
    cycles, counts = np.where(known, cycles, 0.0), np.maximum(known.sum(axis=0), 1)

    # The plain means of the cycles give the test, and the recent ones the effects.
    ages = np.arange(n_cycles)[::-1, np.newaxis]
    weights = known * np.maximum(_MEMORY**ages, 1e-100)
    weights /= np.maximum(weights.sum(axis=0), 1e-300)
    means, recent = cycles.sum(axis=0) / counts, (weights * cycles).sum(axis=0)
    seen = np.flatnonzero(known.any(axis=0))
    if not is_legacy and 0 < len(seen) < size:
        # A jump to zero where nothing was seen would leak into every harmonic.
        means = np.interp(np.arange(size), seen, means[seen], period=size)
        recent = np.interp(np.arange(size), seen, recent[seen], period=size)

    deviations = (cycles - means) * known
    df = max(known.sum() / size - 1, 0.5)
    noise, n_pooled = _noise_powers(deviations, df)
    mean_powers = np.abs(np.fft.rfft(means)[1:]) ** 2
    ratios = mean_powers / (noise * np.mean(1 / counts))
    is_own = _own_harmonics(len(ratios), length, shorter)
    pvalue = _harmonics_pvalue(ratios, is_own, df, n_pooled)

    # Each harmonic keeps the share of its power that isn't noise (Wiener).
    spectrum = np.fft.rfft(recent)
    errors = noise * np.square(weights).sum() / size
    if gains is None:
        powers = np.abs(spectrum[1:]) ** 2
        gains = np.append(0.0, 1 - errors / np.maximum(powers, errors))
    effects = np.fft.irfft(gains * spectrum, size)
    se = np.append(0.0, np.sqrt(2 * errors * gains[1:]) / size)
    se[np.argsort(-se)[_MAX_WAVES:]] = 0.0
    misfit = np.sqrt(np.square(deviations).sum() / (df * size))
    return SeasonalPattern(length, effects, gains, se, pvalue, misfit)


def _as_cycles(values: Floats, times: Ints, length: float) -> Floats:
    """Return a row for each whole cycle, counted back from the end, by phase.

    A fractional season is read at the nearest times.
    """
    size = round(length)
    by_time = np.full(int(times.max() - times.min()) + 1, np.nan)
    by_time[times - times.min()] = values
    n_cycles = max(int(len(by_time) / length), 2)
    last_place = int(int(times[-1]) * size / length)
    places = last_place - np.arange(n_cycles * size)[::-1]
    positions = np.rint(places * (length / size)).astype(np.intp) - times.min()
    cycles = by_time.take(positions, mode="clip").reshape(n_cycles, size)
    return np.roll(cycles, places[0] % size, axis=1)


def _noise_powers(deviations: Floats, df: float) -> tuple[Floats, Floats]:
    """Return each harmonic's power between cycles, and how many were pooled for it."""
    powers = np.square(np.abs(np.fft.rfft(deviations)[:, 1:])).sum(axis=0) / df
    window = np.ones(min(_NEIGHBOURS, len(powers)))
    n_pooled = np.convolve(np.ones(len(powers)), window, "same")
    if_white = np.convolve(powers, window, "same") / n_pooled
    # The power of a wandering series falls with the square of the frequency, so a plain
    # mean of neighbours would understate that of the first harmonics.
    waves = np.arange(1, len(powers) + 1)
    if_wandering = np.convolve(powers * waves**2, window, "same") / n_pooled / waves**2
    return np.maximum(if_white, if_wandering) + _ROUNDING, n_pooled


def _own_harmonics(count: int, length: float, shorter: Sequence[float]) -> Bools:
    """Mark the harmonics of a season that aren't close to one of a shorter season."""
    waves, is_own = np.arange(1, count + 1), np.ones(count, dtype=bool)
    for other in shorter:
        spacing = length / other
        nearest = spacing * np.rint(waves / spacing).clip(1)
        is_own &= np.abs(waves - nearest) >= min(0.99, spacing / 3)
    return is_own


def _harmonics_pvalue(
    ratios: Floats, is_own: Bools, df: float, n_pooled: Floats
) -> float:
    """Test the harmonics' largest F ratio and their mean, each at half the level.

    A harmonic has two degrees of freedom, and so has its noise in each cycle.
    """
    if not is_own.any():
        return 1.0
    count, window = int(is_own.sum()), min(_NEIGHBOURS, len(ratios))
    each = f_sf(ratios[is_own], 2, 2 * df * n_pooled[is_own])
    by_largest = each.min() * count  # Bonferroni's.
    by_mean = f_sf(ratios[is_own].mean(), 2 * count, 2 * df * count / window)
    return float(min(2 * by_largest, 2 * by_mean, 1.0))
