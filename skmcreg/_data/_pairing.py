"""Match the partitions of X with the rows of y and the other arguments."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._inputs import (
    delayed_parts,
    is_dask,
    is_dask_array,
    length_error,
    read_clusters,
    read_response,
    read_weights,
    refuse_separate_shuffles,
    warn,
)


def _known_lengths(values: Any) -> list[int] | None:
    """Return the lengths of a vector's partitions, or None if that needs computing."""
    if not is_dask(values):
        return [len(values)]
    is_known = is_dask_array(values) and not np.isnan(values.chunks[0]).any()
    return list(values.chunks[0]) if is_known else None


def is_vector(values: Any) -> bool:
    """Tell an argument with a value for each row from None or one number."""
    return hasattr(values, "__len__") and not isinstance(values, str)


def pair_by_number(arguments: dict[str, Any]) -> list[tuple[Any, ...]] | None:
    """Pair the i-th partitions of the arguments, or return None if they can't match."""
    vectors = {name: v for name, v in arguments.items() if is_vector(v)}
    if not all(map(is_dask, vectors.values())):
        return None
    known = {tuple(n) for n in map(_known_lengths, vectors.values()) if n is not None}
    parts = {name: delayed_parts(values) for name, values in vectors.items()}
    if len(known) > 1 or len({len(each) for each in parts.values()}) > 1:
        return None
    columns = [parts.get(k, [v] * len(parts["X"])) for k, v in arguments.items()]
    return list(zip(*columns, strict=True))


def pair_by_length(arguments: dict[str, Any]) -> list[tuple[Any, ...]]:
    """Pair each partition of X with the same rows of the other arguments."""
    import dask

    vectors = {name: v for name, v in arguments.items() if is_vector(v)}
    parts = {name: delayed_parts(v) for name, v in vectors.items() if is_dask(v)}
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
        else:
            columns.append(_cut(name, values, edges))
    return list(zip(*columns, strict=True))


def _cut(name: str, values: Any, edges: Any) -> list[Any]:
    """Check a vector that is in memory, and cut it into pieces that keep its index."""
    if name == "y":
        checked: Any = read_response(values, edges[-1])
    elif name == "clusters":
        checked = read_clusters(values, edges[-1])
    else:
        checked = read_weights(values, edges[-1], "precision")
    if (index := _index(values)) is not None:
        checked = pd.Series(checked, index).iloc
    return [checked[start:stop] for start, stop in pairwise(edges)]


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
    """Concatenate some partitions, and return the rows from `start` to `stop`."""
    if stop == start:
        return np.empty(0)
    whole = join_rows(parts)
    return getattr(whole, "iloc", whole)[start:stop]


def join_rows(parts: list[Any]) -> Any:
    """Put partitions one after the other."""
    if sparse.issparse(parts[0]):
        return sparse.vstack(parts)
    return np.concatenate(parts) if _index(parts[0]) is None else pd.concat(parts)


def check_row_order(arguments: dict[str, Any]) -> None:
    """Refuse arguments whose rows may arrive in different orders, or warn of them."""
    for name, values in list(arguments.items())[1:]:
        if is_vector(values):
            refuse_separate_shuffles(arguments["X"], values, name)
    unlabelled = [k for k, v in arguments.items() if is_vector(v) and _index(v) is None]
    if unlabelled and _was_sorted(arguments["X"]):
        warn(
            "dd.from_pandas has sorted the rows of X by their index, and "
            f"{unlabelled[0]} has no index to check its order by. Rows are matched by "
            f"position. Use from_pandas(..., sort=False), or put {unlabelled[0]} in "
            "the Dask frame."
        )


def _was_sorted(X: Any) -> bool:
    """Tell whether Dask's ``from_pandas`` reordered the rows of X by their index."""
    return not is_dask_array(X) and any(
        type(step).__name__ == "FromPandas"
        and step.operand("sort")
        and not step.operand("frame").index.is_monotonic_increasing
        for step in X.expr.walk()
    )


def _index(values: Any) -> Any:
    """Return the index of a pandas or Dask object, and not the method of a list."""
    index = getattr(values, "index", None)
    return None if callable(index) else index


def index_differences(parts: dict[str, Any]) -> dict[str, int]:
    """Return a checksum of how the index of each argument differs from that of X.

    If that adds up to zero over the partitions, the labels are the same but reordered.
    """

    def total(index: Any) -> int:
        return int(pd.util.hash_array(index.to_flat_index().to_numpy()).sum())

    own = _index(parts["X"])
    indexes = {name: _index(values) for name, values in parts.items()}
    return {
        name: total(own) - total(index)
        for name, index in indexes.items()
        if not (own is None or index is None or index.equals(own))
    }


def refuse_reordered(differences: dict[str, int]) -> None:
    """Refuse an argument that has the index labels of X in another order."""
    for name, difference in differences.items():
        if difference % 2**64 == 0:
            raise ValueError(
                f"The indexes of X and {name} hold the same labels in another order, "
                "as when dd.from_pandas sorts the rows. Rows are matched by position, "
                f"so use from_pandas(..., sort=False), or put {name} in the Dask frame."
            )
