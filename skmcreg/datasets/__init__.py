"""Small published tables, with their sources."""

from ._airline import load_airline
from ._hald import load_hald
from ._hinshaw import load_hinshaw
from ._oats import load_oats
from ._ozone import load_ozone

__all__ = ["load_airline", "load_hald", "load_hinshaw", "load_oats", "load_ozone"]
