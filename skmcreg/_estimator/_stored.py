"""What a pickle holds: plain values and arrays, under a format version.

A private object is written as a dict of its fields, with a name for its kind. So its
class may move or be renamed. Fields hold results, so that loading estimates nothing. A
new field needs a default. Any other change needs a new kind, and a reader of the old.
"""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator

from .._data import Expansion, SufficientStatistics
from .._factor import Factor, Geometry
from .._inference import (
    Aliases,
    AveragedErrors,
    ClassicalErrors,
    Echelon,
    Estimates,
    JoinedErrors,
    LinearFit,
    RobustErrors,
    SeparateErrors,
    TiedRows,
)
from .._inputs import Coefficients, Encoding, LevelCounts, Region, Timeline
from ._dates import DATE_READERS, date_fields
from ._deferred import finish_postponed
from ._format1 import OldObject, upgrade

FORMAT = 4

_KIND = "__skmcreg__"
_PLAIN = {str, int, float, bool, type(None)}
_READERS: dict[str, Callable[..., Any]] = {
    "factor": Factor,
    "geometry": Geometry,
    "encoding": Encoding,
    "coefficients": Coefficients,
    "level counts": LevelCounts,
    "expansion": Expansion,
    "region": Region,
    "timeline": Timeline,
    "statistics": SufficientStatistics,
    "solved fit": LinearFit,
    "aliases": Aliases,
    "echelon": Echelon,
    "estimates": Estimates,
    "classical errors": ClassicalErrors,
    "robust errors": RobustErrors,
    "joined errors": JoinedErrors,
    "separate errors": SeparateErrors,
    "tied rows": TiedRows,
    "averaged errors": AveragedErrors,
}
_KINDS: dict[Any, str] = {cls: kind for kind, cls in _READERS.items()}
_READERS["linear fit"] = LinearFit.of  # Before format 3, a fit was solved on loading.
_Reader = TypeVar("_Reader", bound=Callable[..., Any])
_METHODS = "fit partial_fit predict predict_proba transform inverse_transform score"


def stored_as(kind: str) -> Callable[[_Reader], _Reader]:
    """Register a dataclass of a higher layer, or a function that reads an old kind."""

    def register(reader: _Reader) -> _Reader:
        _READERS[kind], _KINDS[reader] = reader, kind
        return reader

    return register


def stored_alike(first: Any, second: Any) -> bool:
    """Tell whether two private objects hold the same values."""
    if is_dataclass(first) and type(first) is type(second):
        names = (field.name for field in fields(first))
        return all(stored_alike(getattr(first, n), getattr(second, n)) for n in names)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(stored_alike, first, second))
    return np.array_equal(first, second)


class Stored:
    """A public object whose pickles open in every later release."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        cls: Any = type(self)
        if cls.__module__.startswith("skmcreg."):  # A private module, which may move.
            cls = _PublicClass(cls.__name__)
        return object.__new__, (cls,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return {**_convert(self._state(), _write, {}), "_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format", 1)
        if version > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {version}, by a "
                f"newer skmcreg. This one reads formats up to {FORMAT}. Upgrade "
                "skmcreg, or fit it again."
            )
        self._restore(_convert(state, _read, {}), version)

    def __copy__(self) -> Self:
        duplicate = object.__new__(type(self))
        duplicate.__dict__.update(vars(self))
        return duplicate

    def _state(self) -> dict[str, Any]:
        """Return the attributes to store."""
        return vars(self)

    def _restore(self, state: dict[str, Any], version: int) -> None:
        """Set the attributes from a pickle, and migrate those of an older `version`."""
        self.__dict__.update(state)


class StoredEstimator(Stored, BaseEstimator):
    """An estimator whose pickles open in every later release."""

    # For a pickle that lacks an option, the value that keeps its behaviour.
    _earlier_options: ClassVar[dict[str, Any]] = {}

    def _state(self) -> dict[str, Any]:
        finish_postponed(self)
        state = dict(vars(self))
        if "_metadata_request" in state:
            state["_requests"] = _plain_requests(state.pop("_metadata_request"))
        return state

    def _restore(self, state: dict[str, Any], version: int) -> None:
        if version == 1:
            state = upgrade(state, type(self))
        for name, option in inspect.signature(type(self)).parameters.items():
            if option.default is not option.empty:
                state.setdefault(name, self._earlier_options.get(name, option.default))
        requests = state.pop("_requests", {})
        if "_metadata_request" in state:
            requests = _plain_requests(state.pop("_metadata_request"))
        self.__dict__.update(state)
        with config_context(enable_metadata_routing=True):
            for method, aliases in requests.items():
                getattr(type(self), f"set_{method}_request")(self, **aliases)


@dataclass(frozen=True)
class _PublicClass:
    """Stands for a class in a pickle, by its name in the top-level package."""

    name: str

    def __reduce__(self) -> Any:
        return pkgutil.resolve_name, (f"skmcreg:{self.name}",)


def _plain_requests(request: Any) -> dict[str, dict[str, Any]]:
    """Return, by method, the metadata that was asked for with ``set_*_request``."""
    found: dict[str, dict[str, Any]] = {}
    for method in _METHODS.split():
        for name, alias in getattr(request, method).requests.items():
            if alias is not None:
                found.setdefault(method, {})[name] = alias
    return found


def _convert(value: Any, change: Callable[..., Any], seen: dict[int, Any]) -> Any:
    """Apply `change` inside nested containers, keeping shared objects shared."""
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
    """Turn a private object, or a date, into a dict of plain values for a pickle."""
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
    """Rebuild a private object, or a date, from the dict that a pickle holds."""
    if isinstance(value, OldObject):
        value = {_KIND: value.kind, **value.fields()}
    if type(value) is not dict:
        return value
    parts = {key: inner(item) for key, item in value.items()}
    kind = parts.pop(_KIND, None)
    if kind == "dict":
        return dict(parts["items"])
    return parts if kind is None else (_READERS | DATE_READERS)[kind](**parts)
