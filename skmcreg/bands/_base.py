"""The options and the critical constant that the two band estimators share."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from .._base import LinearRegressor
from .._incremental import IncrementalMixin, deferred
from .._inputs import (
    Region,
    TrainingData,
    check_choice,
    check_real,
    check_seed,
    draw_seed,
    read_region,
    row_index,
    warn,
)
from .._typing import Bools, Floats
from ._laws import Law, Laws


class BaseBands(IncrementalMixin, LinearRegressor):
    """Reads the common options, and reports the constant.

    A subclass stores `_critical`, from `_constant`, or None if there is none.
    """

    alpha: float
    region: Any
    side: str
    tol: float
    random_state: Any
    _critical: Any = deferred()
    _region: Region = deferred()
    _alpha: float = deferred()

    @abstractmethod
    def _require_constant(self) -> None:
        """Raise the reason why there is no constant, if there is none."""

    @property
    def critical_value_(self) -> float:
        """The multiple of the standard error that gives the band."""
        self._require_constant()
        return self._critical[0]

    @property
    def critical_value_se_(self) -> float:
        """Its simulation error, or zero."""
        self._require_constant()
        return self._critical[1]

    @property
    def critical_method_(self) -> str:
        """How it was found, and whether it is exact or conservative."""
        self._require_constant()
        return self._critical[2]

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("side", self.side, "two-sided", "lower", "upper")
        check_real("alpha", self.alpha, below=1 if self.side == "two-sided" else 0.5)
        check_real("tol", self.tol)
        check_seed(self.random_state)

    def _check_columns(self, data: TrainingData) -> None:
        if not data.encoding.is_indicator.any():  # Or it may name a level to come.
            read_region(self.region, data)

    def _laws(self, df: int) -> Laws:
        seed = draw_seed(self.random_state)
        return Laws(self.alpha, df, self.side == "two-sided", self.tol, seed)

    def _constant(self, law: Law) -> tuple[float, float, str]:
        """Return the quantile of a law, its standard error, and the method."""
        value, se = law.distribution.isf(self.alpha)
        if se > self.tol:
            warn(
                f"The simulation stopped at its limit, with a standard error of "
                f"{se:.2g} in the critical value {value:.4g}. Raise tol={self.tol:g} "
                "to accept it."
            )
        return value, se, describe(law.method, law.exact)


def describe(method: str, exact: bool) -> str:
    """Return the text of ``critical_method_``."""
    return f"{method} ({'exact' if exact else 'conservative'})"


def band_table(
    X: Any, values: Floats, margin: Floats, side: str, inside: Bools
) -> pd.DataFrame:
    """Return a band at the rows of X. A one-sided one is open on its other side."""
    columns = {
        "fit": values,
        "lower": values - (np.inf if side == "upper" else margin),
        "upper": values + (np.inf if side == "lower" else margin),
        "in_region": inside,
    }
    return pd.DataFrame(columns, index=row_index(X, len(values)))
