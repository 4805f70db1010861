"""The adjustment for the false discovery rate."""

from scipy import stats

from .._typing import Floats


def false_discovery(pvalues: Floats) -> Floats:
    """Return Benjamini and Hochberg's p-values, for the false discovery rate."""
    return stats.false_discovery_control(pvalues) if len(pvalues) > 1 else pvalues
