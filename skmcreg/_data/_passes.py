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
        """Return the rows in the encoding of them all, for a pass after the first."""

    def probe(self, encoding: Encoding) -> Sample | None:
        """Return a few evenly spaced rows, at no cost after the first pass."""


@dataclass(frozen=True, eq=False)
class InMemory:
    """Rows that are all at hand, as a `RowSource`."""

    sample: Any

    @classmethod
    def of_part(
        cls, read: Callable[..., Sample], X: Any, y: Any, sample_weight: Any, *more: Any
    ) -> "InMemory":
        """Read some of the rows, of which none need count."""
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
        """Return itself: the encoding came from these rows."""
        return self

    def probe(self, encoding: Encoding) -> Sample:
        """Take a few rows."""
        n_rows, n_columns = self.sample.rows.shape
        if n_rows <= (count := probe_size(n_columns)):
            return self.sample
        return self.sample.take(evenly_spaced(n_rows, count))


def require_rows(summary: Any) -> Any:
    """Refuse the result of a pass over parts that were all empty."""
    if summary is None:
        raise ValueError("X has no rows of positive weight. It needs one at least.")
    return summary


def probe_size(n_columns: int) -> int:
    """Return the number of rows in a probe."""
    return max(min(_PROBE_ROWS, _PROBE_NUMBERS // n_columns), 1)


def evenly_spaced(n_rows: int, count: int) -> Ints:
    """Return so many positions, with steps that fall in with no short period."""
    starts = np.arange(count + 1) * n_rows // count
    jitter = np.arange(count) * (5**0.5 - 1) / 2 % 1
    return np.unique(starts[:-1] + (jitter * np.diff(starts)).astype(np.intp))
