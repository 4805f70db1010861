"""A pass over the rows, wherever they are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._inputs import Encoding, Sample, ZeroWeightsError, has_no_rows
from .._typing import Ints

_PROBE_ROWS = 500
_PROBE_NUMBERS = 2**18


class RowSource(Protocol):
    """Rows that can be gone through as often as a fit needs."""

    def reduce(self, summarize: Callable[[Sample], Any]) -> Any:
        """Summarize each part of the rows, and join the results by their ``merge``.

        It returns None if no row has a positive weight.
        """

    def encoded(self, encoding: Encoding) -> "RowSource":
        """Return the source with one encoding for all its parts, for a second pass."""

    def probe(self, encoding: Encoding) -> Sample | None:
        """Return a few evenly spaced rows for the check of variances."""


@dataclass(frozen=True, eq=False)
class InMemory:
    """Rows that are all at hand, as a `RowSource`."""

    sample: Any

    @classmethod
    def of_part(
        cls, read: Callable[..., Sample], X: Any, y: Any, sample_weight: Any, *more: Any
    ) -> "InMemory":
        """Read a chunk or partition, which may have no row of positive weight."""
        if has_no_rows(X) and has_no_rows(y):
            return cls(None)
        try:
            return cls(read(X, y, sample_weight, *more))
        except ZeroWeightsError:
            sample = read(X, y, None)  # Missing values are refused even so.
            sample.check_finite()
            return cls(None)

    def reduce(self, summarize: Callable[[Sample], Any]) -> Any:
        """Summarize the sample."""
        return None if self.sample is None else summarize(self.sample)

    def encoded(self, encoding: Encoding) -> "InMemory":
        """Return this source, whose one sample has the encoding already."""
        return self

    def probe(self, encoding: Encoding) -> Sample:
        """Return a few evenly spaced rows for the check of variances."""
        n_rows, n_columns = self.sample.rows.shape
        if n_rows <= (count := probe_size(n_columns)):
            return self.sample
        return self.sample.take(evenly_spaced(n_rows, count))


def require_rows(summary: Any) -> Any:
    """Return a pass's summary, or raise if no row had a positive weight."""
    if summary is None:
        raise ValueError("X has no rows of positive weight. It needs one at least.")
    return summary


def probe_size(n_columns: int) -> int:
    """Return how many rows to sample for the check of variances."""
    return max(min(_PROBE_ROWS, _PROBE_NUMBERS // n_columns), 1)


def evenly_spaced(n_rows: int, count: int) -> Ints:
    """Return `count` evenly spaced positions, jittered to avoid periodic patterns."""
    starts = np.arange(count + 1) * n_rows // count
    jitter = np.arange(count) * (5**0.5 - 1) / 2 % 1
    return np.unique(starts[:-1] + (jitter * np.diff(starts)).astype(np.intp))
