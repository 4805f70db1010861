"""The least-squares fit of each response to its own rows, and its classical tests.

A term's statistic is the mean square that it adds, over the residual mean square of the
model without it. That rises with the usual F ratio, and a permutation needs no new fit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._factor import DEPENDENT, dense, squared_lengths
from .._inputs import MAX_NUMBERS
from .._typing import Floats, Ints
from ..distributions import common_scale
from ._data import ResponseData, blocks_of

_ROUNDING = 1e-12  # Of a response's range.


class Pattern(NamedTuple):
    """Responses that are missing in the same rows, with the design on their rows.

    Attributes
    ----------
    axes : ndarray of shape (rank, own_rank)
        Combinations of the data's basis that are orthonormal on these rows.
    lost : ndarray of shape (rank, rank - own_rank)
        The combinations that are zero on them.
    """

    rows: np.ndarray
    responses: Ints
    axes: Floats
    lost: Floats

    def span(self, span: Floats) -> Floats:
        """Return orthonormal rows, in `axes`, for the estimable part of a span."""
        if self.lost.size and span.size:
            combinations, sizes, _ = np.linalg.svd(span @ self.lost)
            span = combinations.T[np.count_nonzero(sizes > DEPENDENT) :] @ span
        return np.linalg.qr((span @ self.axes).T)[0].T


class Hypotheses(NamedTuple):
    """The null fit and the classical statistic of each term for each response.

    Attributes
    ----------
    spans : list of ndarray
        What each term adds, in the data's basis.
    null_fits : ndarray of shape (n_terms, n_responses, rank)
        The fits whose residuals are resampled.
    statistics : ndarray of shape (n_terms, n_responses)
        On the scale of a chi-square on one degree of freedom. NaN if there is no test.
    """

    spans: list[Floats]
    null_fits: Floats
    statistics: Floats


@dataclass(frozen=True, eq=False)
class Fits:
    """The full model of each response.

    Attributes
    ----------
    own : ndarray of shape (n_responses, rank)
        Each fit in the `axes` of its pattern, padded with zeros.
    coordinates : ndarray of shape (n_responses, rank)
        Each fit in the data's basis.
    """

    data: ResponseData
    patterns: list[Pattern]
    own: Floats
    coordinates: Floats

    @classmethod
    def of(cls, data: ResponseData) -> "Fits":
        """Fit every response."""
        products, patterns = data.values @ data.basis, []
        own, coordinates = np.zeros((2, *products.shape))
        for rows, responses in data.patterns():
            triangle = np.linalg.qr(data.basis * rows[:, np.newaxis], "r")
            _, sizes, axes = np.linalg.svd(triangle)
            rank = np.count_nonzero(sizes > DEPENDENT)
            found = Pattern(
                rows, responses, axes[:rank].T / sizes[:rank], axes[rank:].T
            )
            patterns.append(found)
            own[responses, :rank] = products[responses] @ found.axes
            coordinates[responses] = own[responses, :rank] @ found.axes.T
        return cls(data, patterns, own, coordinates)

    @cached_property
    def pattern_of(self) -> Ints:
        """The position in `patterns` of each response's."""
        numbers = np.empty(len(self.own), dtype=np.intp)
        for number, pattern in enumerate(self.patterns):
            numbers[pattern.responses] = number
        return numbers

    @cached_property
    def counts(self) -> Ints:
        """The number of rows of each response."""
        if self.data.known is None:
            return np.full(len(self.own), len(self.data.basis))
        return self.data.known.sum(axis=1)

    @cached_property
    def df_resid(self) -> Ints:
        """The residual degrees of freedom of each response."""
        df = self.counts.copy()
        for pattern in self.patterns:
            df[pattern.responses] -= pattern.axes.shape[1]
        return df

    @cached_property
    def floor(self) -> Floats:
        """The sum of squares of each response that rounding could explain."""
        data = self.data
        parts = (dense(data.values[block]) for block in blocks_of(*data.values.shape))
        sizes = np.concatenate([squared_lengths(part) for part in parts])
        stored = 4 * np.spacing(np.abs(data.origin)) / data.unit * (sizes > 0)
        return _ROUNDING**2 * sizes + self.counts * stored**2

    def residuals(self, responses: Ints) -> Floats:
        """Return the weighted residuals of some responses: zero where missing."""
        return self.data.residuals(responses, self.coordinates[responses])

    def hypotheses(self, spans: list[Floats]) -> Hypotheses:
        """Test each term, given the others, for each response."""
        data, shape = self.data, (len(spans), *self.own.shape)
        if np.prod(shape, dtype=float) > MAX_NUMBERS:
            raise ValueError(
                f"{shape[0]:,} features, {shape[1]:,} responses and {shape[2]:,} "
                f"coefficients are past the limit of {MAX_NUMBERS:,} for their "
                "product. Put the features that need no test in keep."
            )
        null_fits, statistics = np.zeros(shape), np.full(shape[:2], np.nan)
        for pattern in self.patterns:
            for term, span in enumerate(map(pattern.span, spans)):
                if not len(span) or self.df_resid[pattern.responses[0]] < 1:
                    continue
                directions = span @ pattern.axes.T
                for block in blocks_of(len(pattern.responses), len(pattern.rows)):
                    which = pattern.responses[block]
                    effects = self.own[which, : span.shape[1]] @ span.T
                    null_fit = self.coordinates[which] - effects @ directions
                    null_rss = squared_lengths(data.residuals(which, null_fit))
                    null_rss[null_rss <= self.floor[which]] = np.nan  # y is constant.
                    expected = null_rss * len(span) / (self.df_resid[which] + len(span))
                    ratios = squared_lengths(effects) / expected
                    null_fits[term, which] = null_fit
                    statistics[term, which] = common_scale(ratios, len(span), 1)
        return Hypotheses(spans, null_fits, statistics)
