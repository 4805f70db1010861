"""Restricted and generalized least squares, hypotheses and calibration."""

from ._restricted import WeightedRestrictedLS

__all__ = ["WeightedRestrictedLS"]
