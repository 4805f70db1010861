"""The sums that a score test needs, from one pass at a fit.

Only some blocks of the information are summed: every column with the fitted ones, and
each tested term with itself. So a pass costs the number of columns times the number
fitted, however many are tested.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._factor import squared_lengths
from ..._typing import Floats, Ints
from .fitting._fit import Fit
from .fitting._passes import Block, Passes, Reader
from .fitting._products import RowMatrices, with_intercept


class Products(NamedTuple):
    """Blocks of the information, or of the meat of a sandwich.

    Each column has a row and a column for each linear predictor.

    Attributes
    ----------
    fitted : ndarray of shape (n_fitted, n_fitted)
        Of the fitted columns with themselves, the intercepts first.
    cross : ndarray of shape (n_read, n_fitted)
        Of every column that was read with those.
    own : list of ndarray of shape (n_terms, size, size)
        For each group of terms of one size, their products with themselves.
    """

    fitted: Floats
    cross: Floats
    own: list[Floats]


class ScoreSums(NamedTuple):
    """All that a pass adds up.

    Attributes
    ----------
    pearson : float
        The sum of the squared Pearson residuals, for a family of one predictor.
    design_effect : float
        The mean weight of an observation, weighted by its share of the squared
        residuals. It multiplies the variance of a score, if weights add no evidence.
    fitted_scores, scores : ndarray of shape (n_fitted, 1) and (n_read, 1)
    information : Products
    meat : Products or None
        Of the rows' own scores.
    cluster_fitted, cluster_scores : ndarray or None
        The scores again, with a column for each cluster.
    """

    pearson: float
    design_effect: float
    fitted_scores: Floats
    scores: Floats
    information: Products
    meat: Products | None
    cluster_fitted: Floats | None
    cluster_scores: Floats | None


def score_sums(
    passes: Passes, fit: Fit, features: Ints, groups: list[Ints], is_robust: bool
) -> ScoreSums:
    """Pass over some `features`, which include those of the `fit`.

    `groups` hold the positions of the tested terms' columns among those that are read,
    with a row for each term.
    """
    fitted = passes.design.columns_of(features).searchsorted(fit.columns)
    of_block = partial(_of_block, passes.reader, fit, fitted, groups, is_robust)
    sums = iter(passes.sums(features, of_block))

    def next_products() -> Products:
        return Products(next(sums), next(sums), [next(sums) for _ in groups])

    pearson, squares, weighted_squares = next(sums)
    fitted_scores, scores = (next(sums).reshape(-1, 1) for _ in range(2))
    return ScoreSums(
        float(pearson),
        float(weighted_squares / squares) if squares else 1.0,
        fitted_scores,
        scores,
        information=next_products(),
        meat=next_products() if is_robust else None,
        cluster_fitted=next(sums, None),
        cluster_scores=next(sums, None),
    )


def _of_block(
    reader: Reader,
    fit: Fit,
    fitted: Ints,
    groups: list[Ints],
    is_robust: bool,
    block: Block,
) -> list[Any]:
    """Return a block's arrays, in the order of the fields of `ScoreSums`."""
    x, weights = block.x, block.weights
    model = with_intercept(x[:, fitted])
    residuals, variances, _ = reader.family.fitted(model @ fit.coefficients, block.y)
    weighted = weights[:, np.newaxis] * residuals

    pearson = 0.0
    if reader.family.has_dispersion:
        pearson = float(weights @ (residuals**2 / variances.diagonal)[:, 0])
    # With the reference class's residual too, so that it doesn't matter which that is.
    squares = weights * (squared_lengths(residuals) + residuals.sum(axis=1) ** 2)
    scalars = np.array([pearson, squares.sum(), squares @ block.precisions])
    sums = [scalars, model.T @ weighted, x.T @ weighted]

    x_squared = np.square(x)
    middles = [variances.times(weights)]
    if is_robust:  # Each of a row's observations has a score of its own.
        middles.append(RowMatrices.squares(residuals).times(weights * block.precisions))
    for middle in middles:
        sums += [middle.products(model, model), middle.products(x, model)]
        sums += [_own_products(x, x_squared, group, middle) for group in groups]

    if reader.cluster_labels is not None:
        shape = len(reader.cluster_labels), len(x)
        places = block.clusters, np.arange(len(x))
        adders = [sparse.csr_array((each, places), shape) for each in weighted.T]
        for columns in (model, x):
            by_predictor = np.stack([(adder @ columns).T for adder in adders], axis=1)
            sums.append(by_predictor.reshape(-1, shape[0]))
    return sums


def _own_products(
    x: Floats, x_squared: Floats, group: Ints, middle: RowMatrices
) -> Floats:
    """Return each term's products with itself, for a group of terms of one size."""
    if group.shape[1] == 1:
        return middle.own_products(x_squared)[group[:, 0]]
    return np.array([middle.products(own, own) for own in (x[:, c] for c in group)])
