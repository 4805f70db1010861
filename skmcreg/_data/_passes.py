"""A pass over the rows, wherever they are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from .._inputs import Sample, ZeroWeightsError, has_no_rows


class RowSource(Protocol):
    """Rows that can be gone through as often as a fit needs."""

    def reduce(self, summarize: Callable[[Sample], Any]) -> Any:
        """Summarize each part of the rows, and join the results by their ``merge``.

        It returns None if no row has a positive weight.
        """


@dataclass(frozen=True, eq=False)
class InMemory:
    """Rows that are all at hand, as a `RowSource`."""

    sample: Any

    @classmethod
    def of_part(
        cls, read: Callable[..., Sample], X: Any, y: Any, sample_weight: Any
    ) -> "InMemory":
        """Read some of the rows, of which none need count."""
        if has_no_rows(X) and has_no_rows(y):
            return cls(None)
        try:
            return cls(read(X, y, sample_weight))
        except ZeroWeightsError:
            sample = read(X, y, None)  # Missing values are refused even so.
            sample.check_finite()
            return cls(None)

    def reduce(self, summarize: Callable[[Sample], Any]) -> Any:
        """Summarize the sample."""
        return None if self.sample is None else summarize(self.sample)


def require_rows(summary: Any) -> Any:
    """Refuse the result of a pass over parts that were all empty."""
    if summary is None:
        raise ValueError("X has no rows of positive weight. It needs one at least.")
    return summary
