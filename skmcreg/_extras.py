"""Import what only an extra installs."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    """Return an optional module, or raise an error that names its extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}. Install it, or skmcreg's "
            f"{extra!r} extra: in a clone, pip install '.[{extra}]'."
        ) from error
