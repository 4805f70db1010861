"""Families of estimates from any fitted model, at one error rate."""

from ._joint import JointEstimates

__all__ = ["JointEstimates"]
