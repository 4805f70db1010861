"""Simultaneous confidence bands for one regression, and for differences of several."""

from ._band import SimultaneousBandRegressor
from ._comparison import GroupComparisonRegressor

__all__ = ["GroupComparisonRegressor", "SimultaneousBandRegressor"]
