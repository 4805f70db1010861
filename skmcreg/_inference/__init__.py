"""A linear fit, models of its errors, and the tests and limits that follow."""

from ._echelon import ContradictionError
from ._errors import (
    ClassicalErrors,
    ErrorModel,
    UndefinedResultError,
    no_inference_error,
)
from ._estimates import Estimates
from ._fit import LinearFit
from ._inversion import plausible_roots, real_roots
from ._projection import project
from ._quadratic import quadratic_range
