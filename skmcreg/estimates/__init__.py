"""Families of estimates from any fitted model, at one error rate."""

from ._joint import JointEstimates
from .means._marginal import marginal_means
from .sources._given import GivenEstimates, read_given
from .sources._joined import JoinedEstimates
from .tables._table import METHODS_WITH_LIMITS

__all__ = [
    "METHODS_WITH_LIMITS",
    "GivenEstimates",
    "JoinedEstimates",
    "JointEstimates",
    "marginal_means",
    "read_given",
]
