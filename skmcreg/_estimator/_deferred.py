"""Fitted attributes that are computed when one of them is first asked for.

`partial_fit` puts off the whole solution, and `fit` the digits that decide nothing.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted


class Postponed:
    """Stands for some `deferred` attributes, which `compute` returns by name.

    It must hold all that it needs, with any seed, so that the time changes nothing.
    """

    def __init__(self, compute: Callable[[], dict[str, Any]]) -> None:
        self.compute = compute


def finish_postponed(estimator: Any) -> None:
    """Replace every `Postponed` attribute by its value."""
    values = list(vars(estimator).values())
    for each in {value for value in values if isinstance(value, Postponed)}:
        vars(estimator).update(each.compute())


class _Deferred:
    """A descriptor for a fitted attribute that is computed on first use."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, estimator: Any, owner: type | None = None) -> Any:
        if estimator is None:
            return self
        if self._name not in vars(estimator):
            check_is_fitted(estimator)
            _solve_pending(estimator)
        if isinstance(vars(estimator)[self._name], Postponed):
            finish_postponed(estimator)
        return vars(estimator)[self._name]

    def __set__(self, estimator: Any, value: Any) -> None:
        vars(estimator)[self._name] = value


def deferred() -> Any:
    """Declare an attribute that ``_solve`` returns."""
    return _Deferred()


@cache
def deferred_names(cls: type) -> list[str]:
    """Return the attributes that a class declares with `deferred`."""
    return [name for name in dir(cls) if isinstance(getattr(cls, name, 0), _Deferred)]


def _solve_pending(estimator: Any) -> None:
    """Compute the deferred attributes, with the options of the last `partial_fit`."""
    data, options = estimator._data, estimator._pending
    if options is None:  # Another thread has just done it.
        return

    try:
        data.check_labels(complete=True)
        attributes = type(estimator)(**options)._solve(data, None)
    except ValueError as error:
        raise NotFittedError(
            f"The rows given to partial_fit so far can't be fitted. {error}"
        ) from None
    vars(estimator).update(attributes, _pending=None)
