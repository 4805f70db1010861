"""What the methods of the least-squares estimators return."""

import math
from dataclasses import dataclass

from ..distributions import f_sf

Intervals = tuple[tuple[float, float], ...]


@dataclass(frozen=True, repr=False)
class FTest:
    """An F test.

    Attributes
    ----------
    hypothesis : str
        The null hypothesis.
    statistic : float
    df_num, df_denom : int
    """

    hypothesis: str
    statistic: float
    df_num: int
    df_denom: int

    @property
    def pvalue(self) -> float:
        """The probability of so large a statistic if the hypothesis is true."""
        return float(f_sf(self.statistic, self.df_num, self.df_denom))

    def __repr__(self) -> str:
        return (
            f"Null hypothesis: {self.hypothesis}\n"
            f"F({self.df_num}, {self.df_denom}) = {self.statistic:.4g}, "
            f"p = {self.pvalue:.4g}"
        )


@dataclass(frozen=True)
class Interval:
    """An estimate with its confidence limits."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class _ConfidenceSet:
    intervals: Intervals
    alpha: float

    @property
    def kind(self) -> str:
        """The shape of the set, in words.

        It is ``"interval"``, ``"two rays"`` or ``"whole line"``, and rarely ``"ray"``.
        For turning points it can also be ``"several intervals"`` or ``"empty"``.
        """
        infinite = sum(math.isinf(end) for part in self.intervals for end in part)
        return {
            (0, 0): "empty",
            (1, 0): "interval",
            (1, 1): "ray",
            (1, 2): "whole line",
            (2, 2): "two rays",
        }.get((len(self.intervals), infinite), "several intervals")

    def _describe(self, estimates: tuple[float, ...]) -> tuple[str, str]:
        """Write the estimates and the set, with enough digits to tell them apart."""
        ends = {end for part in self.intervals for end in part}
        digits = next(
            d for d in range(4, 18) if len({f"{x:.{d}g}" for x in ends}) == len(ends)
        )
        spec = f".{digits + 2}g"
        parts = [f"{low:{spec}} to {high:{spec}}" for low, high in self.intervals]
        return (
            ", ".join(f"{estimate:{spec}}" for estimate in estimates) or "none",
            f"{100 * (1 - self.alpha):.10g}% confidence set ({self.kind})"
            + (f": {', '.join(parts)}" if parts else ""),
        )


@dataclass(frozen=True, repr=False)
class Calibration(_ConfidenceSet):
    """The values of a feature that could have given a response.

    Attributes
    ----------
    intervals : tuple of (float, float)
        The confidence set, in increasing order. Ends may be infinite.
    alpha : float
    estimate : float
        Where the fitted line has that response. NaN if it is exactly flat.
    feature : str
    """

    estimate: float
    feature: str

    def __repr__(self) -> str:
        estimate, confidence_set = self._describe((self.estimate,))
        return f"{self.feature} = {estimate}\n{confidence_set}"


@dataclass(frozen=True, repr=False)
class TurningPoints(_ConfidenceSet):
    """The values of a variable at which a polynomial could be flat.

    Attributes
    ----------
    intervals : tuple of (float, float)
        The confidence set, in increasing order. Ends may be infinite.
    alpha : float
    estimates : tuple of float
        Where the fitted polynomial is flat, in increasing order.
    feature : str
    """

    estimates: tuple[float, ...]
    feature: str

    def __repr__(self) -> str:
        estimates, confidence_set = self._describe(self.estimates)
        return f"Turning points in {self.feature}: {estimates}\n{confidence_set}"
