"""Dask collections, worked on a partition at a time. Dask is imported only for them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from .._inputs import (
    Encoding,
    Sample,
    empty_like,
    read_response,
)
from .._typing import Floats
from ._pairing import (
    check_row_order,
    index_differences,
    is_vector,
    join_rows,
    pair_by_length,
    pair_by_number,
    refuse_reordered,
)
from ._passes import InMemory, evenly_spaced, probe_size

_FAN_IN = 8  # Summaries that one task merges.


class _UnpairedError(ValueError):
    """Partitions that were taken to hold the same rows have different lengths."""


@dataclass(frozen=True)
class _Result:
    """The summary of some partitions, and what is needed to check their rows.

    `totals` are the number of rows and the sum of the absolute values of y.
    """

    summary: Any
    index_differences: dict[str, int]
    probes: list[list[Any]]
    totals: Floats


@dataclass(frozen=True, eq=False)
class Partitions:
    """The rows of a Dask collection, as a `RowSource`.

    Attributes
    ----------
    read : callable
        Makes a `Sample` of one partition of each argument.
    arguments : dict
        X, y, the weights and any clusters, by name.
    """

    read: Callable[..., Sample]
    arguments: dict[str, Any]
    _first_pass: list[_Result] = field(default_factory=list)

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
        check_row_order(arguments)
        try:
            result = _fold(work, pair_by_number(arguments) or pair_by_length(arguments))
        except _UnpairedError:
            result = _fold(work, pair_by_length(arguments))
        refuse_reordered(result.index_differences)
        if not self._first_pass:
            self._first_pass.append(result)
        if not np.allclose(result.totals, self._first_pass[0].totals, 1e-11, 0):
            raise ValueError(
                "The Dask collection gave other rows when it was read a second time, "
                "as after a merge followed by random_split or sample. Call frame = "
                "frame.persist() first, or write it to Parquet and read that."
            )
        return result.summary

    def encoded(self, encoding: Encoding) -> "Partitions":
        """Return the same partitions, all to be read in one given encoding."""
        return replace(self, read=partial(self.read, encoding=encoding))

    def probe(self, encoding: Encoding) -> Sample | None:
        """Return the sample of rows that was collected during the first pass."""
        X, y, weights = (
            None if parts[0] is None else join_rows(list(parts))
            for parts in zip(*self._first_pass[0].probes, strict=True)
        )
        read = partial(self.read, encoding=encoding, scope="partition")
        return InMemory.of_part(read, X, y, weights).sample


def _fold(work: Callable[..., Any], chunks: list[tuple[Any, ...]]) -> Any:
    """Merge in a fixed tree, so that the result doesn't depend on the schedule."""
    import dask

    task = dask.delayed(work)
    level = [task(number, len(chunks), *chunk) for number, chunk in enumerate(chunks)]
    while len(level) > 1:
        starts = range(0, len(level), _FAN_IN)
        level = [dask.delayed(_merge)(*level[i : i + _FAN_IN]) for i in starts]
    return level[0].compute()


def _summarize(
    read: Any,
    summarize: Any,
    names: list[str],
    number: int,
    n_parts: int,
    X: Any,
    *vectors: Any,
) -> _Result:
    """Read one Dask partition, and return its summary with a few rows to probe."""
    if any(is_vector(v) and len(v) != len(X) for v in vectors):
        raise _UnpairedError
    differences = index_differences(dict(zip(names, (X, *vectors), strict=True)))
    try:
        rows = InMemory.of_part(partial(read, scope="partition"), X, *vectors)
        probes = [_probe(X, vectors[:2], number, n_parts)] if len(X) else []
        with np.errstate(over="ignore"):
            total = np.abs(rows.sample.response).sum() if rows.sample else 0.0
        totals = np.array([len(X), total])
        return _Result(rows.reduce(summarize), differences, probes, totals)
    except (ValueError, TypeError) as error:
        error.add_note(f"That is in partition {number}.")
        raise


def _probe(X: Any, vectors: tuple[Any, ...], number: int, n_parts: int) -> list[Any]:
    """Return a partition's share of the rows sampled for the check of variances."""
    size = probe_size(X.shape[1])
    count = (number + 1) * size // n_parts - number * size // n_parts
    rows = evenly_spaced(len(X), count) if count else np.arange(0)
    return [
        getattr(v, "iloc", v)[rows] if is_vector(v) else None for v in (X, *vectors)
    ]


def _merge(*parts: _Result) -> _Result:
    """Combine the summaries and the probe rows of several partitions into one."""
    present = [part.summary for part in parts if part.summary is not None]
    differences: Counter[str] = Counter()
    for part in parts:
        differences.update(part.index_differences)
    summary = reduce(lambda a, b: a.merge(b), present) if present else None
    probes = [probe for part in parts for probe in part.probes]
    totals = np.sum([part.totals for part in parts], axis=0)
    return _Result(summary, dict(differences), probes, totals)
