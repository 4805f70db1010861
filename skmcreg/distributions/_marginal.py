"""Adjustments that use each test's own p-value, and not their correlations."""

import numpy as np
from scipy import stats

from .._typing import Floats


def holm(pvalues: Floats) -> Floats:
    """Return Holm's p-values, which hold together however the tests depend."""
    order = np.argsort(pvalues, kind="stable")
    bounds = pvalues[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(bounds), 1.0)[np.argsort(order)]


def false_discovery(pvalues: Floats) -> Floats:
    """Return Benjamini and Hochberg's p-values, for the false discovery rate."""
    return stats.false_discovery_control(pvalues) if len(pvalues) > 1 else pvalues
