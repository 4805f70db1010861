"""Read a fit of pyfixest."""

from typing import Any

import numpy as np

from ._reading import OwnTable, Reading


def read_pyfixest(result: Any) -> Reading:
    """Propose the coefficients. The matrix is private, since ``vcov`` is a method."""
    table = OwnTable.of(result.se(), result.confint())
    response = getattr(result, "_depvar", None)
    covariance, bread = np.array(result._vcov), getattr(result, "_bread", ())
    plain = np.array(bread) if np.shape(bread) == covariance.shape else None
    return Reading(result.coef(), covariance, table, plain=plain, response=response)
