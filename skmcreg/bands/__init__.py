"""Simultaneous confidence bands for one regression, and for differences of several."""

from .groups._regressor import GroupComparisonRegressor
from .single._regressor import SimultaneousBandRegressor

__all__ = ["GroupComparisonRegressor", "SimultaneousBandRegressor"]
