"""Test each model against all the others, by the largest t ratio of its differences.

This is Lei's (2020) test, by the wild bootstrap with Rademacher signs. Each sum of
differences in loss is divided by the root of their sum of squares, which no choice of
signs changes. So the test is exact if the differences are symmetric, however few or
heavy-tailed they are.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from .._typing import Floats, Ints
from ..distributions import (
    RandomSigns,
    Remembered,
    Resampler,
    SignedSums,
    SimulatedValue,
    split_by_size,
)

# Two rows of different folds each train the fit that the other tests. For an unstable
# learner that can nearly double a variance. This keeps the error rate near its level.
CROSSED_FOLDS = 1.5
NEIGHBOURING_BLOCKS = 1.2  # Allows for a correlation of 0.1 between them.
N_ORDERED_BLOCKS = 10  # Fewer would leave too few patterns of signs to test with.
_ROUND = 2**11  # Draws. All the models share them, so a long round costs little.
_ROUNDING = 1e-12  # Of a loss.
_TIE = 1e-5  # Two models are the same if so close, beside their distance from the best.


def unit_codes(n_rows: int, clusters: Ints | None, ordered: bool) -> Ints:
    """Return a code for each set of rows that is taken as independent of the others.

    `clusters` are numbered in the order in which they first occur.
    """
    codes = np.arange(n_rows) if clusters is None else clusters
    n_units = codes.max() + 1
    return codes * min(N_ORDERED_BLOCKS, n_units) // n_units if ordered else codes


def best_model_pvalues(
    losses: Floats,
    weights: Floats,
    units: Ints,
    inflation: float,
    alpha: float,
    seed: int,
) -> SimulatedValue:
    """Return, for each column of finite losses, the p-value that its mean is least.

    The variance of a sum is taken as `inflation` times that of independent `units`.
    """
    # From the best model to the worst, so that the order given changes no draw.
    order = np.argsort(weights @ losses, kind="stable")
    excesses, rounding = _excess_losses(losses, weights, units, order)
    totals = excesses.sum(axis=0)
    large, small = split_by_size(excesses)
    scores = np.vstack([large, small])
    # The root of the sum of squares of the differences of two models.
    distances = cdist(scores.T, scores.T)

    signs = RandomSigns(
        len(large),
        len(small),
        len(excesses),
        lambda number: [number, seed],
        two_sided=False,
        round_size=_ROUND,
    )
    sums = Remembered(SignedSums(signs, scores))

    pvalues, se = np.ones(len(order)), np.zeros(len(order))
    for rank, model in enumerate(order):
        own = distances[rank]
        rivals = np.flatnonzero(own > _TIE * own[0] + rounding[rank])
        if not len(rivals):
            continue
        ratios = partial(_ratios, rank, rivals, own[rivals])
        observed = next(ratios(totals[np.newaxis], None)).max()
        statistic = observed / np.sqrt(inflation) - 1e-9  # A draw that ties counts.
        bound = partial(_hoeffding_bound, len(rivals))
        null = Resampler(sums, ratios, alpha, bound=bound)
        pvalues[model], se[model] = null.sf(statistic)
    return SimulatedValue(pvalues, se)


def _excess_losses(
    losses: Floats, weights: Floats, units: Ints, order: Ints
) -> tuple[Floats, Floats]:
    """Return each unit's losses less the best model's, and each model's rounding error.

    The models are put in `order`, whose first is the best.
    """
    adding = sparse.csr_array((weights, (units, np.arange(len(units)))))
    sums = (adding @ losses)[:, order]
    # The ratios don't depend on the scale, and on this one no square overflows.
    scale = np.abs(sums[:, 0]).max() or 1.0
    sums = (sums / scale).clip(-1e100, 1e100)
    rounding = _ROUNDING * np.linalg.norm(sums, axis=0)
    return sums - sums[:, :1], rounding


def _ratios(
    model: int, rivals: Ints, distances: Floats, sums: Floats, _order: None
) -> Iterator[Floats]:
    """Yield a model's t ratio against each rival, for each row of summed losses."""
    differences = sums[:, [model]] - sums[:, rivals]
    yield (differences / distances).T


def _hoeffding_bound(n_rivals: int, ratio: float) -> float:
    """Bound the chance that random signs make any of so many ratios this large."""
    return n_rivals * np.exp(-(max(ratio, 0) ** 2) / 2)
