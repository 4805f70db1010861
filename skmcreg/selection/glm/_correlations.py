"""The correlations of some terms' efficient scores, as a root with rows for each."""

from functools import partial

import numpy as np

from ..._factor import basis_of, row_lengths
from ..._typing import Floats, Ints
from ._scores import DEPENDENT_SHARE, EfficientScore, ScoreTests, coefficient_rows
from .fitting._families import Family
from .fitting._fit import Fit
from .fitting._passes import Block, Passes
from .fitting._products import with_intercept

# What is left of a row of length one, when the root comes from sums of products.
DEPENDENT_LENGTH = 10 * DEPENDENT_SHARE**0.5


def score_spans(
    passes: Passes, fit: Fit, tests: list[tuple[ScoreTests, int]]
) -> list[Floats]:
    """Return orthonormal rows for each of some tests, given as scores and a position.

    With clusters their inner products are those of the clusters' own scores. Otherwise
    they follow from the information at a `fit`, which takes a pass.
    """
    width = passes.family.width
    efficient = [scores.efficient_score(position) for scores, position in tests]
    if passes.reader.cluster_labels is not None:
        roots = [score.by_cluster for score in efficient]
    else:
        tested = np.concatenate([score.columns for score in efficient])
        features = np.union1d(fit.features, passes.design.feature_of[tested])
        read = passes.design.columns_of(features)
        root = _information_root(passes, fit, features)

        def rows_of(columns: Ints) -> Floats:
            return root[coefficient_rows(1 + read.searchsorted(columns), width)]

        roots = []
        for (scores, _), score in zip(tests, efficient, strict=True):
            fitted = np.vstack([root[:width], rows_of(scores.fit.columns)])
            roots.append(rows_of(score.columns) - score.regression @ fitted)
    dfs = [scores.statistics.df[position] for scores, position in tests]
    return list(map(partial(_standard_span, width), roots, efficient, dfs))


def _information_root(passes: Passes, fit: Fit, features: Ints) -> Floats:
    """Return a root of the information of the intercepts and some features."""
    coefficients = fit.padded(passes.design.columns_of(features))
    of_block = partial(_information, passes.family, coefficients)
    (information,) = passes.sums(features, of_block)
    lengths = np.sqrt(information.diagonal().clip(min=1e-290))
    values, vectors = np.linalg.eigh(information / np.outer(lengths, lengths))
    is_kept = values > DEPENDENT_SHARE / 100
    return lengths[:, np.newaxis] * vectors[:, is_kept] * np.sqrt(values[is_kept])


def _information(family: Family, coefficients: Floats, block: Block) -> list[Floats]:
    """Return a block's contribution to the Fisher information at some coefficients."""
    x = with_intercept(block.x)
    variances = family.fitted(x @ coefficients, block.y).variances
    return [variances.times(block.weights).products(x, x)]


def _standard_span(width: int, root: Floats, score: EfficientScore, df: int) -> Floats:
    """Return a basis for a term's rows of a root, whatever the classes are called.

    It starts from the most significant row and points along the data. One seed then
    gives the same draws in any order of the classes, and for either sign of a column.
    """
    rows = np.hstack([root, score.values])
    if width > 1:  # The reference class's score is minus the sum of the others'.
        rows = np.vstack([rows, -rows.reshape(-1, width, rows.shape[1]).sum(axis=1)])
    lengths = row_lengths(rows[:, :-1])
    rows = rows[lengths > DEPENDENT_LENGTH * lengths.max()]
    ratios = rows[:, -1] / row_lengths(rows[:, :-1])
    signed = rows[:, :-1] * np.where(ratios < 0, -1.0, 1.0)[:, np.newaxis]
    ordered = signed[np.argsort(-np.abs(ratios), kind="stable")]
    return basis_of(ordered, DEPENDENT_LENGTH).directions[:df]
