"""Restricted and generalized least squares, hypotheses and calibration."""

from ._feasible import FeasibleGLS
from ._geometric import GeometricMeanRegressor
from ._restricted import WeightedRestrictedLS

__all__ = ["FeasibleGLS", "GeometricMeanRegressor", "WeightedRestrictedLS"]
