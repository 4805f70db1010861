"""Build, merge, pivot and solve the triangular factor of ``[X y]``."""

from ._basis import DEPENDENT, OrthonormalBasis, basis_of, orthogonalize
from ._build import NonFiniteError, Rows, Whitener, build_factor, dense, row_blocks
from ._eliminate import NO_RUN, Eliminations
from ._factor import Factor, is_wide
from ._geometry import Geometry
from ._lengths import row_lengths, squared_lengths, unit_columns, unit_rows
from ._pivot import Effects, PivotedModel
from ._qr import triangularize
from ._remembering import RememberingModel
from ._solve import Solution, solve, spans_constant
from ._threads import share_out
from ._wide import WideModel
