"""Models of the errors: all that a test or an interval needs to know of them.

A fit depends on the weighted errors only through a few orthonormal combinations of
them. The error of an estimate is a row of *loadings* on those combinations.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._factor import triangularize, unit_columns
from .._typing import Floats


class UndefinedResultError(ValueError, AttributeError):
    """The data allow no such test, interval or comparison. The message says why.

    It is an `AttributeError` too, so that tools which list attributes pass over it.
    """


class ErrorModel(Protocol):
    """Turns loadings into a covariance and degrees of freedom."""

    @property
    def obstacle(self) -> str | None:
        """Why there is no inference, if so, as the end of "The model ..."."""

    def root(self, loadings: Floats) -> Floats:
        """Return rows whose products are the estimated covariances."""

    def df(self, loadings: Floats) -> Any:
        """Return the degrees of freedom of each row, or one number for them all."""

    def wald(self, distances: Floats, loadings: Floats) -> tuple[float, float]:
        """Test that some independent rows are all zero: return F and its second df."""


@dataclass(frozen=True)
class ClassicalErrors:
    """Independent errors, with a standard deviation of `sigma` at a weight of one.

    `df_resid` is infinite if that is known, and not estimated.
    """

    sigma: float
    df_resid: float

    @property
    def obstacle(self) -> str | None:
        """Why `sigma` says nothing, if so."""
        if self.df_resid == 0:
            return "has no residual degrees of freedom"
        return None if self.sigma > 0 else "fits perfectly"

    def root(self, loadings: Floats) -> Floats:
        """Scale the loadings."""
        return self.sigma * loadings

    def df(self, loadings: Floats) -> float:
        """Return the degrees of freedom of `sigma`."""
        return self.df_resid

    def wald(self, distances: Floats, loadings: Floats) -> tuple[float, float]:
        """Return the exact F ratio."""
        unit, se = unit_columns(self.root(loadings).T)
        whitened = np.linalg.solve(triangularize(unit).T, distances / se)
        with np.errstate(over="ignore"):
            return float(whitened @ whitened / len(distances)), self.df_resid


def no_inference_error(
    cause: str, remedy: str = "Fit fewer coefficients, or add rows."
) -> UndefinedResultError:
    """Return the error for asking a fit about an error that it can't estimate."""
    return UndefinedResultError(
        f"{cause}, so the error variance can't be estimated and there are no "
        f"intervals or tests. {remedy}"
    )
