"""Null distributions of the package's statistics. Not public: they may change."""

from ._f import f_isf, f_log_sf, f_sf
from ._max_f import BonferroniMaxF, IndependentMaxF
from ._simulated_max_f import Estimate, SimulatedMaxF

__all__ = [
    "BonferroniMaxF",
    "Estimate",
    "IndependentMaxF",
    "SimulatedMaxF",
    "f_isf",
    "f_log_sf",
    "f_sf",
]
