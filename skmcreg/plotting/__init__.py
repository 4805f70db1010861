"""Displays in scikit-learn's manner. Drawing needs the ``plot`` extra."""

from ._band import BandDisplay
from ._calibration import CalibrationDisplay
from ._difference import GroupDifferenceDisplay
from ._estimates import EstimatesDisplay
from ._forecast import ForecastDisplay
from ._models import ModelComparisonDisplay
from ._path import SelectionPathDisplay
from ._residuals import ResidualDisplay
from ._subsets import AdequateSubsetsDisplay

__all__ = [
    "AdequateSubsetsDisplay",
    "BandDisplay",
    "CalibrationDisplay",
    "EstimatesDisplay",
    "ForecastDisplay",
    "GroupDifferenceDisplay",
    "ModelComparisonDisplay",
    "ResidualDisplay",
    "SelectionPathDisplay",
]
