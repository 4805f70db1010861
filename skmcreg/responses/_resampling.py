"""Adjusted p-values of many tests, by permutations, random signs or both.

Permutations need exchangeable rows, and fail when a small group is the noisier. Random
signs need symmetric errors, and fail when a small group happens to hold no large value.
So a robust finding must pass both. Clusters, and means, have only the signs.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._inputs import draw_seed, warn
from .._progress import progress_bar
from .._typing import Bools, Floats, Ints
from ..distributions import (
    ROUND,
    Draws,
    Permutations,
    RandomSigns,
    Resampler,
    SimulatedValue,
    false_discovery,
)
from ._data import BLOCK_SIZE, blocks_of
from ._fits import Fits, Hypotheses
from ._permutations import PermutedTests
from ._wild_bootstrap import RobustTests, TermDesigns

MAX_DRAWS = 10**7
PERMUTATIONS = "permutations"
SIGNS = "random signs"

# In a batch of draws. Each batch finds the residuals again, so fewer is slower on long
# data. More was no faster, since it no longer fits the cache.
_BATCH_NUMBERS = 2**21
_MIN_BLOCK = 16  # Responses.

_OfTerm = Callable[[int, Ints], Floats]
"""Gives a term's drawn statistics, with a row for each of some responses."""


class Outcome(NamedTuple):
    """The adjusted p-values, and the draws that gave them.

    Attributes
    ----------
    pvalues : ndarray of shape (2, n_findings)
        Adjusted p-values, and their simulation errors.
    n_draws : dict
        For each kind of draw that a finding had to pass.
    maxima : dict
        For each kind, the largest statistic of the slopes in each draw, in order.
    robust_slopes : RobustTests or None
    statistics : ndarray of shape (n_terms, n_responses)
        The smallest of each test's, over the kinds of draw.
    """

    pvalues: Floats
    n_draws: dict[str, int]
    maxima: dict[str, Floats]
    robust_slopes: RobustTests | None
    statistics: Floats


class _Kind(NamedTuple):
    """A kind of draw, with the statistics of the tests and of the slopes under it.

    `prepare` takes a batch of draws to an `_OfTerm` for each of `statistics`.
    """

    draws: Draws
    statistics: list[Floats]
    prepare: Callable[[Any], list[_OfTerm]]


def resample(
    options: Any,
    fits: Fits,
    tests: Hypotheses,
    findings: Ints,
    kinds: tuple[str, ...],
    slopes: Hypotheses | None = None,
) -> Outcome:
    """Adjust some tests as an estimator's options say.

    `findings` numbers the finding that each test stands for, term by term. The `slopes`
    get the same draws, of which only the largest statistic is kept, for limits.
    """
    families = [tests] if slopes is None else [tests, slopes]
    seed = draw_seed(options.random_state)
    batch_size = _batch_size(fits, tests)
    by_kind, robust_slopes = {}, None
    if PERMUTATIONS in kinds:
        by_kind[PERMUTATIONS] = _permutations(fits, families, seed, batch_size)
    if SIGNS in kinds:
        designs = TermDesigns(fits)
        robust = [RobustTests(fits, family, designs) for family in families]
        by_kind[SIGNS] = _signs(fits, robust, seed, batch_size)
        robust_slopes = None if slopes is None else robust[-1]

    pvalues = np.full((2, findings.max(initial=-1) + 1), np.nan)
    statistics = np.min([kind.statistics[0] for kind in by_kind.values()], axis=0)
    is_tested = ~np.isnan(statistics)
    if not is_tested.any():
        _warn_of_few_draws(options, fits, kinds, np.inf)
        return Outcome(pvalues, dict.fromkeys(kinds, 0), {}, robust_slopes, statistics)
    present, codes = np.unique(findings[is_tested.ravel()], return_inverse=True)
    reported = partial(_of_findings, codes, options.method)

    levels, n_draws, maxima = [], {}, {}
    for name, kind in by_kind.items():
        slope_maxima: list[Floats] = []
        drawn = partial(_drawn_statistics, fits, kind, is_tested, slope_maxima)
        fixed = None if options.n_draws == "auto" else int(options.n_draws)
        with progress_bar(options.progress, name.capitalize(), fixed) as report:
            null = Resampler(
                kind.draws, drawn, options.alpha, n_draws=fixed, progress=report
            )
            adjust = null.pooled if options.method == "fdr" else null.step_down
            levels.append(adjust(kind.statistics[0][is_tested], reported))
        n_draws[name] = null.n_draws
        if slope_maxima:
            maxima[name] = np.sort(np.concatenate(slope_maxima))

    pvalues[:, present] = _combined(levels, list(n_draws.values()), reported)
    _warn_of_few_draws(options, fits, kinds, min(n_draws.values()))
    return Outcome(pvalues, n_draws, maxima, robust_slopes, statistics)


