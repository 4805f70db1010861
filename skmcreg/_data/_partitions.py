"""Dask collections, worked on a partition at a time. Dask is imported only for them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from .._inputs import (
    Sample,
    empty_like,
    is_dask,
    is_dask_array,
    length_error,
    read_response,
    read_weights,
)
from ._passes import InMemory

_FAN_IN = 8  # Summaries that one task merges.


class _UnpairedError(ValueError):
    """Partitions that were taken to hold the same rows have different lengths."""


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
        arguments, work = self.arguments, partial(_summarize, self.read, summarize)
        empty_like(arguments["X"])
        if arguments["y"] is None:
            read_response(None, 0)
        try:
            return _fold(work, _paired(arguments) or _aligned(arguments))
        except _UnpairedError:
            return _fold(work, _aligned(arguments))


def whole_rows(array: Any) -> Any:
    """Return an array whose blocks each have all the columns."""
    return array.rechunk({1: -1}) if array.ndim == 2 else array


def _partitions(values: Any) -> list[Any]:
    """Return the delayed partitions.

    Optimized apart, the graphs of X and y would each read their common source.
    """
    if not is_dask_array(values):
        return values.to_delayed(optimize_graph=False)
    return whole_rows(values).to_delayed(optimize_graph=False).ravel().tolist()


def _known_lengths(values: Any) -> list[int] | None:
    if not is_dask(values):
        return [len(values)]
    is_known = is_dask_array(values) and not np.isnan(values.chunks[0]).any()
    return list(values.chunks[0]) if is_known else None


def _is_vector(values: Any) -> bool:
    return hasattr(values, "__len__")


def _paired(arguments: dict[str, Any]) -> list[tuple[Any, ...]] | None:
    """Pair the partitions by number, unless that can't be right."""
    vectors = {name: v for name, v in arguments.items() if _is_vector(v)}
    if not all(map(is_dask, vectors.values())):
        return None
    known = {tuple(n) for n in map(_known_lengths, vectors.values()) if n is not None}
    parts = {name: _partitions(values) for name, values in vectors.items()}
    if len(known) > 1 or len({len(each) for each in parts.values()}) > 1:
        return None
    columns = [parts.get(k, [v] * len(parts["X"])) for k, v in arguments.items()]
    return list(zip(*columns, strict=True))


def _aligned(arguments: dict[str, Any]) -> list[tuple[Any, ...]]:
    """Cut the other arguments where X is cut."""
    import dask

    vectors = {name: v for name, v in arguments.items() if _is_vector(v)}
    parts = {name: _partitions(v) for name, v in vectors.items() if is_dask(v)}
    (lengths,) = dask.compute(
        {
            name: _known_lengths(values) or list(map(dask.delayed(len), parts[name]))
            for name, values in vectors.items()
        }
    )
    edges = np.cumsum([0, *lengths["X"]])
    columns = [parts["X"]]
    for name, values in list(arguments.items())[1:]:
        if name not in vectors:
            columns.append([values] * len(parts["X"]))
        elif sum(lengths[name]) != edges[-1]:
            raise length_error(name, edges[-1], sum(lengths[name]))
        elif is_dask(values):
            columns.append(_recut(parts[name], lengths[name], edges))
        elif name == "y":
            columns.append(np.split(read_response(values, edges[-1]), edges[1:-1]))
        else:
            weights = read_weights(values, edges[-1], "precision")
            columns.append(np.split(np.asarray(weights), edges[1:-1]))
    return list(zip(*columns, strict=True))


def _recut(parts: list[Any], lengths: list[int], edges: Any) -> list[Any]:
    """Return delayed pieces that end at `edges`, from parts of other lengths."""
    import dask

    own = np.cumsum([0, *lengths])
    firsts = np.searchsorted(own, edges[:-1], side="right") - 1
    lasts = np.searchsorted(own, edges[1:])
    return [
        dask.delayed(_join)(parts[i:j], int(start - own[i]), int(stop - own[i]))
        for i, j, start, stop in zip(firsts, lasts, edges, edges[1:], strict=False)
    ]


def _join(parts: list[Any], start: int, stop: int) -> Any:
    return np.concatenate(parts)[start:stop] if stop > start else np.empty(0)


def _fold(work: Callable[..., Any], chunks: list[tuple[Any, ...]]) -> Any:
    """Merge in a fixed tree, so that the result doesn't depend on the schedule."""
    import dask

    task = dask.delayed(work)
    level = [task(number, *chunk) for number, chunk in enumerate(chunks)]
    while len(level) > 1:
        starts = range(0, len(level), _FAN_IN)
        level = [dask.delayed(_merge)(*level[i : i + _FAN_IN]) for i in starts]
    return level[0].compute()


def _summarize(read: Any, summarize: Any, number: int, X: Any, *vectors: Any) -> Any:
    if any(_is_vector(v) and len(v) != len(X) for v in vectors):
        raise _UnpairedError
    try:
        rows = InMemory.of_part(partial(read, scope="partition"), X, *vectors)
        return rows.reduce(summarize)
    except (ValueError, TypeError) as error:
        error.add_note(f"That is in partition {number}.")
        raise


def _merge(*parts: Any) -> Any:
    present = [part for part in parts if part is not None]
    return reduce(lambda a, b: a.merge(b), present) if present else None
