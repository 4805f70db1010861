"""Multiple comparisons in regression, as scikit-learn estimators."""

from .selection import FmaxSelector, StepwiseFprimeSelector, StepwiseFSelector

__all__ = ["FmaxSelector", "StepwiseFSelector", "StepwiseFprimeSelector"]
__version__ = "0.1.0"
