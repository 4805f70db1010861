"""Multiple comparisons in regression, as scikit-learn estimators."""

from . import results
from ._estimator import install_old_paths as _install_old_paths
from .bands import GroupComparisonRegressor, SimultaneousBandRegressor
from .estimates import JointEstimates, marginal_means
from .forecasting import AutoAR, LagFeatures, backtest, forecast_many
from .linear_model import (
    FeasibleGLS,
    GeometricMeanRegressor,
    WeightedRestrictedLS,
    check_assumptions,
)
from .model_selection import ModelComparisonCV, compare_losses
from .responses import MultiResponseRegressor, ScreeningSelector
from .selection import (
    AdequateSubsetSelector,
    BestSubsetSelector,
    FmaxSelector,
    GLMSelector,
    StepdownSelector,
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
    "GLMSelector",
    "GeometricMeanRegressor",
    "GroupComparisonRegressor",
    "JointEstimates",
    "LagFeatures",
    "ModelComparisonCV",
    "MultiResponseRegressor",
    "ScreeningSelector",
    "SimultaneousBandRegressor",
    "StepdownSelector",
    "StepwiseCV",
    "StepwiseFSelector",
    "StepwiseFprimeSelector",
    "WeightedRestrictedLS",
    "backtest",
    "check_assumptions",
    "compare_losses",
    "forecast_many",
    "marginal_means",
    "simulate_selection",
]
__version__ = "0.4.0"

_install_old_paths(vars(results) | globals())
