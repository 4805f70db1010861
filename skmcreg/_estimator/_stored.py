"""What a pickle holds: plain values and arrays, under a format version.

A private object is written as a dict of its fields, with a name for its kind. So its
class may move or be renamed. A new field needs a default, and other changes a format.
"""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator

from .._data import SufficientStatistics
from .._factor import Factor, Geometry
from .._inference import (
    AveragedErrors,
    ClassicalErrors,
    Estimates,
    LinearFit,
    RobustErrors,
)
from .._inputs import Encoding, LevelCounts, Region, Timeline
from ._dates import DATE_READERS, date_fields
from ._format1 import OldObject, upgrade

FORMAT = 2

_KIND = "__skmcreg__"
_PLAIN = {str, int, float, bool, type(None)}
_READERS: dict[str, Callable[..., Any]] = {
    "factor": Factor,
    "geometry": Geometry,
    "encoding": Encoding,
    "level counts": LevelCounts,
    "region": Region,
    "timeline": Timeline,
    "statistics": SufficientStatistics,
    "linear fit": LinearFit,
    "estimates": Estimates,
    "classical errors": ClassicalErrors,
    "robust errors": RobustErrors,
    "averaged errors": AveragedErrors,
}
_KINDS: dict[Any, str] = {cls: kind for kind, cls in _READERS.items()}
_Class = TypeVar("_Class", bound=type)


def stored_as(kind: str) -> Callable[[_Class], _Class]:
    """Let a dataclass from a higher layer be part of a stored estimator."""

    def register(cls: _Class) -> _Class:
        _READERS[kind], _KINDS[cls] = cls, kind
        return cls

    return register


class StoredEstimator(BaseEstimator):
    """An estimator whose pickles open in every later release."""

    def __getstate__(self) -> dict[str, Any]:
        return {**_convert(vars(self), _write, {}), "_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format", 1)
        if version > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {version}, by a "
                f"newer skmcreg. This one reads formats up to {FORMAT}. Upgrade "
                "skmcreg, or fit it again."
            )
        state = _convert(state, _read, {})
        if version == 1:
            state = upgrade(state, type(self))
        for name, option in inspect.signature(type(self)).parameters.items():
            if option.default is not option.empty:
                state.setdefault(name, option.default)
        self.__dict__.update(state)

    def __copy__(self) -> Self:
        duplicate = object.__new__(type(self))
        duplicate.__dict__.update(vars(self))
        return duplicate


def _convert(value: Any, change: Callable[..., Any], seen: dict[int, Any]) -> Any:
    """Apply `change` to all that some containers hold. What was shared stays so."""
    kind = type(value)
    if kind in _PLAIN:
        return value
    if id(value) not in seen:
        inner = partial(_convert, change=change, seen=seen)
        if kind in (list, tuple):
            new = value if set(map(type, value)) <= _PLAIN else kind(map(inner, value))
        elif kind is np.ndarray and value.dtype == object:
            new = np.fromiter(map(inner, value.flat), object).reshape(value.shape)
        else:
            new = change(value, inner)
        seen[id(value)] = value, new  # Keeps the original alive, and so its id unique.
    return seen[id(value)][1]


def _write(value: Any, inner: Callable[[Any], Any]) -> Any:
    if type(value) is dict:
        if not any(map(date_fields, value)):
            return {key: inner(item) for key, item in value.items()}
        kind, parts = "dict", {"items": list(value.items())}
    elif type(value) in _KINDS:
        kind = _KINDS[type(value)]
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
    elif found := date_fields(value):
        kind, parts = found
    else:
        return value
    return {_KIND: kind, **{name: inner(part) for name, part in parts.items()}}


def _read(value: Any, inner: Callable[[Any], Any]) -> Any:
    if isinstance(value, OldObject):
        value = {_KIND: value.kind, **value.fields()}
    if type(value) is not dict:
        return value
    parts = {key: inner(item) for key, item in value.items()}
    kind = parts.pop(_KIND, None)
    if kind == "dict":
        return dict(parts["items"])
    return parts if kind is None else (_READERS | DATE_READERS)[kind](**parts)
