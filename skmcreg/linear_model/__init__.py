"""Restricted and generalized least squares, hypotheses and calibration."""

from ..results import Calibration, FTest, Interval
from ._restricted import WeightedRestrictedLS
from .diagnostics._assumptions import check_assumptions
from .geometric._regressor import GeometricMeanRegressor
from .gls._feasible import FeasibleGLS

__all__ = [
    "Calibration",
    "FTest",
    "FeasibleGLS",
    "GeometricMeanRegressor",
    "Interval",
    "WeightedRestrictedLS",
    "check_assumptions",
]
