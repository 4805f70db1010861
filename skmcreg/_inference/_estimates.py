"""Estimates with a model of their errors: where all inference starts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._factor import unit_columns
from .._typing import Bools, Floats
from ..distributions import SimulatedValue, f_sf, max_t_constant, scheffe_constant
from ._errors import ErrorModel


@dataclass(frozen=True, eq=False)
class Estimates:
    """Some linear functions of the coefficients.

    Attributes
    ----------
    values : ndarray of shape (n_functions,)
    loadings : ndarray of shape (n_functions, rank)
    estimable : ndarray of shape (n_functions,)
    """

    values: Floats
    loadings: Floats
    estimable: Bools
    error_model: ErrorModel

    @property
    def root(self) -> Floats:
        """The error of each, as a combination of independent ones of variance one."""
        return self.error_model.root(self.loadings)

    @property
    def se(self) -> Floats:
        """Standard errors, infinite where the data don't determine a function."""
        return np.where(self.estimable, unit_columns(self.root.T)[1], np.inf)

    @property
    def df(self) -> Any:
        """The degrees of freedom of each, or one number for them all."""
        return self.error_model.df(self.loadings)

    def critical_value(self, alpha: float, rank: int = 1) -> SimulatedValue:
        """Return the multiple of `se` that covers `rank` dimensions at once."""
        return SimulatedValue(scheffe_constant(alpha, max(rank, 1), self.df), 0.0)

    def max_t_value(self, alpha: float, seed: int) -> SimulatedValue:
        """Return the multiple of `se` that covers these functions at once."""
        varies = (self.se > 0) & self.estimable
        return max_t_constant(self.root[varies], alpha, self.df, seed)

    def pvalues(self, rank: int = 1) -> Floats:
        """Return the `alpha` at which each interval for `rank` would touch zero."""
        se, rank = self.se, max(rank, 1)
        ratios = self.values / np.where((se > 0) & self.estimable, se, np.nan)
        with np.errstate(over="ignore"):
            return f_sf(ratios**2 / rank, rank, self.df)
