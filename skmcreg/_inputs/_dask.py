"""Split Dask collections into parts, and refuse those whose row order may vary."""

from typing import Any

from .tables._containers import is_dask, is_dask_array


def whole_rows(array: Any) -> Any:
    """Return an array whose blocks each have all the columns."""
    return array.rechunk({1: -1}) if array.ndim == 2 else array


def delayed_parts(values: Any) -> list[Any]:
    """Return the delayed partitions.

    Optimized apart, the graphs of X and y would each read their common source.
    """
    if not is_dask_array(values):
        return values.to_delayed(optimize_graph=False)
    return whole_rows(values).to_delayed(optimize_graph=False).ravel().tolist()


def in_memory(values: Any, name: str) -> Any:
    """Compute a vector that is given as a Dask collection beside an X in memory."""
    if not is_dask(values):
        return values
    refuse_separate_shuffles(None, values, name)
    return values.compute()


def refuse_separate_shuffles(X: Any, values: Any, name: str) -> None:
    """Refuse a vector whose rows may arrive in another order than those of X.

    A shuffle through the disk or among workers gives its rows in any order, so two
    collections agree only if they share its tasks.
    """
    if _shuffles(values) != _shuffles(X):
        raise ValueError(
            f"X and {name} don't come from one shuffle of the rows (a merge, "
            "set_index or sort), so their rows may arrive in different orders. "
            "Pass columns of one Dask frame, as in fit(frame[columns], "
            "frame['y']), without .values. Or call frame = frame.persist(), or "
            "frame.compute(), before taking them."
        )


def _shuffles(values: Any) -> set[str]:
    """Return the keys of the pending shuffles whose order of rows isn't fixed."""
    if not is_dask(values):
        return set()
    graph = delayed_parts(values)[0].__dask_graph__()
    names = {str(key[0] if isinstance(key, tuple) else key) for key in graph}
    on_disk = any(name.startswith("zpartd-") for name in names)
    prefixes = ("shuffle-barrier-", "diskshuffle-")[: 1 + on_disk]
    return {name for name in names if name.startswith(prefixes)}
