"""The classical statistics of many tests, under permutations of the rows.

A draw permutes the rows of what a term adds to the design, and makes that orthogonal to
the other columns again (Smith's method, in Winkler et al., 2014). It leaves the
responses' residuals as they are. So it keeps their correlations, and a batch of draws
is one matrix product.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from .._factor import DEPENDENT, squared_lengths
from .._typing import Floats, Ints
from ..distributions import common_scale
from ._data import CACHED_NUMBERS, ResponseData
from ._fits import Hypotheses


class PermutedTests:
    """Gives the statistics of any hypotheses under one batch of permutations."""

    def __init__(self, data: ResponseData, orders: Any) -> None:
        self._data = data
        # A permuted design is worth keeping only if many responses will use it.
        n_kept = min(CACHED_NUMBERS // orders.size, len(data.unit) // 50)
        # Not a method, whose cycle with this object would keep old batches in memory.
        permute = partial(_permute, data.basis, orders)
        self._permuted = lru_cache(max(n_kept, 1))(permute)

    def statistics(self, hypotheses: Hypotheses, term: int, responses: Ints) -> Floats:
        """Return a term's statistics, with a row for each response."""
        span = hypotheses.spans[term]
        designs = self._permuted(span.tobytes())
        size, n_draws, n_rows = designs.shape
        null_fits = hypotheses.null_fits[term, responses]
        residuals = self._data.residuals(responses, null_fits)

        squares = residuals @ designs.reshape(-1, n_rows).T
        np.square(squares, out=squares)
        ratios = (
            squares if size == 1 else squares.reshape(-1, size, n_draws).sum(axis=1)
        )
        null_df = n_rows - span.shape[1] + size
        ratios *= (null_df / size / squared_lengths(residuals))[:, np.newaxis]
        return ratios if size == 1 else common_scale(ratios, size, 1)


def _permute(basis: Floats, orders: Any, span_bytes: bytes) -> Floats:
    """Return a term's orthonormal columns in each draw: (size, draws, rows)."""
    span = np.frombuffer(span_bytes).reshape(-1, basis.shape[1])
    designs = (span @ basis.T).take(orders, axis=1)
    in_model = designs @ basis
    in_other_columns = in_model - in_model @ span.T @ span
    designs -= in_other_columns @ basis.T
    for position, column in enumerate(designs):  # Gram-Schmidt, in each draw.
        for earlier in designs[:position]:
            overlaps = np.einsum("ij,ij->i", earlier, column)
            column -= earlier * overlaps[:, np.newaxis]
        lengths = np.sqrt(squared_lengths(column))
        column /= np.where(lengths > DEPENDENT, lengths, np.inf)[:, np.newaxis]
    return designs
