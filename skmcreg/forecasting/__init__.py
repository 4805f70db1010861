"""Sparse autoregressions: AutoAR, and what goes with it."""

from ._autoar import AutoAR, revise
from ._lags import LagFeatures
from .repeated._backtest import backtest, limits_if_any
from .repeated._many import forecast_many

__all__ = [
    "AutoAR",
    "LagFeatures",
    "backtest",
    "forecast_many",
    "limits_if_any",
    "revise",
]
