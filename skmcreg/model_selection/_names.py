"""Short and distinct names for candidates that weren't given any."""

import re
from typing import Any

from sklearn.pipeline import Pipeline

from .._inputs import distinct

_LONGEST_REPR = 100  # Characters. A model with a longer one is named by its class.
_NUMPY_SCALAR = re.compile(r"\bnp\.\w+\(([^()]*)\)|\bnp\.(True|False)_")
_LONG_DECIMAL = re.compile(r"\b\d+\.\d{7,}(e[-+]\d+)?")


def model_name(model: Any) -> str:
    """Describe an estimator, or a parameter's value, on one line."""
    if isinstance(model, Pipeline):
        return " + ".join(model_name(step) for _, step in model.steps)
    if hasattr(model, "__qualname__") and hasattr(model, "__name__"):
        return model.__name__  # The repr of a function has its address.
    text = _NUMPY_SCALAR.sub(r"\1\2", " ".join(repr(model).split()))
    is_long = len(text) > _LONGEST_REPR or "..." in text
    return type(model).__name__ if is_long and not isinstance(model, str) else text


def settings_name(settings: dict[str, Any]) -> str:
    """Describe a point of a grid."""
    parts = [f"{key}={model_name(settings[key])}" for key in sorted(settings)]
    return ", ".join(parts) or "as given"


def readable(names: list[str]) -> list[str]:
    """Round long decimals as far as keeps the names apart, and number any repeats."""
    for digits in range(4, 18):
        rounded = [_round_decimals(name, digits) for name in names]
        if len(set(rounded)) == len(set(names)):
            break
    return distinct(rounded)


def _round_decimals(text: str, digits: int) -> str:
    """Round each long decimal in a text to some significant digits."""
    return _LONG_DECIMAL.sub(lambda number: f"{float(number[0]):.{digits}g}", text)
