"""Test each model against all the others, by the largest t ratio of its differences.

This is Lei's (2020) test, with random signs as the multipliers. Each sum of differences
is divided by the root of their sum of squares, which no choice of signs changes. So the
test is exact if the differences are symmetric, however few or heavy-tailed they are.
"""

from collections.abc import Iterator
from functools import cache
from itertools import count

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from .._factor import squared_lengths, unit_columns
from .._typing import Floats, Ints
from ..distributions import Resampled, SimulatedValue, random_signs

# Two rows of different folds each train the fit that the other tests. For an unstable
# learner that can nearly double a variance. This keeps the error rate near its level.
CROSSED_FOLDS = 1.5
NEIGHBOURING_BLOCKS = 1.2  # Allows for a correlation of 0.1 between them.
N_BLOCKS = 10  # Of ordered rows.
_MAX_SIGNED = 200  # Units. The others are small, and their sum is drawn as normal.
_ROUND = 2**11  # Draws.
_FAR_BELOW = 0.02  # Share of alpha under which a bound spares the simulation.
_ROUNDING = 1e-12
_TIE = 1e-5  # Two models are the same if so close, beside their distance from the best.


def unit_codes(n_rows: int, clusters: Ints | None, ordered: bool) -> Ints:
    """Return a code for each set of rows that is taken as independent of the others.

    `clusters` are numbered in the order in which they first occur.
    """
    codes = np.arange(n_rows) if clusters is None else clusters
    n_units = codes.max() + 1
    return codes * min(N_BLOCKS, n_units) // n_units if ordered else codes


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
    order = np.argsort(weights @ losses, kind="stable")  # The same in any given order.
    adding = sparse.csr_array((weights, (units, np.arange(len(units)))))
    sums = (adding @ losses)[:, order]
    sums = (sums / (np.abs(sums[:, 0]).max() or 1.0)).clip(-1e100, 1e100)
    rounding = _ROUNDING * np.linalg.norm(sums, axis=0)
    sums -= sums[:, :1].copy()
    totals, spreads = sums.sum(axis=0), squared_lengths(sums)
    signed, others = np.split(np.lexsort([sums[:, -1], -spreads]), [_MAX_SIGNED])
    rest = _root(sums[others]) if len(others) else np.empty((0, len(order)))
    scores = np.vstack([sums[signed], rest])
    distances = cdist(scores.T, scores.T)

    @cache
    def draws(number: int) -> Floats:
        rng = np.random.default_rng([number, seed])
        signs = random_signs(rng, _ROUND, len(signed))
        return signs @ sums[signed] + rng.standard_normal((_ROUND, len(rest))) @ rest

    def maxima(model: int, rivals: Ints) -> Iterator[Floats]:
        for found in map(draws, count()):
            differences = found[:, [model]] - found[:, rivals]
            yield (differences / distances[model, rivals]).max(axis=1)

    results, least = np.zeros((len(order), 2)), 2.0 ** -min(len(sums), 1000)
    for i, model in enumerate(order):
        rivals = np.flatnonzero(distances[i] > _TIE * distances[i, 0] + rounding[i])
        if not len(rivals):
            results[model] = 1.0, 0.0
            continue
        statistic = ((totals[i] - totals[rivals]) / distances[i, rivals]).max()
        statistic = statistic / np.sqrt(inflation) - 1e-9  # A draw that ties counts.
        bound = len(rivals) * np.exp(-(max(statistic, 0) ** 2) / 2)  # Hoeffding's.
        results[model] = max(bound, least), 0.0
        if bound >= _FAR_BELOW * alpha:
            null = Resampled.until_clear(maxima(i, rivals), statistic, alpha, least)
            results[model] = null.sf(statistic)
    return SimulatedValue(*results.T)


def _root(rows: Floats) -> Floats:
    """Return a triangle with the cross-products of some rows, which may be singular."""
    unit, lengths = unit_columns(rows, in_place=True)
    ridge = _ROUNDING * np.eye(len(lengths))
    return np.linalg.cholesky(unit.T @ unit + ridge).T * lengths
