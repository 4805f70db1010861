"""Multiple comparisons in regression, as scikit-learn estimators."""

from .bands import GroupComparisonRegressor, SimultaneousBandRegressor
from .linear_model import FeasibleGLS, GeometricMeanRegressor, WeightedRestrictedLS
from .selection import (
    AdequateSubsetSelector,
    BestSubsetSelector,
    FmaxSelector,
    StepwiseFprimeSelector,
    StepwiseFSelector,
)

__all__ = [
    "AdequateSubsetSelector",
    "BestSubsetSelector",
    "FeasibleGLS",
    "FmaxSelector",
    "GeometricMeanRegressor",
    "GroupComparisonRegressor",
    "SimultaneousBandRegressor",
    "StepwiseFSelector",
    "StepwiseFprimeSelector",
    "WeightedRestrictedLS",
]
__version__ = "0.1.0"
