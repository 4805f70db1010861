"""Many responses, or many features, regressed on one small design."""

from ._regressor import MultiResponseRegressor
from ._screening import ScreeningSelector

__all__ = ["MultiResponseRegressor", "ScreeningSelector"]
