"""Dask collections, worked on a partition at a time. Dask is imported only for them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from .._inputs import (
    Sample,
    empty_like,
    read_response,
)
from ._pairing import (
    index_differences,
    is_vector,
    pair_by_length,
    pair_by_number,
    refuse_reordered,
    refuse_separate_shuffles,
)
from ._passes import InMemory

_FAN_IN = 8  # Summaries that one task merges.


class _UnpairedError(ValueError):
    """Partitions that were taken to hold the same rows have different lengths."""


@dataclass(frozen=True)
class _Result:
    """Of some partitions."""

    summary: Any
    index_differences: dict[str, int]


@dataclass(frozen=True, eq=False)
class Partitions:
    """The rows of a Dask collection, as a `RowSource`.

    Attributes
    ----------
    read : callable
        Makes a `Sample` of one partition of each argument.
    arguments : dict
        X, y and the weights, by name.
    """

    read: Callable[..., Sample]
    arguments: dict[str, Any]

    def reduce(self, summarize: Callable[[Sample], Any]) -> Any:
        """Summarize each partition, and merge the summaries on the workers.

        The rows are read once if the partitions of the arguments pair up, or have
        known lengths. Otherwise the lengths must be counted first.
        """
        arguments = self.arguments
        work = partial(_summarize, self.read, summarize, list(arguments))
        empty_like(arguments["X"])
        if arguments["y"] is None:
            read_response(None, 0)
        refuse_separate_shuffles(arguments)
        try:
            result = _fold(work, pair_by_number(arguments) or pair_by_length(arguments))
        except _UnpairedError:
            result = _fold(work, pair_by_length(arguments))
        refuse_reordered(result.index_differences)
        return result.summary


def _fold(work: Callable[..., Any], chunks: list[tuple[Any, ...]]) -> Any:
    """Merge in a fixed tree, so that the result doesn't depend on the schedule."""
    import dask

    task = dask.delayed(work)
    level = [task(number, *chunk) for number, chunk in enumerate(chunks)]
    while len(level) > 1:
        starts = range(0, len(level), _FAN_IN)
        level = [dask.delayed(_merge)(*level[i : i + _FAN_IN]) for i in starts]
    return level[0].compute()


def _summarize(
    read: Any, summarize: Any, names: list[str], number: int, X: Any, *vectors: Any
) -> _Result:
    if any(is_vector(v) and len(v) != len(X) for v in vectors):
        raise _UnpairedError
    differences = index_differences(dict(zip(names, (X, *vectors), strict=True)))
    try:
        rows = InMemory.of_part(partial(read, scope="partition"), X, *vectors)
        return _Result(rows.reduce(summarize), differences)
    except (ValueError, TypeError) as error:
        error.add_note(f"That is in partition {number}.")
        raise


def _merge(*parts: _Result) -> _Result:
    present = [part.summary for part in parts if part.summary is not None]
    differences: Counter[str] = Counter()
    for part in parts:
        differences.update(part.index_differences)
    summary = reduce(lambda a, b: a.merge(b), present) if present else None
    return _Result(summary, dict(differences))
