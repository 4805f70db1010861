"""The options and the critical constant that the two band estimators share."""

from typing import Any

import numpy as np
import pandas as pd

from .._inputs import Region, check_choice, check_real, draw_seed, row_index, warn
from .._typing import Bools, Floats, Ints
from ._laws import MAX_BOUNDED, Law, Laws


class BandMixin:
    """Reads the common options, and reports the constant.

    A subclass stores `_critical`, from `_constant`, or None if there is none. Then its
    `_require_constant` must say why.
    """

    alpha: float
    side: str
    tol: float
    random_state: Any
    _critical: Any

    def _require_constant(self) -> None:
        raise NotImplementedError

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

    def _check_band_options(self) -> int:
        """Refuse bad options, and return the seed."""
        check_choice("side", self.side, "two-sided", "lower", "upper")
        check_real("alpha", self.alpha, below=1 if self.side == "two-sided" else 0.5)
        check_real("tol", self.tol)
        return draw_seed(self.random_state)

    def _laws(self, df: int, seed: int) -> Laws:
        return Laws(self.alpha, df, self.side == "two-sided", self.tol, seed)

    def _constant(self, law: Law, exact: bool) -> tuple[float, float, str]:
        """Return the quantile of a law, whose region may be larger than the user's."""
        value, se = law.distribution.isf(self.alpha)
        if se > self.tol:
            warn(
                f"The simulation stopped at its limit, with a standard error of {se:.2g} "
                f"in the critical value {value:.4g}. Raise tol={self.tol:g} to accept it."
            )
        return value, se, describe(law.method, law.exact and exact)


def describe(method: str, exact: bool) -> str:
    """Return the text of ``critical_method_``."""
    return f"{method} ({'exact' if exact else 'conservative'})"


def within_limit(region: Region, aliased: Ints) -> Region:
    """Return the region, or all of space if it has too many faces to simulate."""
    count = np.delete(region.bounded & region.varies, aliased).sum()
    if count <= MAX_BOUNDED:
        return region
    warn(
        f"region bounds {count} columns, and the limit is {MAX_BOUNDED}, so the band is "
        "for all of space, as with Scheffé's constant. Bound fewer, hold some at one "
        "value, or use region='all'."
    )
    return Region.everywhere(len(region.low))


def fills(region: Region, is_indicator: Bools, aliased: Ints, spreads: Floats) -> bool:
    """Tell whether the box in the independent columns is no larger than the region.

    It is larger if it has the values between a category's levels, or ignores the ends
    of a column that other columns determine.
    """
    ignored = region.bounded[aliased] & (spreads[aliased] > 0)
    return not ((region.varies & is_indicator)[spreads > 0].any() or ignored.any())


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
