"""Variable selection whose error rate holds over all the candidates."""

from ._adequate_subset import AdequateSubsetSelector
from ._best_subset import BestSubsetSelector
from ._conventional import StepwiseFSelector
from ._cv import StepwiseCV
from ._fmax import FmaxSelector
from ._fprime import StepwiseFprimeSelector
from ._simulation import simulate_selection

__all__ = [
    "AdequateSubsetSelector",
    "BestSubsetSelector",
    "FmaxSelector",
    "StepwiseCV",
    "StepwiseFSelector",
    "StepwiseFprimeSelector",
    "simulate_selection",
]
