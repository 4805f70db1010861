"""Which of some models are as good as the best."""

from ._compare import compare_losses
from ._search import ModelComparisonCV

__all__ = ["ModelComparisonCV", "compare_losses"]
