"""Build, merge, pivot and solve the triangular factor of ``[X y]``."""

from ._build import NonFiniteError, Rows, build_factor, row_blocks
from ._factor import Factor
from ._geometry import Geometry
from ._pivot import Effects, PivotedModel
from ._solve import Solution, solve

__all__ = [
    "Effects",
    "Factor",
    "Geometry",
    "NonFiniteError",
    "PivotedModel",
    "Rows",
    "Solution",
    "build_factor",
    "row_blocks",
    "solve",
]
