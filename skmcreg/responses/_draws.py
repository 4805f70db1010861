"""The statistics of many tests under permutations, or under random signs.

A draw changes the tested part of the design, and leaves the responses' residuals as
they are. So it keeps their correlations, and a batch of draws is one matrix product.

Classical errors are exchangeable: the rows of that part are permuted, and made
orthogonal to the other columns again (Smith's method, in Winkler et al., 2014). Robust
ones are symmetric: each row or cluster gets a random sign. Signs fail with skewed
errors and permutations with unequal variances, so robust tests of rows must pass both.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .._factor import DEPENDENT, squared_lengths
from .._typing import Floats, Ints
from ..distributions import common_scale, random_orders, random_signs
from ._fits import Fits, Tests, score_squares

_CACHED_NUMBERS = 2**24
_TINY = 1e-300

Draws = Callable[[Tests, int, Ints], Floats]
"""Gives a term's drawn statistics, with a row for each of some responses."""
_Ratios = Callable[[Floats], Floats]
"""Takes a row of residuals for each response to a row of drawn ratios for each."""


def draws_of(fits: Fits, kind: str, count: int, rng: np.random.Generator) -> Draws:
    """Draw `count` permutations or signs. Return a function for their statistics."""
    data, (n_rows, rank) = fits.data, fits.data.basis.shape
    if kind == "permutations":
        chosen = random_orders(rng, count, n_rows)
    elif data.clusters is None:
        chosen = random_signs(rng, count, n_rows)
    else:
        signs = random_signs(rng, count, data.clusters.shape[0])
        chosen = signs[:, data.clusters.indices]

    @lru_cache(max(min(_CACHED_NUMBERS // chosen.size, len(data.unit) // 50), 1))
    def ratios_of(span: bytes) -> _Ratios:
        prepare = _permuted if kind == "permutations" else _signed
        return prepare(fits, np.frombuffer(span).reshape(-1, rank), chosen)

    def statistics(tests: Tests, term: int, responses: Ints) -> Floats:
        span = tests.spans[term]
        left = data.residuals(responses, tests.null_fits[term, responses])
        ratios = ratios_of(span.tobytes())(left)
        return ratios if len(span) == 1 else common_scale(ratios, len(span), 1)

    return statistics


def _permuted(fits: Fits, span: Floats, chosen: Any) -> _Ratios:
    """Permute what a term adds to the design, and make it orthonormal again."""
    basis, size = fits.data.basis, len(span)
    drawn = (span @ basis.T).take(chosen, axis=1)
    fitted = drawn @ basis
    drawn -= (fitted - fitted @ span.T @ span) @ basis.T
    for j, row in enumerate(drawn):  # Gram-Schmidt, in each draw.
        for earlier in drawn[:j]:
            row -= earlier * np.einsum("ij,ij->i", earlier, row)[:, np.newaxis]
        lengths = np.sqrt(squared_lengths(row))
        row /= np.where(lengths > DEPENDENT, lengths, np.inf)[:, np.newaxis]
    squares = np.square(drawn).sum(axis=0) if fits.is_robust else None
    df = len(basis) - basis.shape[1] + size

    def ratios(left: Floats) -> Floats:
        if squares is not None:
            return _sums_of_squares(left, drawn) / (left**2 @ squares.T + _TINY)
        found = _sums_of_squares(left, drawn)
        found *= (df / size / squared_lengths(left))[:, np.newaxis]
        return found

    return ratios


def _signed(fits: Fits, span: Floats, chosen: Any) -> _Ratios:
    """Give the rows signs, and fit the other columns again: the wild bootstrap.

    The variance of a draw is quadratic in that fit. Only the few combinations of the
    other columns that can change it most are fitted.
    """
    data, size = fits.data, len(span)
    own, signs = span @ data.basis.T, chosen.astype(np.float64)
    others = data.basis.T - span.T @ own
    links = np.array([data.unit_sums(others * row) for row in own])
    sizes, axes = np.linalg.eigh(np.einsum("jkg,jlg->kl", links, links))
    sizes, axes = sizes[-size - 2 :], axes[:, -size - 2 :]
    links = axes.T @ links
    links = links if data.clusters is None else links[:, :, data.clusters.indices]
    others, linked = axes.T @ others, np.einsum("jkn,jn->kn", links, own)

    def ratios(left: Floats) -> Floats:
        variances = score_squares(data, own, left)[:, np.newaxis]
        changes = np.zeros((len(left), len(signs)))
        for square, other, link in zip(sizes, others, linked, strict=True):
            fit = (left * other) @ signs.T
            changes += fit * (square * fit - 2 * (left * link) @ signs.T)
        ss = sum(np.square((left * row) @ signs.T) for row in own)
        return ss / np.maximum(variances + changes, 1e-9 * variances + _TINY)

    return ratios


def _sums_of_squares(residuals: Floats, drawn: Floats) -> Floats:
    products = residuals @ drawn.reshape(-1, drawn.shape[2]).T
    np.square(products, out=products)
    if len(drawn) == 1:
        return products
    return products.reshape(len(residuals), len(drawn), -1).sum(axis=1)
