"""Shared pieces of errors and warnings."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MAX_LISTED = 8
_LIBRARIES = ("skmcreg.", "sklearn.", "joblib.")
_COLLECTED: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def quote_all(values: Iterable[object], most: int = _MAX_LISTED) -> str:
    """List names or values in a sentence, cutting a long list short."""
    values = list(values)
    text = ", ".join(repr(value) for value in values[:most])
    extra = len(values) - most
    return f"{text} and {extra} more" if extra > 0 else text


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that takes this thread's warnings, which are then not issued.

    Unlike `warnings.catch_warnings`, it leaves the filters of the process alone.
    """
    found: list[str] = []
    token = _COLLECTED.set(found)
    try:
        yield found
    finally:
        _COLLECTED.reset(token)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's own line."""
    if (collected := _COLLECTED.get()) is not None:
        return collected.append(message)
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
