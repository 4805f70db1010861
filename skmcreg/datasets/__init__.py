"""Small published tables, with their sources."""

from ._hald import load_hald

__all__ = ["load_hald"]
