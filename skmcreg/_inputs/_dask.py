"""Dask collections, worked on a partition at a time. Dask is imported only for them."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from ._header import empty_like
from ._table import is_a, is_dask
from ._training import TrainingData, read_chunk
from ._vectors import length_error, read_response, read_weights

_FAN_IN = 8  # Summaries that one task merges.


class _UnpairedError(ValueError):
    """Partitions that were taken to hold the same rows have different lengths."""


def read_partitions(
    read: Callable[..., TrainingData], X: Any, y: Any, sample_weight: Any
) -> TrainingData | None:
    """Summarize each partition with `read`, and merge the summaries on the workers.

    The rows are read once if the partitions of the arguments pair up, or have known
    lengths. Otherwise the lengths must be counted first.
    """
    empty_like(X)
    if y is None:
        read_response(y, 0)
    arguments = {"X": X, "y": y, "sample_weight": sample_weight}
    try:
        return _fold(read, _paired(arguments) or _aligned(arguments))
    except _UnpairedError:
        return _fold(read, _aligned(arguments))


def require_rows(data: TrainingData | None) -> TrainingData:
    """Refuse partitions that were all empty."""
    if data is None:
        raise ValueError("X has no rows of positive weight. It needs one at least.")
    return data


def map_to_vector(function: Callable[[Any], Any], X: Any) -> Any:
    """Return a lazy array of the number that `function` gives for each row."""
    apply = partial(_unless_empty, function)
    if not _is_array(X):
        return X.map_partitions(apply, meta=np.empty(0))
    return _whole_rows(X).map_blocks(apply, drop_axis=1, meta=np.empty(0))


def map_to_columns(check: Callable[[Any], Any], X: Any, positions: Any) -> Any:
    """Return some columns, lazily, of partitions that have passed a `check`."""
    apply = partial(_checked, check)
    if not _is_array(X):
        return X.map_partitions(apply, meta=X)[list(X.columns[positions])]
    return _whole_rows(X).map_blocks(apply, dtype=X.dtype, meta=X)[:, positions]


def _is_array(collection: Any) -> bool:
    return is_a(collection, "dask.array", "Array")


def _unless_empty(function: Callable[[Any], Any], part: Any) -> Any:
    return function(part) if len(part) else np.empty(0)


def _checked(check: Callable[[Any], Any], part: Any) -> Any:
    if len(part):
        check(part)
    return part


def _whole_rows(array: Any) -> Any:
    return array.rechunk({1: -1}) if array.ndim == 2 else array


def _partitions(values: Any) -> list[Any]:
    """Return the delayed partitions.

    Optimized apart, the graphs of X and y would each read their common source.
    """
    if not _is_array(values):
        return values.to_delayed(optimize_graph=False)
    return _whole_rows(values).to_delayed(optimize_graph=False).ravel().tolist()


def _known_lengths(values: Any) -> list[int] | None:
    if not is_dask(values):
        return [len(values)]
    is_known = _is_array(values) and not np.isnan(values.chunks[0]).any()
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


def _fold(
    read: Callable[..., TrainingData], chunks: list[tuple[Any, ...]]
) -> TrainingData | None:
    """Merge in a fixed tree, so that the result doesn't depend on the schedule."""
    import dask

    reader = dask.delayed(partial(_read_partition, read))
    level = [reader(number, *chunk) for number, chunk in enumerate(chunks)]
    while len(level) > 1:
        starts = range(0, len(level), _FAN_IN)
        level = [dask.delayed(_merge)(*level[i : i + _FAN_IN]) for i in starts]
    return level[0].compute()


def _read_partition(
    read: Callable[..., TrainingData], number: int, X: Any, y: Any, weights: Any
) -> TrainingData | None:
    if any(_is_vector(v) and len(v) != len(X) for v in (y, weights)):
        raise _UnpairedError
    try:
        return read_chunk(read, X, y, weights)
    except (ValueError, TypeError) as error:
        error.add_note(f"That is in partition {number}.")
        raise


def _merge(*parts: TrainingData | None) -> TrainingData | None:
    present = [part for part in parts if part is not None]
    return reduce(TrainingData.merge, present) if present else None
