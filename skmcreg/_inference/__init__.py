"""A linear fit, models of its errors, and the tests and limits that follow."""

from ._echelon import ContradictionError
from ._estimates import Estimates
from ._fit import LinearFit
from ._inequalities import InfeasibleError, bounded_fit, feasible_range, slacks
from ._inversion import plausible_roots, real_roots
from ._one_sided import one_sided_test
from ._projection import project
from ._quadratic import quadratic_range
from ._row_map import RowMap
from .errors._averaged import AveragedErrors
from .errors._model import (
    ClassicalErrors,
    ErrorModel,
    UndefinedResultError,
    no_inference_error,
)
from .errors._robust import POWERS, RESTS_ON_ONE, RobustErrors, lower_root
from .errors._scores import Scores
from .errors._units import Units, enlargements, squared_lengths
