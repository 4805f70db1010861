"""The last step of every step-down procedure, and Holm's, which needs no other."""

from typing import Any

import numpy as np

from .._typing import Floats, Ints
from ._null import SimulatedValue


def finish_step_down(
    order: Ints, steps: SimulatedValue, single_step: Any = 1.0
) -> SimulatedValue:
    """Turn the p-value of each step into the adjusted p-value of each member.

    Parameters
    ----------
    order : ndarray of shape (n_members,)
        The members, from the weakest to the strongest.
    steps : SimulatedValue
        In that order: the p-value of each as the largest of it and those before it.
    single_step : float or ndarray of shape (n_members,)
        Each member's p-value as the largest of all, if known. No step-down p-value is
        above that in truth, so none is allowed to be by an error of simulation.
    """
    # The procedure stops at its first failure, so a member needs every stronger one.
    values = np.maximum.accumulate(steps.value[::-1])[::-1]
    # Each value has the error of the step that it came from.
    sources = np.flatnonzero(values == steps.value)
    se = steps.se[sources[sources.searchsorted(np.arange(len(order)))]]
    places = np.argsort(order)
    return SimulatedValue(np.minimum(values[places], single_step), se[places])


def holm(pvalues: Floats) -> Floats:
    """Return Holm's p-values, which hold together however the tests depend."""
    order = np.argsort(-pvalues, kind="stable")
    bonferroni = pvalues[order] * np.arange(1, len(order) + 1)
    steps = SimulatedValue(bonferroni, np.zeros(len(order)))
    return finish_step_down(order, steps).value
