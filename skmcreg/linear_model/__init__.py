"""Restricted and generalized least squares, hypotheses and calibration."""

from ._feasible import FeasibleGLS
from ._fit import Estimates, LinearFit
from ._geometric import GeometricMeanRegressor
from ._inversion import plausible_roots
from ._quadratic import quadratic_range
from ._restricted import WeightedRestrictedLS
from ._results import Calibration, FTest, Interval

__all__ = [
    "Calibration",
    "Estimates",
    "FTest",
    "FeasibleGLS",
    "GeometricMeanRegressor",
    "Interval",
    "LinearFit",
    "WeightedRestrictedLS",
    "plausible_roots",
    "quadratic_range",
]
