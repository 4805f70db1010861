"""AIC, BIC, Mallows' Cp and adjusted R squared: as reported, and as searched for."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Ints
from .._problem import Problem
from .search._best import SearchScore

NAMES = {
    "bic": "BIC",
    "aic": "AIC",
    "cp": "Mallows' Cp",
    "adjusted_r2": "adjusted R squared",
}


@dataclass(frozen=True)
class Criteria:
    """The criteria for one problem. Sums of squares are fractions of the total."""

    problem: Problem

    def values(self, rss: Floats, ranks: Ints) -> dict[str, Floats]:
        """Return each criterion that exists, for some subsets."""
        problem, n = self.problem, self.problem.n_observations
        df_total, (total, df_baseline) = n - problem.fit_intercept, problem.baseline
        counts, noise = ranks + problem.fit_intercept, problem.noise
        with np.errstate(divide="ignore", invalid="ignore"):
            # With no column it is zero, or would be but for rounding.
            adjusted = 1 - rss / total * df_baseline / (df_total - ranks)
            values = {"adjusted_r2": np.where(ranks > 0, adjusted, 0.0)}
            misfit = n * (np.log(rss / n) + np.log(problem.geometry.total_ss))
        if noise and noise.variance:
            values["cp"] = rss / noise.variance - n + 2 * counts
            misfit = rss / noise.variance if noise.df == np.inf else misfit
        return values | {"aic": misfit + 2 * counts, "bic": misfit + np.log(n) * counts}

    def for_search(self, name: str, floor: float) -> SearchScore:
        """Return a score that orders the subsets as a criterion does, the best lowest.

        The variance counts as `floor` at least, so that of perfect fits the smallest
        wins.
        """
        problem, n = self.problem, self.problem.n_observations
        ranks, noise = np.arange(problem.geometry.n_columns + 1), problem.noise
        if name == "adjusted_r2":
            df_total = max(n - problem.fit_intercept, 1)
            factors = df_total / np.maximum(df_total - ranks, 0.5)
            return SearchScore(factors, np.zeros(len(ranks)))
        penalties = ranks * (np.log(n) if name == "bic" else 2.0)
        if noise and (name == "cp" or noise.df == np.inf):
            offsets = penalties * max(noise.variance, floor)
            return SearchScore(np.ones(len(ranks)), offsets)
        if name == "cp":
            raise ValueError(
                "criterion='cp' needs the error variance, but the full model has no "
                "residual degrees of freedom. Give noise_variance, or use 'bic'."
            )
        factors = np.exp(np.minimum(penalties / n, 100.0))
        return SearchScore(factors, np.zeros(len(ranks)))
