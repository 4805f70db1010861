"""Families of estimates from any fitted model, at one error rate."""

from ._joint import JointEstimates
from ._marginal import marginal_means

__all__ = ["JointEstimates", "marginal_means"]
