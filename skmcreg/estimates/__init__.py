"""Families of estimates from any fitted model, at one error rate."""

from ._given import GivenEstimates, read_given
from ._joined import JoinedEstimates
from ._joint import JointEstimates
from ._marginal import marginal_means

__all__ = [
    "GivenEstimates",
    "JoinedEstimates",
    "JointEstimates",
    "marginal_means",
    "read_given",
]
