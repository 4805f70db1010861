"""A regression for each group, with one error variance (Liu et al., equation 1)."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..._data import SufficientStatistics
from ..._estimator import stored_as
from ..._factor import Factor
from ..._inference import ClassicalErrors, Estimates, LinearFit
from ..._inputs import quote_all
from ..._typing import Floats
from ...results import FTest


@stored_as("group fits")
@dataclass(eq=False)
class GroupFits:
    """The fits of the groups, and of all their rows together.

    The column that named the groups is zero in all of them.

    Attributes
    ----------
    pooled : LinearFit
    df : int
    sigma : float
        The pooled standard deviation of a row of weight one.
    """

    fits: list[LinearFit]

    def __post_init__(self) -> None:
        fits, self.pooled = self.fits, self.fits[0]
        if len(fits) > 1:
            factor = reduce(Factor.merge, (fit.factor for fit in fits))
            self.pooled = LinearFit(factor, sum(fit.n_observations for fit in fits))
        self.df = sum(fit.df_resid for fit in fits)
        self.sigma = float(np.sqrt(sum(fit.rss for fit in fits) / max(self.df, 1)))

    @classmethod
    def of(cls, data: SufficientStatistics, labels: tuple[Any, ...]) -> "GroupFits":
        """Fit each group, and refuse one that can't estimate what the others can."""
        factors = [data.factors[label] for label in labels]
        groups = cls([LinearFit(factor, data.count(factor)) for factor in factors])
        for label, fit in zip(labels, groups.fits, strict=True):
            groups._require_full_rank(label, fit, data.encoding.column_names)
        return groups

    @property
    def obstacle(self) -> str | None:
        """Why there is no inference, if there is none."""
        if self.df == 0:
            return "The groups have no residual degrees of freedom"
        return None if self.sigma > 0 else "Every group's model fits perfectly"

    def contrast(self, weights: Floats, functions: Floats) -> Estimates:
        """Estimate a weighted sum, over the groups, of some linear functions."""
        parts = [
            (weight, fit.estimate(functions))
            for weight, fit in zip(weights, self.fits, strict=True)
            if weight
        ]
        return Estimates(
            values=np.sum([weight * part.values for weight, part in parts], axis=0),
            loadings=np.hstack([weight * part.loadings for weight, part in parts]),
            estimable=np.all([part.estimable for _, part in parts], axis=0),
            error_model=ClassicalErrors(self.sigma, self.df),
        )

    def without_aliased(self) -> "GroupFits":
        """Return the fits in which the aliased columns have no slope."""
        fits = [fit.without(self.pooled.aliased) for fit in self.fits]
        return self if fits == self.fits else GroupFits(fits)

    def f_test(self) -> FTest:
        """Test that all the groups have one regression (equation 7)."""
        df_num = self.pooled.df_resid - self.df
        excess = max(self.pooled.rss / self.sigma**2 - self.df, 0.0)
        hypothesis = "all groups have the same regression"
        return FTest(hypothesis, excess / df_num, df_num, self.df)

    def _require_full_rank(
        self, label: object, fit: LinearFit, names: list[str]
    ) -> None:
        if fit.rank >= self.pooled.rank:
            return
        if fit.factor.n_rows < self.pooled.rank:
            raise ValueError(
                f"Group {label!r} has {fit.factor.n_rows} row(s), too few for its "
                f"{self.pooled.rank} coefficients. Merge it with another group, drop "
                "it, or use fewer features."
            )
        lost = [names[i] for i in np.setdiff1d(fit.aliased, self.pooled.aliased)]
        raise ValueError(
            f"In group {label!r}, {quote_all(lost)} is constant or determined by other "
            "columns, so the group's regression is rank-deficient. Drop the column or "
            "the group, or merge the group with another."
        )