def _batch_size(fits: Fits, tests: Hypotheses) -> int:
    """Return as many draws as memory allows: each batch finds the residuals again."""
    n_rows = len(fits.data.basis)
    size = max([1, *map(len, tests.spans)])
    return int(max(_BATCH_NUMBERS // (n_rows * size), 1))


def _permutations(
    fits: Fits, families: list[Hypotheses], seed: int, batch_size: int
) -> _Kind:
    """Return the permutations of the rows, with the families' classical tests."""

    def prepare(orders: Any) -> list[_OfTerm]:
        permuted = PermutedTests(fits.data, orders)
        return [partial(permuted.statistics, family) for family in families]

    n_rows = len(fits.data.basis)
    draws = Permutations(n_rows, partial(_round_seed, seed), batch_size)
    return _Kind(draws, [family.statistics for family in families], prepare)


def _signs(
    fits: Fits, families: list[RobustTests], seed: int, batch_size: int
) -> _Kind:
    """Return the wild bootstrap's random signs, with the families' robust tests."""

    def prepare(signs: Floats) -> list[_OfTerm]:
        return [partial(family.drawn, signs) for family in families]

    n_units, round_seed = fits.data.n_units, partial(_round_seed, seed)
    draws = RandomSigns(n_units, 0, n_units, round_seed, batch_size=batch_size)
    return _Kind(draws, [family.statistics for family in families], prepare)


def _round_seed(seed: int, number: int) -> list[int]:
    """Return the seed of one numbered round of draws."""
    return [number * ROUND, seed]


def _drawn_statistics(
    fits: Fits,
    kind: _Kind,
    is_tested: Bools,
    slope_maxima: list[Floats],
    batch: Any,
    order: Ints,
) -> Iterator[Floats]:
    """Yield the tests' statistics in a batch, and add the slopes' to `slope_maxima`."""
    of_tests, *of_slopes = kind.prepare(batch)
    # A block of a few responses would make the products of long data slow.
    width = min(max(len(batch), len(fits.data.basis)), BLOCK_SIZE // _MIN_BLOCK)
    terms, responses = np.nonzero(is_tested)
    yield from _in_blocks(of_tests, terms[order], responses[order], width)
    if of_slopes and (has_limits := ~np.isnan(kind.statistics[1])).any():
        terms, responses = np.nonzero(has_limits)
        blocks = _in_blocks(of_slopes[0], terms, responses, width)
        slope_maxima.append(np.max([block.max(axis=0) for block in blocks], axis=0))


def _in_blocks(
    of_term: _OfTerm, terms: Ints, responses: Ints, width: int
) -> Iterator[Floats]:
    """Yield the drawn statistics of some (term, response) pairs, in blocks of pairs.

    `of_term` computes them, and needs `width` numbers of memory for each pair.
    """
    for block in blocks_of(len(terms), width):
        own_terms, own_responses = terms[block], responses[block]
        present = np.unique(own_terms)
        parts = [of_term(term, own_responses[own_terms == term]) for term in present]
        if len(parts) == 1:
            yield parts[0]
        else:  # The parts are by term. Put their rows back in the order given.
            by_term = np.argsort(own_terms, kind="stable")
            yield np.vstack(parts)[np.argsort(by_term)]


def _of_findings(
    codes: Ints, method: str, pvalues: Floats, n_draws: Any
) -> tuple[Floats, Any]:
    """Return the p-value of each finding, and the number of draws behind it.

    A finding, such as a category in screening, is made by any one of its tests.
    """
    sizes = np.bincount(codes)
    least = np.ones(len(sizes))
    np.minimum.at(least, codes, pvalues)
    if method != "fdr":
        return least, n_draws
    adjusted = false_discovery(np.minimum(least * sizes, 1.0))  # Bonferroni, within.
    # Each discovery adds to the draws behind its threshold.
    return adjusted, n_draws * np.sort(adjusted).searchsorted(adjusted, "right")


def _combined(
    levels: list[SimulatedValue], n_draws: list[int], reported: Any
) -> SimulatedValue:
    """Return the findings' p-values, for tests that must pass every kind of draw."""
    largest = np.max([level.value for level in levels], axis=0)
    pvalues, _ = reported(largest, 1)
    # Each has the simulation error of the kind that is the stricter for it.
    alone, counts = zip(
        *(reported(level.value, n) for level, n in zip(levels, n_draws, strict=True)),
        strict=True,
    )
    counts = np.broadcast_arrays(*counts, pvalues)[:-1]
    deciding = np.choose(np.argmax(alone, axis=0), counts)
    return SimulatedValue(pvalues, np.sqrt(pvalues * (1 - pvalues) / (1 + deciding)))


def _warn_of_few_draws(
    options: Any, fits: Fits, kinds: tuple[str, ...], n_draws: float
) -> None:
    """Warn if no p-value could reach `alpha`."""
    n_units = fits.data.n_units
    is_clustered = fits.data.clusters is not None
    if PERMUTATIONS not in kinds and 2.0 ** (1 - n_units) > options.alpha:
        units = "cluster" if is_clustered else "row"
        warn(
            f"With only {n_units} {units}(s), nothing can be significant. Add {units}s."
        )
    elif options.method != "fdr" and (n_draws + 1) * options.alpha < 1:
        warn(f"With {n_draws} draws, no p-value can reach alpha. Raise n_draws.")
