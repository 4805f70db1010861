"""Shared pieces of errors and warnings."""

import inspect
import warnings
from collections.abc import Iterable

_MAX_LISTED = 8
_LIBRARIES = ("skmcreg.", "sklearn.", "joblib.")


def quote_all(values: Iterable[object], most: int = _MAX_LISTED) -> str:
    """List names or values in a sentence, cutting a long list short."""
    values = list(values)
    text = ", ".join(repr(value) for value in values[:most])
    extra = len(values) - most
    return f"{text} and {extra} more" if extra > 0 else text


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
