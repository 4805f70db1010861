"""Multiple comparisons in regression, as scikit-learn estimators."""

from .linear_model import WeightedRestrictedLS
from .selection import FmaxSelector, StepwiseFprimeSelector, StepwiseFSelector

__all__ = [
    "FmaxSelector",
    "StepwiseFSelector",
    "StepwiseFprimeSelector",
    "WeightedRestrictedLS",
]
__version__ = "0.1.0"
