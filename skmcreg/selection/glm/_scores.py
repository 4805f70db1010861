"""Rao's score test of some terms, at a fit that lacks them.

Let U be the scores and I the information, for a term t and the fitted columns A. With
``B = inv(I[A, A]) @ I[A, t]``, the term's *efficient score* is ``U[t] - B.T @ U[A]``,
and its variance is ``I[t, t] - I[t, A] @ B``. The statistic is the squared length of
the efficient score, in coordinates where that variance is the identity.

The sandwich test divides it by the trace of the variance that the rows' or the
clusters' own scores show in those coordinates, as the least-squares selectors do.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ._score_sums import ScoreSums, score_sums
from .fitting._fit import Fit
from .fitting._passes import Passes

# A column is dependent if the others leave this share of its information. Sums of
# products hold about 15 digits, so a statistic at this limit still has four.
DEPENDENT_SHARE = 1e-11


class Statistics(NamedTuple):
    """A value for each of some terms.

    Attributes
    ----------
    df : ndarray
    scores : ndarray
        Rao's chi-square, if the dispersion were one.
    row_variances : ndarray
        The trace of the sandwich of the rows, which is `df` if the model is right.
    robust_variances : ndarray
        The same for the clusters, if there are any.
    robust_df : ndarray
        Satterthwaite's df for the score over that.
    largest_shares : ndarray
        The largest eigenvalue of the sandwich, as a share of its trace.
    """

    df: Any
    scores: Floats
    row_variances: Floats
    robust_variances: Floats
    robust_df: Floats
    largest_shares: Floats


class EfficientScore(NamedTuple):
    """One term's efficient score, or a stack of them.

    Attributes
    ----------
    columns : ndarray of shape (n_columns,)
        The term's, in the design.
    values : ndarray of shape (size, 1)
        A row for each column and linear predictor.
    regression : ndarray of shape (size, n_fitted)
        The transpose of B.
    by_cluster : ndarray of shape (size, n_clusters)
        Each cluster's part of the `values`. It has no columns without clusters.
    """

    columns: Ints
    values: Floats
    regression: Floats
    by_cluster: Floats


@dataclass(frozen=True, eq=False)
class ScoreTests:
    """The score tests of some terms at one fit.

    Attributes
    ----------
    fit : Fit
    terms : ndarray of shape (n_terms,)
    statistics : Statistics
    rank : int
        The number of independent coefficients in the fit.
    pearson, design_effect : float
        As in `ScoreSums`.
    stacks : list of EfficientScore
        For the terms of each size.
    places : ndarray of shape (n_terms, 2)
        The stack of each term, and its place there.
    """

    fit: Fit
    terms: Ints
    statistics: Statistics
    rank: int
    pearson: float
    design_effect: float
    stacks: list[EfficientScore]
    places: Ints

    @classmethod
    def of(
        cls, passes: Passes, fit: Fit, term_of: Ints, terms: Ints, is_robust: bool
    ) -> "ScoreTests":
        """Test some terms. `term_of` has the term of each column of the design."""
        design = passes.design
        features = np.union1d(fit.features, design.feature_of[np.isin(term_of, terms)])
        read = design.columns_of(features)
        groups, places = _group_by_size(term_of[read], terms)
        sums = score_sums(passes, fit, features, groups, is_robust)

        fitted = sums.information.fitted[np.newaxis]
        (whitener,), (rank,) = whiteners(fitted, fitted)
        stacks, statistics = [], np.zeros((len(Statistics._fields), len(terms)))
        for number, group in enumerate(groups):
            rows = coefficient_rows(group, passes.family.width)
            stack, found = _test_group(sums, number, rows, read[group], whitener)
            stacks.append(stack)
            statistics[:, places[:, 0] == number] = found
        return cls(
            fit,
            terms,
            Statistics(statistics[0].astype(np.intp), *statistics[1:]),
            int(rank),
            sums.pearson,
            sums.design_effect,
            stacks,
            places,
        )

    def efficient_score(self, position: int) -> EfficientScore:
        """Return the efficient score of the term at a position in `terms`."""
        stack, place = self.places[position]
        return EfficientScore(*(field[place] for field in self.stacks[stack]))


def coefficient_rows(columns: Ints, width: int) -> Ints:
    """Return where some columns' coefficients are, if each has `width` in turn.

    The columns are along the last axis.
    """
    rows = columns[..., np.newaxis] * width + np.arange(width)
    return rows.reshape(*columns.shape[:-1], -1)


def whiteners(variances: Floats, originals: Floats) -> tuple[Floats, Ints]:
    """Return matrices W that make ``W @ variance @ W.T`` a projection, and its rank.

    Both arguments are stacks. Whatever is a negligible share of the `originals`, from
    which the variances were left over, is dropped.
    """
    lengths = np.sqrt(np.einsum("tii->ti", originals).clip(min=1e-290))
    shares = variances / lengths[:, :, np.newaxis] / lengths[:, np.newaxis]
    values, vectors = np.linalg.eigh(shares)
    is_kept = values > DEPENDENT_SHARE
    factors = is_kept / np.sqrt(np.where(is_kept, values, 1.0))
    rows = factors[:, :, np.newaxis] * _transposed(vectors) / lengths[:, np.newaxis]
    return rows, is_kept.sum(axis=1)


def _group_by_size(term_of: Ints, terms: Ints) -> tuple[list[Ints], Ints]:
    """Return a matrix of the columns of the terms of each size, and their places."""
    by_term = np.argsort(term_of, kind="stable")
    sizes = np.bincount(term_of, minlength=1)
    starts = np.cumsum(sizes) - sizes
    groups, places = [], np.zeros((len(terms), 2), dtype=np.intp)
    for number, size in enumerate(np.unique(sizes[terms])):
        members = np.flatnonzero(sizes[terms] == size)
        groups.append(by_term[starts[terms[members], np.newaxis] + np.arange(size)])
        places[members, 0] = number
        places[members, 1] = np.arange(len(members))
    return groups, places


def _test_group(
    sums: ScoreSums, number: int, rows: Ints, columns: Ints, fitted_whitener: Floats
) -> tuple[EfficientScore, Statistics]:
    """Test the terms of one size, whose coefficients are at `rows` of the sums."""
    own = sums.information.own[number]
    whitened_cross = sums.information.cross[rows] @ fitted_whitener.T
    regression = whitened_cross @ fitted_whitener
    variances = own - whitened_cross @ _transposed(whitened_cross)
    whitener, df = whiteners(variances, own)
    efficient = sums.scores[rows] - regression @ sums.fitted_scores
    scores = np.square(whitener @ efficient).sum(axis=(1, 2))

    by_cluster = np.empty((*rows.shape, 0))
    sandwich = row_sandwich = np.zeros_like(own)
    if meat := sums.meat:
        mixed = meat.cross[rows] @ _transposed(regression)
        of_fitted = regression @ meat.fitted @ _transposed(regression)
        row_meat = meat.own[number] - mixed - _transposed(mixed) + of_fitted
        sandwich = row_sandwich = whitener @ row_meat @ _transposed(whitener)
    if sums.cluster_scores is not None and sums.cluster_fitted is not None:
        by_cluster = sums.cluster_scores[rows] - regression @ sums.cluster_fitted
        whitened = whitener @ by_cluster
        sandwich = whitened @ _transposed(whitened)

    row_traces, traces = (
        np.einsum("tii->t", each) for each in (row_sandwich, sandwich)
    )
    # Satterthwaite (1946): match the first two moments of a chi-square.
    squares = np.square(sandwich).sum(axis=(1, 2))
    robust_df = np.maximum(traces**2 / np.maximum(squares, 1e-300), 1.0)
    largest = np.linalg.eigvalsh(sandwich)[:, -1] / np.maximum(traces, 1e-300)
    return (
        EfficientScore(columns, efficient, regression, by_cluster),
        Statistics(df, scores, row_traces, traces, robust_df, largest),
    )


def _transposed(stack: Floats) -> Floats:
    """Transpose each matrix of a stack."""
    return stack.transpose(0, 2, 1)
