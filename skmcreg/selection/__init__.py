"""Variable selection whose error rate holds over all the candidates."""

from ._conventional import StepwiseFSelector
from ._fmax import FmaxSelector
from ._fprime import StepwiseFprimeSelector

__all__ = ["FmaxSelector", "StepwiseFSelector", "StepwiseFprimeSelector"]
