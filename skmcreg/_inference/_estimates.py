"""Estimates with a model of their errors: where all inference starts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._factor import unit_columns
from .._typing import Bools, Floats
from ..distributions import (
    SimulatedValue,
    f_isf,
    f_sf,
    max_t_constant,
    max_t_pvalues,
    scheffe_constant,
)
from .errors._model import ErrorModel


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
    def determined(self) -> Bools:
        """Which have both a value and a variance that the data determine."""
        return self.estimable & self.error_model.supports(self.loadings)

    @property
    def se(self) -> Floats:
        """Standard errors, infinite where a function isn't `determined`."""
        return np.where(self.determined, unit_columns(self.root.T)[1], np.inf)

    @cached_property
    def df(self) -> Any:
        """The degrees of freedom of each, or one number for them all."""
        return self.error_model.df(self.loadings)

    def take(self, which: Any) -> "Estimates":
        """Return some of them."""
        parts = self.values[which], self.loadings[which], self.estimable[which]
        return Estimates(*parts, self.error_model)

    def critical_value(self, alpha: float, rank: int = 1) -> SimulatedValue:
        """Return the multiples of `se` that cover `rank` dimensions at once."""
        value = scheffe_constant(alpha, 1, self.df)
        if rank > 1:
            rank, factor, df = self.error_model.scheffe(rank)
            value = np.maximum(value, scheffe_constant(alpha, rank, df) / factor**0.5)
        return SimulatedValue(value if np.ndim(value) else float(value), 0.0)

    @property
    def shared_df(self) -> float:
        """The df of a maximum over these. If each has its own, it is of normal ones."""
        return np.inf if np.ndim(self.df) else self.df

    def shared_ratios(self) -> Floats:
        """Return the t ratios on `shared_df` that are as significant as their own."""
        levels = np.clip(np.nan_to_num(self.pvalues(), nan=1.0), 1e-300, 1.0)
        return np.sqrt(f_isf(levels, 1, self.shared_df))

    def own_multiples(self, constant: SimulatedValue) -> SimulatedValue:
        """Turn a constant on `shared_df` into multiples of `se` at the same level."""
        if np.ndim(self.df) == 0:
            return constant
        low, high = (
            scheffe_constant(f_sf(c**2, 1, np.inf), 1, self.df)
            for c in (constant.value, sum(constant))
        )
        return SimulatedValue(low, high - low)

    def max_t_value(self, alpha: float, seed: int) -> SimulatedValue:
        """Return the multiples of `se` that cover these functions at once."""
        root = self.root[(self.se > 0) & self.determined]
        return self.own_multiples(max_t_constant(root, alpha, self.shared_df, seed))

    def max_t_pvalues(self, alpha: float, seed: int) -> SimulatedValue:
        """Return the error rate at which each of those intervals would touch zero."""
        used, found = (
            (self.se > 0) & self.determined,
            np.full((2, len(self.values)), np.nan),
        )
        ratios = self.shared_ratios()[used]
        found[:, used] = max_t_pvalues(
            self.root[used], ratios, alpha, self.shared_df, seed
        )
        return SimulatedValue(*found)

    def pvalues(self, rank: int = 1) -> Floats:
        """Return the `alpha` at which each interval for `rank` would touch zero."""
        se = self.se
        with np.errstate(over="ignore"):
            squares = (
                self.values / np.where((se > 0) & self.determined, se, np.nan)
            ) ** 2
        pvalues = f_sf(squares, 1, self.df)
        if rank <= 1:
            return pvalues
        rank, factor, df = self.error_model.scheffe(rank)
        return np.maximum(pvalues, f_sf(factor * squares / rank, rank, df))
