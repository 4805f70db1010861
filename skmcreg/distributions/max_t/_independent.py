"""The largest of some two-sided t ratios whose correlations are too weak to matter."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._typing import Floats
from .._max_f import IndependentMaxF
from .._null import NullDistribution, SimulatedValue, StudentT
from ._bounds import effect_of_correlations

# Up to this, `effect_of_correlations` is right to a third or so at the usual levels.
_WEAK_CORRELATION = 0.15


@dataclass(frozen=True)
class NearlyIndependent(NullDistribution):
    """The exact distribution for independent numerators, which is conservative (Šidák).

    In place of a simulation's error, it reports roughly what the correlations would
    change. That is worked out for normal ratios, so on few df it is somewhat low.

    Attributes
    ----------
    sum_of_squares : float
        Of the correlations of all the pairs.
    """

    count: int
    df: float
    sum_of_squares: float

    @classmethod
    def within(
        cls, rows: Floats, df: float, alpha: float, tolerance: float
    ) -> "NearlyIndependent | None":
        """Return it if it is as precise as a simulation with this `tolerance` would be.

        The products of the `rows` are the correlations.
        """
        if not 1 < len(rows) <= rows.shape[1]:
            return None
        correlations = np.triu(rows @ rows.T, 1)
        if np.abs(correlations).max() > _WEAK_CORRELATION:
            return None
        found = cls(len(rows), df, float(np.square(correlations).sum()))
        levels = np.geomspace(alpha / len(rows), 0.9, 30)
        of_pvalues = effect_of_correlations(levels, len(rows), found.sum_of_squares)
        is_precise = max(of_pvalues.max(), found.isf(alpha).se) <= tolerance / 2
        return found if is_precise else None

    def sf(self, statistics: Any) -> SimulatedValue:
        """Return the adjusted p-value of each t ratio."""
        levels = StudentT(self.df).sf(statistics).value
        # Beyond this the squares could overflow, and the p-value is nothing anyway.
        sizes = np.nan_to_num(statistics).clip(0, 1e30)
        values = np.where(np.isnan(levels), np.nan, self._of_squares.sf(sizes**2, 1))
        errors = effect_of_correlations(levels, self.count, self.sum_of_squares)
        return SimulatedValue(values[()], np.nan_to_num(errors))

    def isf(self, alpha: float) -> SimulatedValue:
        """Return the critical value."""
        value = float(np.sqrt(self._of_squares.isf(alpha, 1)))
        step = 1e-4 * value
        tails, errors = self.sf(np.array([value, value + step]))
        density = (tails[0] - tails[1]) / step
        return SimulatedValue(value, float(errors[0] / density))

    @property
    def _of_squares(self) -> IndependentMaxF:
        """The distribution of the largest squared ratio."""
        return IndependentMaxF((1,), (self.count,), self.df)
