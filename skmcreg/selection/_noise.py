"""The denominators of an F ratio, and the ranking of terms by that ratio."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._factor import Effects, PivotedModel
from .._typing import Floats, Ints
from ..distributions import f_log_sf


class Noise:
    """The denominator of a term's F ratio.

    By default it is the residual variance of the model that holds the term.
    """

    shared: ClassVar[bool] = False

    def estimate(self, rss: Any, df_resid: Any) -> tuple[Any, Any]:
        """Return the variance and its degrees of freedom."""
        return rss / np.maximum(df_resid, 1), df_resid

    def ranked(self, model: PivotedModel, effects: Effects) -> Effects:
        """Return the effects by which terms are ranked. Robust rules change them."""
        return effects

    def strongest_excluded(self, model: PivotedModel, allowed: Any) -> int | None:
        """Return the best excluded term, of those in a mask if one is given."""
        effects = candidates(model, self)
        if allowed is not None:
            effects = effects.take(allowed[effects.terms])
        return strongest(model, effects, self)

    def weakest_included(self, model: PivotedModel, terms: Ints) -> int | None:
        """Return the worst of some included terms, if there are any."""
        return weakest(model, model.losses(terms), self)


@dataclass(frozen=True)
class SharedNoise(Noise):
    """One error variance for every test: the full model's, or a known one."""

    variance: float
    df: float
    shared: ClassVar[bool] = True

    def estimate(self, rss: Any, df_resid: Any) -> tuple[Any, Any]:
        """Return the variance and its degrees of freedom."""
        return self.variance, self.df


def f_ratio(ss: float, df: int, variance: float) -> float:
    """Return F. In a perfect fit it is infinite for any effect, and zero for none."""
    if variance > 0:
        return float(ss / df / variance)
    return np.inf if ss > 0 else 0.0


def candidates(model: PivotedModel, noise: Noise) -> Effects:
    """Return the gains of the excluded terms that can be tested."""
    gains = model.gains()
    _, df_denom = noise.estimate(gains.rss, gains.df_resid)
    return gains.take((gains.df > 0) & (df_denom > 0))


def strongest(model: PivotedModel, effects: Effects, noise: Noise) -> int | None:
    """Return the term with the smallest p-value, or None. Ties go to the first."""
    if not len(effects.terms):
        return None
    low, high = _strength_range(model, noise.ranked(model, effects), noise)
    return int(effects.terms[(high >= low.max()).argmax()])


def weakest(model: PivotedModel, effects: Effects, noise: Noise) -> int | None:
    """Return the term with the largest p-value, or None. Ties go to the last."""
    if not len(effects.terms):
        return None
    low, high = _strength_range(model, noise.ranked(model, effects), noise)
    return int(effects.terms[low <= high.min()][-1])


def strength(effects: Effects, noise: Noise, ss: Floats | None = None) -> Floats:
    """Return numbers that rise as the p-values of the terms fall."""
    ss = effects.ss if ss is None else ss
    if (effects.df == effects.df[0]).all():
        return ss
    return np.where(effects.df > 0, -log_pvalues(effects, noise, ss), -1.0)


def log_pvalues(effects: Effects, noise: Noise, ss: Floats) -> Floats:
    """Return the logarithm of each term's p-value, if its sum of squares were `ss`."""
    # The floors keep the order of the effects when a fit is perfect.
    rss = effects.rss + 1e-14 * effects.ss.max()
    variance, df_denom = noise.estimate(rss, np.maximum(effects.df_resid, 1))
    df = np.maximum(effects.df, 1)
    return f_log_sf(ss / df / np.maximum(variance, 1e-100), df, df_denom)


def _strength_range(
    model: PivotedModel, effects: Effects, noise: Noise
) -> tuple[Floats, Floats]:
    """Return bounds on each term's strength that allow for rounding."""
    relative, absolute = model.closeness
    slack = relative * effects.ss + absolute
    low = strength(effects, noise, np.maximum(effects.ss - slack, 0.0))
    high = strength(effects, noise, effects.ss + slack)
    return np.minimum(low, high), high  # A tail probability has rounding of its own.
