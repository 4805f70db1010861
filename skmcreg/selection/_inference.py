"""Intervals and p-values for the slopes of a model that the data chose."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._factor import Solution
from .._typing import Floats
from ..distributions import f_sf, scheffe_constant
from ._noise import OwnNoise
from ._problem import Problem


@dataclass(frozen=True, eq=False)
class ChosenModel:
    """The slopes of the chosen model, and two estimates of their error.

    Attributes
    ----------
    names : list of str
    coef, spread : ndarray of shape (n_slopes,)
        A slope's standard error is its `spread` times the root of a variance below.
    variance, df : float
        The error variance that doesn't depend on the choice: the full model's, or the
        known one. `df` is zero if there is neither.
    rank : int
        Of the full model.
    own_variance, own_df : float
        The chosen model's own, or the known one.
    r_squared : float
    """

    names: list[str]
    coef: Floats
    spread: Floats
    variance: float
    df: float
    rank: int
    own_variance: float
    own_df: float
    r_squared: float

    @classmethod
    def from_fit(
        cls, fit: Solution, problem: Problem, names: list[str]
    ) -> "ChosenModel":
        """Keep what inference needs. `names` are those of all the columns."""
        noise = problem.noise
        variance, df = (noise.variance, noise.df) if noise else (0.0, 0.0)
        own = OwnNoise().estimate(fit.rss, fit.df_resid)
        own_variance, own_df = (variance, df) if df == np.inf else own
        order = np.argsort(fit.columns)
        return cls(
            names=[names[i] for i in fit.columns[order]],
            coef=fit.coef[order],
            spread=fit.coef_spread[order],
            variance=variance,
            df=df,
            rank=problem.full.rank,
            own_variance=own_variance,
            own_df=own_df,
            r_squared=max(1 - fit.rss, 0.0),
        )

    def obstacle(self, ignore_selection: bool) -> str | None:
        """Say why there are no intervals, if there are none."""
        variance, df, _ = self._reference(ignore_selection)
        model = "chosen" if ignore_selection else "full"
        if df == 0:
            cause = f"The {model} model has no residual degrees of freedom"
        elif variance == 0:
            cause = f"The {model} model fits perfectly"
        else:
            return None
        return (
            f"{cause}, so the error variance can't be estimated and there are no "
            "intervals. Give noise_variance if it is known, or refit the chosen "
            "features on new rows."
        )

    def table(self, alpha: float, ignore_selection: bool) -> pd.DataFrame:
        """Return estimates, intervals and the p-values that agree with them.

        Any slope of any submodel is a linear function of the full model's slopes, so
        Scheffé's constant for the full model covers them all, however one was chosen.
        """
        if obstacle := self.obstacle(ignore_selection):
            raise ValueError(obstacle)
        variance, df, rank = self._reference(ignore_selection)
        se = self.spread * np.sqrt(variance)
        margin = se * scheffe_constant(alpha, rank, df)
        table = pd.DataFrame(
            {
                "estimate": self.coef,
                "lower": self.coef - margin,
                "upper": self.coef + margin,
                "pvalue": f_sf((self.coef / se) ** 2 / rank, rank, df),
            },
            index=self.names,
        )
        return table.rename_axis(
            columns="ignoring selection" if ignore_selection else None
        )

    def _reference(self, ignore_selection: bool) -> tuple[float, float, int]:
        if ignore_selection:
            return self.own_variance, self.own_df, 1
        return self.variance, self.df, max(self.rank, 1)
