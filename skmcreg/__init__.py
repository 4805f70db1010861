"""Multiple comparisons in regression, as scikit-learn estimators."""

from .bands import GroupComparisonRegressor, SimultaneousBandRegressor
from .forecasting import AutoAR, LagFeatures, backtest, forecast_many
from .linear_model import FeasibleGLS, GeometricMeanRegressor, WeightedRestrictedLS
from .selection import (
    AdequateSubsetSelector,
    BestSubsetSelector,
    FmaxSelector,
    StepwiseCV,
    StepwiseFprimeSelector,
    StepwiseFSelector,
    simulate_selection,
)

__all__ = [
    "AdequateSubsetSelector",
    "AutoAR",
    "BestSubsetSelector",
    "FeasibleGLS",
    "FmaxSelector",
    "GeometricMeanRegressor",
    "GroupComparisonRegressor",
    "LagFeatures",
    "SimultaneousBandRegressor",
    "StepwiseCV",
    "StepwiseFSelector",
    "StepwiseFprimeSelector",
    "WeightedRestrictedLS",
    "backtest",
    "forecast_many",
    "simulate_selection",
]
__version__ = "0.1.0"
