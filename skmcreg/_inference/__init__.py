"""A linear fit, models of its errors, and the tests and limits that follow."""

from ._aliases import Aliases
from ._echelon import ContradictionError, Echelon
from ._estimates import (
    FEW_EVENTS_NOTE,
    MAX_ESTIMATES,
    MAX_RANK,
    SIGNS,
    Estimates,
    check_family_size,
)
from ._fit import LinearFit
from ._inequalities import InfeasibleError, bounded_fit, feasible_range, slacks
from ._inversion import plausible_roots, real_roots
from ._one_sided import one_sided_test
from ._projection import project
from ._quadratic import quadratic_range
from ._row_map import RowMap
from .errors._averaged import AveragedErrors
from .errors._events import FEW_EVENTS, TiedRows, rests_on_few_events, usual_values
from .errors._joined import ErrorsOfParts, JoinedErrors, SeparateErrors
from .errors._model import (
    NO_VARIANCE_NOTE,
    ClassicalErrors,
    ErrorModel,
    UndefinedResultError,
    has_variance,
    no_inference_error,
)
from .errors._sandwich import POWERS, RobustErrors
from .errors._scores import Scores
from .errors._units import Units, enlargements
