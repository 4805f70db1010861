"""Variable selection whose error rate holds over all the candidates."""

from .glm._selector import GLMSelector
from .stepdown._selector import StepdownSelector
from .stepwise._conventional import StepwiseFSelector
from .stepwise._cv import StepwiseCV
from .stepwise._fmax import FmaxSelector
from .stepwise._fprime import StepwiseFprimeSelector
from .study._simulation import simulate_selection
from .subsets._adequate_subset import AdequateSubsetSelector
from .subsets._best_subset import BestSubsetSelector

__all__ = [
    "AdequateSubsetSelector",
    "BestSubsetSelector",
    "FmaxSelector",
    "GLMSelector",
    "StepdownSelector",
    "StepwiseCV",
    "StepwiseFSelector",
    "StepwiseFprimeSelector",
    "simulate_selection",
]
