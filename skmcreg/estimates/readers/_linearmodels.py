"""Read a fit of linearmodels."""

from typing import Any

import numpy as np

from ._reading import OwnTable, Reading


def read_linearmodels(result: Any) -> Reading:
    """Propose the coefficients of a panel, instrumental-variable or system fit."""
    table = OwnTable.of(result.std_errors, result.conf_int())
    dependent = getattr(result.model, "dependent", None)
    names = getattr(dependent, "vars", None) or getattr(dependent, "cols", [None])
    return Reading(result.params, np.array(result.cov), table, response=names[0])
